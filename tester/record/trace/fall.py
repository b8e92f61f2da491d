"""The fall of the load in a break: when it began, and its shape.

Behind a filter of delay d, the load at the start of the fall is the load of d earlier. So the stress at the
break is the curve extrapolated by d from that start. A coating that stretches after the break (it "draws")
makes a slow fall too, but it delays nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tester.record.trace.onset import onset_before_end
from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import running_median

_ABRUPT_S = 0.001
_ABRUPT_SHARE = 0.8
"""A fall is abrupt if this much of what was lost went within that time, or within two samples."""
_FITTED_SHARE = 0.4
"""The onset of a slow fall is found from this much of it."""
_CELL_DELAY_S = 0.0005
"""The delay allowed for the cell itself.

A damped cell is a low-pass with up to twice this, and no data sheet gives it.
"""
_RINGING_S = 0.02
"""A working cell is still moving this long after a break."""
_QUIET_SIGMAS, _STEEP_SIGMAS, _SPIKE_SIGMAS = 3, 5, 6
"""In standard deviations of the noise: the largest quiet spread, the smallest steep step, and the smallest
spike.
"""
_TAIL_HALVINGS, _TAIL_MARGIN_S = 6, 0.01
"""A filter's fall is 98 % complete within this many times its time to a half. The margin is for the cell."""


@dataclass(frozen=True)
class Fall:
    """One collapse of the load within a pulse."""

    stress_mpa: Floats
    """The whole pulse, without hum."""
    steady_mpa: Floats
    """Its running median."""
    collapsed_at: int
    """The first sample by which the load has collapsed."""
    held_mpa: float
    """Roughly the load before the collapse."""
    rate_hz: float
    noise_mpa: float
    ramp_mpa_s: float
    delay_s: float

    @cached_property
    def steep_from(self) -> int:
        """The first sample of the run of steep steps that ends in the collapse."""
        at, steep_mpa = self.collapsed_at, _STEEP_SIGMAS * self.noise_mpa + self.ramp_mpa_s / self.rate_hz
        while at > 1 and self.stress_mpa[at - 2] - self.stress_mpa[at - 1] > steep_mpa:
            at -= 1
        return max(at, 1)

    @cached_property
    def is_abrupt(self) -> bool:
        at, bottom_mpa = self.steep_from, self.steady_mpa[self.collapsed_at]
        quick = self.collapsed_at - at <= max(_ABRUPT_S * self.rate_hz, 1)
        return bool(
            quick and self.steady_mpa[at - 1] - bottom_mpa > _ABRUPT_SHARE * (self.held_mpa - bottom_mpa)
        )

    @property
    def is_a_clean_step(self) -> bool:
        """Whether the fall is abrupt, with no filter.

        Behind a filter, a slowly sampled fall only looks abrupt.
        """
        return self.is_abrupt and self.delay_s <= _ABRUPT_S

    @cached_property
    def onset(self) -> float:
        """The sample, with its fraction, at which the fall began."""
        if not self.is_a_clean_step:
            last = max(math.ceil(self.crossing(_FITTED_SHARE) or 0), self.collapsed_at)
            sound_mpa = _SPIKE_SIGMAS * self.noise_mpa + 2 * self.ramp_mpa_s / self.rate_hz
            stress_mpa, steady_mpa = self.stress_mpa[: last + 1], self.steady_mpa[: last + 1]
            stress_mpa = np.where(np.abs(stress_mpa - steady_mpa) > sound_mpa, steady_mpa, stress_mpa)
            before = onset_before_end(stress_mpa, self.held_mpa, self.rate_hz, self.noise_mpa, self.delay_s)
            if before is not None:
                return last - before
        return self.steep_from - 0.5

    @cached_property
    def broke_at(self) -> float:
        """The sample that would have shown the stress at the break: the onset plus the delay.

        The delay is limited to how long the fall took.
        """
        lingered = max(self.lingering_s, self.time_to_s(0.5) or 0.0)
        delay_s = self.delay_s + (0.0 if self.is_a_clean_step else _CELL_DELAY_S)
        return self.onset + min(delay_s, lingered) * self.rate_hz

    @cached_property
    def lingering_s(self) -> float:
        """The area under the fall, divided by the load. For a filter alone, this equals its delay."""
        first = max(math.floor(self.onset), 0)
        count = (_TAIL_HALVINGS * (self.time_to_s(0.5) or 0.0) + _TAIL_MARGIN_S) * self.rate_hz
        area = float(self.stress_mpa[first : first + round(count)].sum()) / self.held_mpa
        return max(area - 0.5 - self.onset % 1, 0.0) / self.rate_hz

    def crossing(self, share_lost: float) -> float | None:
        """The sample, with its fraction, at which this share of the load is lost. None if it never is."""
        steady_mpa, level_mpa, at = self.steady_mpa, (1 - share_lost) * self.held_mpa, self.collapsed_at
        if not (below := steady_mpa[at:] < level_mpa).any():
            return None
        at += int(below.argmax())
        while at > 1 and steady_mpa[at - 1] < level_mpa:
            at -= 1
        return at - min(
            float(level_mpa - steady_mpa[at]) / max(steady_mpa[at - 1] - steady_mpa[at], 1e-9), 1.0
        )

    def time_to_s(self, share_lost: float) -> float | None:
        """The time from the onset until this share of the load is lost. None if it never is."""
        at = self.crossing(share_lost)
        return None if at is None else max(at - self.onset, 0.0) / self.rate_hz

    @property
    def is_quiet_after(self) -> bool:
        """Whether the signal is still straight after the fall, as when it is cut.

        After a break, a cell rings or falls slowly.
        """
        first = self.steep_from + 1
        after = self.stress_mpa[first : first + max(round(_RINGING_S * self.rate_hz), 3)]
        return (
            len(after) > 2
            and float(running_median(after, self.rate_hz).std()) < _QUIET_SIGMAS * self.noise_mpa
        )
