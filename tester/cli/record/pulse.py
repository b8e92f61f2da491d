"""`llt pulse`."""

from pathlib import Path
from typing import Annotated

import typer

from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import BadInput, CouldNotDo


def pulse(
    reel: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the last one tested.")] = None,
    test: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Its number, as in the export. By default, the last. Repeatable."),
    ] = None,
    plot: Annotated[Path, typer.Option(metavar="FILE", help="PNG, SVG or PDF.")] = Path("pulse.png"),
    db: DbFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Plot a test's load pulse, or several together."""
    from tester.record.pulses import stored_pulse
    from tester.record.store import open_store
    from tester.study.plots.formats import check_plot_path
    from tester.study.plots.pulse import pulse_plot
    from tester.study.plots.style import save

    check_plot_path(plot)
    with open_store(chosen_db(db, config)) as store:
        latest = store.tests(reel, newest_first=True, limit=1)
        if not latest:
            raise BadInput(f"{store.name} has no tests yet. Run `llt run` first.")
        chosen = [store.test(latest[0].reel, number) for number in test] if test else latest
        found = []
        for each in chosen:
            if (stored := stored_pulse(store, each)) is None or not len(stored.trace.load_counts):
                raise CouldNotDo(
                    f"Test {each.number} of {each.reel!r} has no trace: it is imported, synthetic or void."
                )
            found.append(stored)
    save(pulse_plot(*found), plot)
    numbers = " and ".join(f"test {each.number}" for each in chosen).capitalize()
    print(f"{numbers} of {chosen[0].reel} {'are' if len(chosen) > 1 else 'is'} plotted in {plot}.")
