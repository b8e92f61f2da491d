"""`llt demo`: a first result, from the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from tester.errors import BadInput

_REELS = {"DEMO-1": "preform-A", "DEMO-2": "preform-B"}
_REEL_M = 4000.0
_POPULATION = "abraded"


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to leave the results.")] = Path("llt-demo"),
) -> None:
    """Test two reels on the simulator, fit them, and write the plots and the report."""
    from tester.cli.rig.run_display import show_run
    from tester.rig.assembly import Simulation
    from tester.rig.campaign import Campaign
    from tester.settings.config import load_config
    from tester.simulation.populations import load_population

    if out.exists() and not out.is_dir():
        raise BadInput(f"--out: {out} is a file. Name a folder.")
    out.mkdir(parents=True, exist_ok=True)
    db = str(out / "demo.sqlite")
    print("These data are SIMULATED: no rig is connected, and no real fiber is tested.")
    print(f"Testing {len(_REELS)} reels of {_POPULATION} fiber to 2450 MPa, 20 m at a time.\n", flush=True)
    for reel, lot in _REELS.items():
        config = load_config(None, {"db": db, "rig.name": "simulator", "reel.lot": lot})
        campaign = Campaign(config, reel, _REEL_M, Simulation(load_population(_POPULATION)))
        if code := show_run(campaign, as_json=False, each_break=False):
            raise typer.Exit(code)
    written = {Path(db): "the store: every test, with its trace", **_fit(db, out), **_pulses(db, out)}
    written |= _report(db, out)
    print("\nAll from simulated data:")
    width = max(len(str(path)) for path in written)
    for path, what in written.items():
        print(f"  {path!s:{width}}  {what}")


def _fit(db: str, out: Path) -> dict[Path, str]:
    from tester.cli.output import json_text
    from tester.record.store import open_store
    from tester.study.plots.style import save
    from tester.study.plots.weibull import weibull_plot
    from tester.study.prediction.flaws import flaws_of
    from tester.study.prediction.short_term import ShortTermQuestion
    from tester.study.strength import FitOptions, fit_results
    from tester.study.strength.result import FitResult
    from tester.study.strength.saved import as_json

    with open_store(db) as store:
        results = store.results()
    strength = fit_results(results, FitOptions())
    print(f"\n{FitResult.of(strength)}", flush=True)
    print(f"\n{ShortTermQuestion(1.0, probability=1e-5, bend=True).answer(flaws_of(results))}", flush=True)
    (out / "fit.json").write_text(json_text(as_json(strength)) + "\n", encoding="utf-8")
    save(weibull_plot(strength), out / "weibull.png")
    return {
        out / "fit.json": "the Weibull fit (for predictions, use the store instead)",
        out / "weibull.png": "its plot",
    }


def _pulses(db: str, out: Path) -> dict[Path, str]:
    from tester.record.entries import Outcome
    from tester.record.pulses import stored_pulse
    from tester.record.store import open_store
    from tester.study.plots.pulse import pulse_plot
    from tester.study.plots.style import save

    written = {}
    with open_store(db) as store:
        for outcome, what in ((Outcome.PASS, "a length that survived"), (Outcome.BREAK, "one that broke")):
            latest = store.tests(outcome=outcome, newest_first=True, limit=5)
            test = min(latest, key=lambda test: test.row["stress_mpa"])
            if pulse := stored_pulse(store, test):
                save(pulse_plot(pulse), path := out / f"pulse-{outcome}.png")
                written[path] = what
    return written


def _report(db: str, out: Path) -> dict[Path, str]:
    from tester.settings.config import Config
    from tester.study.reports.nightly import PAGE, write_nightly

    write_nightly(Config(db=db), out)
    return {out / PAGE: "the full report: open this first"}
