"""Alarms that the rig's own figures may be wrong.

Each is raised once in a run, or again after it has cleared.
"""

from collections import defaultdict, deque
from collections.abc import Iterator

from tester.messages import ConfigKey, Input, Message, Remedy, Stress
from tester.record.entries import Outcome, Reading
from tester.record.trace import Evidence
from tester.record.trace.conditioning import Pickup
from tester.record.trace.delay import lag_behind_slide, rounded_fall_s
from tester.record.trace.fall import Fall
from tester.rig.cycle.signal_quality import signal_shortfalls
from tester.rig.cycle.steering import shows_the_peak
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings

SURVEYED_AT_FIRST = 10
_SURVEYED_EVERY = 50
PEAK_TOLERANCE = 0.015
RATE_TOLERANCE = 0.05
"""A settled rig stays within 1 % of its peak, and 3 % of its rate."""
_STAYS_FOR = 5
_CLOSING_SHARE = 0.5
"""An error that has halved over the last `_STAYS_FOR` pulses is still being corrected, and raises no alarm.
"""
_TRAVEL_TOLERANCE = 0.15
_DELAY_MATTERS_MPA = 3.0
"""A delay matters if it changes a stress by this much, which is half of the promised accuracy."""
_LEAST_DELAY_S = 0.001
_MASS_MATTERS_MPA_S2_M = 1.6
"""A wrong mass matters from this on. On 125 µm glass it is 40 g, which changes a peak by up to 3 MPa."""
_MASS_MARGIN = 0.15
_FALL_MARGIN = 1.2
"""Filters with the same delay differ by this factor in how fast they fall."""
_SLOW_FALL_S = 0.003
"""If a break takes longer than this to halve the load, later pulses are watched more closely."""
_SIGNIFICANT_ERRORS = 3
"""A mismatch counts only beyond this many standard errors."""
_COMMISSION = Message(Remedy("Measure it", "check", (Input("pulse"),)), ".")

Alarm = tuple[str, str]


