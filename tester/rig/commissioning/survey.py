"""Measures a rig's signal, air and grip from a few pulses, and finds the settings that they need."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from statistics import median
from typing import Any

from tester.messages import ConfigKey, Input, Message, Remedy
from tester.record.entries import Outcome, Reading
from tester.record.pulses import StoredPulse
from tester.record.trace import Evidence, judge
from tester.record.trace.conditioning import Pickup
from tester.record.trace.delay import filter_delay_s, lag_behind_slide, rounded_fall_s
from tester.rig.commissioning.finding import Finding
from tester.rig.cycle.audit import PEAK_TOLERANCE, RATE_TOLERANCE, delay_that_matters_s
from tester.rig.cycle.signal_quality import signal_shortfalls
from tester.settings.recipe import Recipe
from tester.settings.rig import SignalSettings, usual_slip_limit_m

_LIGHTEST_KG = 0.02
"""A lighter pulley is ignored: it changes no stress by 2 MPa."""
_HEAVIEST_KG = 5.0
"""The largest mass that a config allows."""
_SHORTEST_DELAY_S = 0.0007
"""A shorter delay is ignored: the cell's own resonance has up to this, and it changes no stress by 2 MPa."""
_BY_THE_FALL = "by the fall of a break, which a coating can lengthen. Prefer the amplifier's data sheet"
_CREEP_MARGIN = 1.5
_SETTLED_FROM = 4
"""The steering needs this many passes to reach its settings."""


