"""`llt reread`."""

from functools import partial
from typing import Annotated, Any

import typer

from tester.cli.output import JsonFlag, print_json
from tester.cli.record.signature import (
    DryRun,
    RigChoice,
    RunChoice,
    Who,
    Why,
    Yes,
    confirm,
    must_ask,
    preview_text,
    show,
    signer,
)
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db


def reread(
    why: Why,
    reel: Annotated[str | None, typer.Option(metavar="NAME", help="The reel.")] = None,
    run: RunChoice = None,
    who: Who = None,
    calibration: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="By default, the one in force. With other new values, each test keeps its own.",
        ),
    ] = None,
    diameter: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The true glass diameter, such as 80um.")
    ] = None,
    gauge: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The true gauge length, such as 19.6m.")
    ] = None,
    coating_share: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The coating's true share of the load.")
    ] = None,
    pulley_mass: Annotated[
        str | None, typer.Option(metavar="MASS", help="The true mass, such as 150g.")
    ] = None,
    load_delay: Annotated[
        str | None, typer.Option(metavar="TIME", help="The true delay, such as 7.5ms.")
    ] = None,
    slip_limit: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="A new limit, such as 30mm.")
    ] = None,
    first: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The first test to read again.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The last test. By default, the reel's last.")
    ] = None,
    rig: RigChoice = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
) -> None:
    """Read traces again with another calibration, fiber size or signal settings.

    The old readings are kept.
    """
    from tester.record.correcting import ChosenTests, TrueConditions, reread_tests
    from tester.record.store import open_store
    from tester.settings.rig import SignalSettings
    from tester.settings.toml_file import validated

    typed = {"pulley_mass": pulley_mass, "load_delay": load_delay, "slip_limit": slip_limit}
    signal = validated(SignalSettings, {key: text for key, text in typed.items() if text is not None}, "")
    conditions = TrueConditions.typed(diameter, gauge, coating_share)
    with open_store(chosen_db(db, config), write=True) as store:
        choice = ChosenTests(reel, run, first, last, rig)
        values: dict[str, Any] = {"calibration_id": calibration, "conditions": conditions, "signal": signal}
        job = partial(reread_tests, store, choice, signer(who), why, **values)
        if must_ask(yes, json, dry_run) and (preview := job(preview=True).corrected):
            confirm(preview_text(preview))
        done = job(preview=dry_run)
    used = done.calibration
    answer = {"reel": reel, "calibration": used and used.id, "gain": used and used.gain, **conditions.given()}
    answer |= signal.model_dump(exclude_unset=True) | {
        "tests": done.tests,
        "outcomes_changed": done.outcomes_changed,
    }
    if done.corrected:
        show(done.corrected, json, answer)
    else:
        print_json(answer) if json else print("The tests were already read with these values.")
    if done.corrected and not json:
        print(f"{done.tests:,} tests have a new reading; {done.outcomes_changed:,} changed outcome.")
