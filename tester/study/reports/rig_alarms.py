"""Alarms about the rigs: drift, invalid tests, calibration, and faults that stopped them."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from analysis.strength.monitoring import Drift, drift, excess_share
from tester.messages import Message, Remedy
from tester.record.store import StoredEvent
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import Alarm, threshold
from tester.study.reports.rig_health import RigHealth
from tester.study.wording import counted, day_and_time

DRIFT_TESTS = 500
_RETIRED_AFTER = timedelta(days=30)
# These call the operator in the ordinary course of a reel.
ROUTINE_EVENTS = {"rethread", "end-of-reel"}


def rig_alarms(rigs: list[RigHealth], settings: NightlySettings, now: datetime) -> Iterator[Alarm]:
    """The alarms for drift, for too many invalid tests, and for a missing or overdue calibration."""
    working = [rig for rig in rigs if rig.new_tests]
    for rig in working:
        for what, found in drifts(rig, settings, min(rig.new_tests, DRIFT_TESTS)).items():
            if found.p_value <= threshold(settings, "drift", 3 * len(working)):
                yield Alarm(
                    f"{what}-drift", rig.name, _drift_message(rig, what, found, settings), found.p_value
                )
        yield from _invalid_tests(rig, settings, threshold(settings, "invalid", len(working)))
    for rig in rigs:
        yield from _calibration(rig, now)


def drifts(rig: RigHealth, settings: NightlySettings, tests: int = DRIFT_TESTS) -> dict[str, Drift]:
    """The drift of the peak, the rate and the zero over the rig's last `tests` tests."""
    return {
        "peak": drift(rig.peak_offset[-tests:], settings.peak_tolerance),
        "rate": drift(rig.rate_offset[-tests:], settings.rate_tolerance),
        "zero": drift(rig.zero_offset_n[-tests:], settings.zero_tolerance_n),
    }


def _drift_message(rig: RigHealth, what: str, found: Drift, settings: NightlySettings) -> str:
    if what == "zero":
        return Message(
            f"The load cell's zero on {rig.name} has moved by {found.offset:+.2f} N, beyond the "
            f"{settings.zero_tolerance_n:g} N tolerated. ",
            Remedy("Check the cell, and calibrate it"),
            ".",
        )
    tolerance = settings.peak_tolerance if what == "peak" else settings.rate_tolerance
    side = "above" if found.offset > 0 else "below"
    return Message(
        f"The {what} on {rig.name} runs {100 * abs(found.offset):.1f} % {side} "
        f"its setting, beyond the {100 * tolerance:g} % tolerated. ",
        Remedy("Check the air supply and the slide"),
        ".",
    )


def _invalid_tests(rig: RigHealth, settings: NightlySettings, alarming: float) -> Iterator[Alarm]:
    reasons = rig.newly_invalid()
    p_value = excess_share(reasons.total(), rig.new_tests, settings.spoilt_tolerance)
    if p_value <= alarming:
        commonest = ", ".join(f"{reason} {count:,}" for reason, count in reasons.most_common(3))
        message = (
            f"{reasons.total():,} of the last {rig.new_tests:,} tests on {rig.name} were void or suspended "
            f"({commonest}). Up to {100 * settings.spoilt_tolerance:g} % is tolerated."
        )
        yield Alarm("spoilt-tests", rig.name, message, p_value)


def _calibration(rig: RigHealth, now: datetime) -> Iterator[Alarm]:
    if not rig.new_tests and now - (rig.last_tested_at or now) > _RETIRED_AFTER:
        return
    if rig.is_overdue(now):
        message = f"The calibration of {rig.name} is overdue: it was due on {rig.calibration_due:%Y-%m-%d}."
        yield Alarm("calibration", rig.name, f"{message} Calibrate the load cell.")
    elif rig.real and rig.calibrated_at is None:
        yield Alarm(
            "calibration", rig.name, f"No calibration of {rig.name} is on record. Calibrate its load cell."
        )


def fault_alarms(events: list[StoredEvent]) -> Iterator[Alarm]:
    """One alarm for each rig that called for a person. `events` are its stored alarms, oldest first."""
    by_rig = defaultdict(list)
    for event in events:
        if event.kind not in ROUTINE_EVENTS:
            by_rig[event.rig].append(event)
    for rig, faults in by_rig.items():
        kinds = ", ".join(dict.fromkeys(fault.kind for fault in faults))
        last = faults[-1]
        message = (
            f"{rig} reported {counted(len(faults), 'fault')} ({kinds}), last on {day_and_time(last.at)}."
        )
        yield Alarm("rig-fault", rig, f"{message} It said: {last.message}")