@dataclass(frozen=True)
class Survey:
    """What a few pulses show of a rig."""

    pulses: list[StoredPulse]
    """The pulses. Each must be readable."""
    recipe: Recipe

    @cached_property
    def settings(self) -> SignalSettings:
        """The pulley's mass, the load's delay and the slip limit that these pulses show."""
        creep_m = math.ceil(1000 * _CREEP_MARGIN * (self._creep_m or 0.0) + 1) / 1000
        slip_limit_m = max(usual_slip_limit_m(self.recipe.gauge_m), creep_m)
        return SignalSettings(**self._dynamics, slip_limit_m=slip_limit_m)

    @property
    def config_values(self) -> dict[str, str]:
        """The settings as they are typed in the `[rig]` table."""
        settings = self.settings
        return {
            "pulley_mass": f"{settings.pulley_mass_kg:g} kg",
            "load_delay": f"{1000 * settings.load_delay_s:.4g} ms",
            "slip_limit": f"{1000 * settings.slip_limit_for(self.recipe.gauge_m):.4g} mm",
        }

    @cached_property
    def read_anew(self) -> list[tuple[Evidence, Reading]]:
        """Each pulse, read again with the settings that were found."""
        settings = self.settings.model_dump()
        evidence = (Evidence(replace(pulse.trace, **settings), pulse.scale) for pulse in self.pulses)
        return [(each, judge(each).reading) for each in evidence]

    def findings(self, declared: SignalSettings) -> list[Finding]:
        """The findings, with the settings compared to those that the config has `declared`."""
        return [
            *self._pickup_findings(),
            self._pulley(declared),
            self._delay_finding(declared),
            self._creep(declared),
            self._air(),
        ]

    @cached_property
    def _evidence(self) -> list[Evidence]:
        return [Evidence(pulse.trace, pulse.scale) for pulse in self.pulses]

    @cached_property
    def _whole(self) -> list[Evidence]:
        return [each for each in self._evidence if each.trace.vented_at is None and not each.trace.gap]

    @cached_property
    def _best_pulses(self) -> list[Evidence]:
        """The pulses that best separate the delay from the stiffness: those that came down again, or else the
        longest ramps.
        """
        return self._whole or sorted(self._evidence, key=lambda each: each.load.peak_at)[-3:]

    @cached_property
    def _mass_kg(self) -> float:
        return median(each.measured_coupling.mass_kg for each in self._best_pulses)

    @cached_property
    def _creep_m(self) -> float | None:
        whole = (Evidence(replace(each.trace, **self._dynamics), each.scale) for each in self._whole)
        return max((max(each.slip_m, 0.0) for each in whole), default=None)

    @property
    def _dynamics(self) -> dict[str, Any]:
        mass_kg = round(self._mass_kg, 2) if self._mass_kg > _LIGHTEST_KG else 0.0
        return {"pulley_mass_kg": min(mass_kg, _HEAVIEST_KG), "load_delay_s": round(self._delay[0], 4)}

    @cached_property
    def _delay(self) -> tuple[float, str]:
        """The load's delay, and in words how it was measured."""
        lag_s = median(lag_behind_slide(each).seconds for each in self._best_pulses)
        falls = [each.fall for each in self._evidence if each.fall and each.fiber_parted]
        by_falls = [delay_s for fall in falls if (delay_s := filter_delay_s(fall))]
        is_polled = any(each.trace.position_polled for each in self._evidence)
        if by_falls and (is_polled or lag_s < _SHORTEST_DELAY_S) and 2 * len(by_falls) >= len(falls):
            return median(by_falls), _BY_THE_FALL
        if lag_s >= _SHORTEST_DELAY_S:
            return lag_s, "by the load's lag behind the slide"
        if falls:
            return 0.0, "by the slide and by the fall of a break"
        return 0.0, "by the slide. Only a break can show a filter that delays the position too"

    def _pickup_findings(self) -> list[Finding]:
        pickup = reduce(Pickup.worst, (each.pickup for each, _ in self.read_anew))
        noise_n, hum_n, spike_n = (
            self.recipe.newtons_per_mpa * mpa for mpa in (pickup.noise_mpa, pickup.hum_mpa, pickup.spike_mpa)
        )
        hum = f"{hum_n:.2f} N at {pickup.hum_hz:.1f} Hz, which is taken out." if pickup.hum_hz else "None."
        spikes = f"{pickup.spikes_per_s:.1f} a second, of {spike_n:.1f} N, which are taken out."
        shortfalls = signal_shortfalls(pickup, self.pulses[0].trace.rate_hz, self.recipe, self.settings)
        verdict = f"Not adequate: {'; '.join(shortfalls)}." if shortfalls else "Adequate."
        return [
            Finding("noise", "ok", f"{noise_n:.3f} N ({pickup.noise_mpa:.1f} MPa).", {"noise_n": noise_n}),
            Finding("hum", "ok", hum, {"hum_n": hum_n, "frequency_hz": pickup.hum_hz}),
            Finding(
                "spikes",
                "ok",
                spikes if spike_n else "None.",
                {"spike_n": spike_n, "per_s": pickup.spikes_per_s},
            ),
            Finding("signal", "problem" if shortfalls else "ok", verdict),
        ]

    def _pulley(self, declared: SignalSettings) -> Finding:
        mass_kg = self.settings.pulley_mass_kg
        is_off = abs(mass_kg - declared.pulley_mass_kg) > _LIGHTEST_KG + 0.1 * mass_kg
        return _setting(
            "pulley",
            f"The load cell carries a mass of {mass_kg:g} kg.",
            "pulley_mass",
            is_off,
            mass_kg=mass_kg,
        )

    def _delay_finding(self, declared: SignalSettings) -> Finding:
        delay_s, matters_s = self.settings.load_delay_s, delay_that_matters_s(self.recipe.rate_mpa_s)
        falls = (each.fall for each, reading in self.read_anew if each.fall and reading.reason is None)
        if not delay_s and (slow_s := max(map(rounded_fall_s, falls), default=0.0)) > matters_s:
            message = Message(
                f"The load does not lag the slide, but breaks fall as if a filter delayed it by up to "
                f"{1000 * slow_s:.0f} ms. If the position is filtered too, set ",
                ConfigKey("the load's delay", "rig.load_delay"),
                " from the amplifier's data sheet.",
            )
            return Finding("delay", "warning", message, {"delay_s": None})
        is_off = abs(delay_s - declared.load_delay_s) > matters_s / 2
        told = f"{1000 * delay_s:.1f} ms, {self._delay[1]}."
        if self._delay[1] == _BY_THE_FALL:
            return Finding("delay", "warning", told, {"delay_s": delay_s})
        return _setting("delay", told, "load_delay", is_off, delay_s=delay_s)

    def _creep(self, declared: SignalSettings) -> Finding:
        if self._creep_m is None:
            return Finding("creep", "warning", "No length survived a pulse, so the creep is not known.")
        gauge_m, told = self.recipe.gauge_m, f"Up to {1000 * self._creep_m:.1f} mm in a pulse."
        is_off = self.settings.slip_limit_for(gauge_m) > declared.slip_limit_for(gauge_m) + 0.001
        return _setting("creep", told, "slip_limit", is_off, creep_m=self._creep_m)

    def _air(self) -> Finding:
        passes = [reading for _, reading in self.read_anew if reading.outcome is Outcome.PASS]
        if not passes:
            return Finding(
                "peak and rate", "warning", "No length passed, so the peak and rate are not known."
            )
        last = passes[min(_SETTLED_FROM, len(passes) - 1) :]
        peak_mpa = median(each.stress_mpa or 0.0 for each in last)
        rate_mpa_s = median(each.load_rate_mpa_s or 0.0 for each in last)
        peak_off, rate_off = peak_mpa / self.recipe.peak_mpa - 1, rate_mpa_s / self.recipe.rate_mpa_s - 1
        told = f"{peak_mpa:.0f} MPa ({100 * peak_off:+.1f} %) at "
        told += f"{rate_mpa_s:.0f} MPa/s ({100 * rate_off:+.1f} %)."
        values = {"peak_mpa": peak_mpa, "rate_mpa_s": rate_mpa_s}
        if abs(peak_off) <= PEAK_TOLERANCE and abs(rate_off) <= RATE_TOLERANCE:
            return Finding("peak and rate", "ok", told, values)
        if len(passes) <= _SETTLED_FROM:
            unsettled = Message(
                f"{told} Too few lengths passed for the rig to settle: ",
                Remedy("test more lengths", inputs=(Input("lengths"),)),
                ".",
            )
            return Finding("peak and rate", "warning", unsettled, values)
        short = (
            f"{told} The air cannot reach the set peak and rate. Check the supply, the valves' flow "
            "and the slide."
        )
        return Finding("peak and rate", "problem", short, values)


def _setting(subject: str, told: str, key: str, is_off: bool, **values: float) -> Finding:
    if is_off:
        return Finding(
            subject,
            "warning",
            Message(f"{told} Change ", ConfigKey("its setting", f"rig.{key}"), " as shown below."),
            values,
        )
    return Finding(subject, "ok", told, values)
