"""Tests the few lengths of `llt check --pulse`, as an ordinary run."""

from collections.abc import Callable

from tester.errors import CouldNotDo
from tester.record.pulses import stored_pulse
from tester.record.store import open_store
from tester.record.trace import Evidence
from tester.rig.assembly import Simulation
from tester.rig.campaign import Campaign
from tester.rig.commissioning.survey import Survey
from tester.settings.attendance import AttendanceSettings
from tester.settings.config import Config
from tester.settings.section import plain_name

_ROOM_TO_CREEP_M = 0.025
"""The slip limit until the creep is known. On any rig, more than this is slip."""
_SHORTEST_USEFUL_RAMP_S = 0.25


def survey_rig(
    config: Config,
    reel: str,
    lengths: int,
    run: Callable[[Campaign], object],
    simulation: Simulation | None = None,
) -> Survey:
    """Test a few lengths through `run`, and return the survey of those whose pulses can be used."""
    reel, gauge_m = plain_name(reel), config.test.gauge_m
    slip_limit_m = max(config.rig.slip_limit_for(gauge_m), _ROOM_TO_CREEP_M)
    config = config.model_copy(update={"rig": config.rig.model_copy(update={"slip_limit_m": slip_limit_m})})
    with open_store(config.db, create=True) as store:
        before = store.reel_progress(reel)
    # The surveyed peak is the recipe's, whatever the hour, and whatever a fatigue study would vary.
    recipe = config.test.model_copy(update={"rates_mpa_s": (), "peaks_mpa": ()})
    recipe = recipe.model_copy(update={"peak_mpa": max(each.peak_mpa for each in config.test.pulses)})
    config = config.model_copy(update={"attendance": AttendanceSettings(), "test": recipe})
    run(Campaign(config, reel, before.tested_m + lengths * gauge_m, simulation))
    with open_store(config.db) as store:
        tests = [test for test in store.tests(reel, from_rig=config.rig.name) if test.number > before.tests]
        pulses = [pulse for test in tests if (pulse := stored_pulse(store, test))]
    useful = [
        pulse
        for pulse in pulses
        if pulse.test.row["stress_mpa"]
        and Evidence(pulse.trace, pulse.scale).load.peak_at > _SHORTEST_USEFUL_RAMP_S * pulse.trace.rate_hz
    ]
    if not useful:
        raise CouldNotDo(
            "No length withstood enough load to show the signal. Correct the problems above, and try again."
        )
    return Survey(useful, config.test)
