"""`llt synth`."""

from dataclasses import asdict
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.store_flags import TagFlag
from tester.progress import stage
from tester.record.tags import parse_tags
from tester.settings.units import parse_positive

_REEL_LENGTH_M, _FEWEST_REELS = 50_000.0, 8


def synth(
    simulate: Annotated[
        str, typer.Option(metavar="POPULATION", help="A shipped name, such as paper-1991, or a TOML file.")
    ],
    length: Annotated[str, typer.Option(metavar="L", help="The length to test, such as 100000km.")],
    db: Annotated[str, typer.Option("--db", metavar="DB", help="The store to fill: a path or a URL.")],
    seed: Annotated[
        int, typer.Option(min=0, max=2**63, help="The random seed. It is also part of the reels' names.")
    ] = 0,
    peak: Annotated[str, typer.Option(metavar="S", help="The pulse's peak stress.")] = "2450MPa",
    rate: Annotated[str, typer.Option(metavar="R", help="The loading and unloading rate.")] = "2100MPa/s",
    gauge: Annotated[str, typer.Option(metavar="L", help="The gauge length.")] = "20m",
    reel_length: Annotated[
        str | None,
        typer.Option(metavar="L", help="By default 50km, or an eighth of --length if that is less."),
    ] = None,
    reels_per_lot: Annotated[int, typer.Option(min=1, help="All lots have the same population.")] = 4,
    rig: Annotated[str | None, typer.Option(metavar="NAME", help="By default synth-SEED.")] = None,
    tag: TagFlag = None,
    json: JsonFlag = False,
) -> None:
    """Fill a store straight from a flaw population, with no rig and no traces, for planning."""
    from tester.record.store import open_store
    from tester.settings.recipe import Recipe
    from tester.simulation.populations import load_population
    from tester.simulation.synth import Synthesis, synthesize

    length_m = parse_positive(length, "m", "--length")
    usual_reel_m = min(_REEL_LENGTH_M, length_m / _FEWEST_REELS)
    plan = Synthesis(
        population=load_population(simulate),
        recipe=Recipe(
            peak_mpa=parse_positive(peak, "MPa", "--peak"),
            rate_mpa_s=parse_positive(rate, "MPa/s", "--rate"),
            gauge_m=parse_positive(gauge, "m", "--gauge"),
        ),
        length_m=length_m,
        reel_length_m=parse_positive(reel_length, "m", "--reel-length") if reel_length else usual_reel_m,
        reels_per_lot=reels_per_lot,
        seed=seed,
        rig=rig or f"synth-{seed}",
        tags=parse_tags(tag),
    )
    with open_store(db, create=True) as store, stage("Making the reels") as making:
        for warning in store.warnings():
            warn(warning)
        added = synthesize(store, plan, making.update)
    if json:
        print_json({"db": store.name, **asdict(added)})
    elif added.tests:
        print(
            f"Added synthetic data to {store.name}: "
            f"reels {added.reels:,}, tests {added.tests:,}, breaks {added.breaks:,}."
        )
    else:
        print(f"{store.name} has these reels already. Give another --seed for more.")