class Audit:
    """Checks the pulses of one run against the rig's settings."""

    def __init__(self, rig: RigSettings) -> None:
        self._rig = rig
        self.pickup = Pickup()
        """The worst pickup seen in this run."""
        self.falls_slowly = False
        self.pulses = 0
        self._raised: set[str] = set()
        self._errors: dict[tuple[str, Recipe], deque[float]] = defaultdict(lambda: deque(maxlen=_STAYS_FOR))
        """The latest relative errors of the "peak" and the "rate", for each recipe."""
        self._position_is_filtered = self._travel_checked = False

    def alarms(self, evidence: Evidence, reading: Reading, recipe: Recipe, held_s: float) -> list[Alarm]:
        """The new alarms that this pulse raises, each as its kind and its message."""
        self.pulses += 1
        if reading.outcome not in (Outcome.PASS, Outcome.BREAK):
            return []
        found = [*self._off_setting(reading, recipe, held_s), *self._poor_signal(evidence)]
        if self.pulses <= SURVEYED_AT_FIRST or not self.pulses % _SURVEYED_EVERY or not self._travel_checked:
            found += self._wrong_delay_or_mass(evidence)
        if reading.outcome is Outcome.PASS and not self._travel_checked:
            found += self._travel(evidence)
        if evidence.fall and not evidence.fall.is_abrupt:
            found += self._slow_fall(evidence.fall, on_the_ramp=reading.reason is None)
        new = dict(alarm for alarm in found if alarm[0] not in self._raised)
        self._raised |= new.keys()
        return list(new.items())

    def _off_setting(self, reading: Reading, recipe: Recipe, held_s: float) -> Iterator[Alarm]:
        if not recipe.rates_mpa_s + recipe.peaks_mpa and any(each != recipe for _, each in self._errors):
            self._errors.clear()  # Between attended and unattended hours.
        peak_errors, rate_errors = self._errors["peak", recipe], self._errors["rate", recipe]
        stress_mpa, rate_mpa_s = reading.stress_mpa or 0.0, reading.load_rate_mpa_s
        air = "Check the air supply, the valves' flow and the slide's friction."
        if at_peak := shows_the_peak(reading, held_s):
            error = stress_mpa / recipe.peak_mpa - 1
            if self._stays_off("peak-off-setting", peak_errors, error, PEAK_TOLERANCE):
                yield (
                    "peak-off-setting",
                    Message(
                        "The peak stays at ",
                        Stress(stress_mpa),
                        f", {100 * error:+.1f} % from its setting of ",
                        Stress(recipe.peak_mpa),
                        f". Each length counts only to the stress that it withstood. {air}",
                    ),
                )
        # A break shows less of the ramp, so its rate counts only if no length passes.
        is_far_enough = stress_mpa > recipe.under_way_mpa and not peak_errors
        if rate_mpa_s and (at_peak or is_far_enough):
            error = rate_mpa_s / recipe.rate_mpa_s - 1
            if self._stays_off("rate-off-setting", rate_errors, error, RATE_TOLERANCE):
                yield (
                    "rate-off-setting",
                    Message(
                        "The loading rate stays at ",
                        Stress(rate_mpa_s, per_second=True),
                        f", {100 * error:+.0f} % from its setting of ",
                        Stress(recipe.rate_mpa_s, per_second=True),
                        f". Each test records the rate that it had. {air}",
                    ),
                )

    def _stays_off(self, kind: str, errors: deque[float], error: float, tolerance: float) -> bool:
        errors.append(error)
        if len(errors) < _STAYS_FOR:
            return False
        alike = (each for (name, _), each in self._errors.items() if kind.startswith(name))
        if max(abs(error) for each in alike for error in each) < tolerance / 2:
            self._raised.discard(kind)
        is_off = min(errors) > tolerance or max(errors) < -tolerance
        return is_off and abs(error) > _CLOSING_SHARE * abs(errors[0])

    def _poor_signal(self, evidence: Evidence) -> Iterator[Alarm]:
        pickup = evidence.pickup
        self.pickup = self.pickup.worst(pickup)
        if shortfalls := signal_shortfalls(pickup, evidence.trace.rate_hz, evidence.recipe, self._rig):
            yield (
                "poor-signal",
                Message(
                    f"The load's signal is not adequate: {'; '.join(shortfalls)}. "
                    "Stresses may be off by more "
                    "than 0.4 % or ",
                    Stress(6),
                    ". ",
                    Remedy("Look at the signal", "check", (Input("pulse"),)),
                    ".",
                ),
            )

    def _wrong_delay_or_mass(self, evidence: Evidence) -> Iterator[Alarm]:
        trace, rate_mpa_s = evidence.trace, evidence.recipe.rate_mpa_s
        lag, coupling = lag_behind_slide(evidence), evidence.measured_coupling
        matters_s = delay_that_matters_s(rate_mpa_s)
        if lag.seconds - _SIGNIFICANT_ERRORS * lag.error_s > trace.load_delay_s + matters_s:
            yield _delay_alarm("The load lags the slide by", lag.seconds, trace.load_delay_s, rate_mpa_s)
        # If the slide can show the load's delay, a slow fall comes from the fiber and not from a filter.
        self._position_is_filtered |= lag.seconds + _SIGNIFICANT_ERRORS * lag.error_s < trace.load_delay_s / 2
        off_kg = abs(coupling.mass_kg - trace.pulley_mass_kg) - _SIGNIFICANT_ERRORS * coupling.mass_error_kg
        if (off_kg - _MASS_MARGIN * trace.pulley_mass_kg) * evidence.scale.mpa_per_n > _MASS_MATTERS_MPA_S2_M:
            yield (
                "pulley-mismatch",
                Message(
                    f"The load cell carries a mass of {coupling.mass_kg:.2f} kg as the slide "
                    "accelerates, but ",
                    ConfigKey("the pulley's mass", "rig.pulley_mass"),
                    f" is set to {trace.pulley_mass_kg:g} kg, so stresses may be wrong. ",
                    _COMMISSION,
                ),
            )

    def _slow_fall(self, fall: Fall, *, on_the_ramp: bool) -> Iterator[Alarm]:
        self.falls_slowly |= (fall.time_to_s(0.5) or _SLOW_FALL_S) >= _SLOW_FALL_S
        matters_s = delay_that_matters_s(fall.ramp_mpa_s)
        is_only_evidence = on_the_ramp and (self._position_is_filtered or fall.delay_s < matters_s)
        if is_only_evidence and (delay_s := rounded_fall_s(fall)) > fall.delay_s * _FALL_MARGIN + matters_s:
            told = "Breaks fall as slowly as if a filter delayed the load by up to"
            yield _delay_alarm(told, delay_s, fall.delay_s, fall.ramp_mpa_s)

    def _travel(self, evidence: Evidence) -> Iterator[Alarm]:
        """Check the slide's travel.

        Glass is a spring of known stiffness, so a wrong diameter or gauge shows there.
        """
        self._travel_checked = True
        if abs((ratio := evidence.travel_ratio) - 1) > _TRAVEL_TOLERANCE:
            yield (
                "travel-mismatch",
                f"The slide moved {ratio:.2f} times as far as this glass should stretch, so the stresses or "
                "lengths may be wrong. Check the glass diameter, the gauge length and the calibration.",
            )


def delay_that_matters_s(rate_mpa_s: float) -> float:
    """The shortest undeclared delay that changes a stress noticeably, at this rate."""
    return max(_DELAY_MATTERS_MPA / rate_mpa_s, _LEAST_DELAY_S)


def _delay_alarm(told: str, delay_s: float, declared_s: float, rate_mpa_s: float) -> Alarm:
    return "delay-mismatch", Message(
        f"{told} {1000 * delay_s:.1f} ms, but ",
        ConfigKey("the load's delay", "rig.load_delay"),
        f" is set to {1000 * declared_s:g} ms, so breaks may read ",
        Stress((delay_s - declared_s) * rate_mpa_s),
        " low. ",
        _COMMISSION,
    )
