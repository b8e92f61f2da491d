"""Removes electrical pickup from the load, and measures how much there was. A clean signal is unchanged."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tester.record.trace.hum import hum_in
from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import median_reach, robust_sigma, running_median

LEVEL_S = 0.1
"""A mean over this long holds whole periods of both 50 and 60 Hz."""
_NOISE_SAMPLES = 600
_SLOW_NOISE_S = 0.004
_SPIKE_SIGMAS = 6.0
_SMALLEST_SPIKE_MPA = 3.0


@dataclass(frozen=True)
class Pickup:
    """The noise, hum and spikes in a signal."""

    noise_mpa: float = 0.0
    """One standard deviation."""
    hum_mpa: float = 0.0
    spike_mpa: float = 0.0
    hum_hz: float | None = None
    spikes_per_s: float = 0.0

    def worst(self, other: "Pickup") -> "Pickup":
        """The larger of each kind of pickup, from this and another."""
        return Pickup(
            max(self.noise_mpa, other.noise_mpa),
            max(self.hum_mpa, other.hum_mpa),
            max(self.spike_mpa, other.spike_mpa),
            (self if self.hum_mpa >= other.hum_mpa else other).hum_hz,
            max(self.spikes_per_s, other.spikes_per_s),
        )


class Conditioned:
    """A signal with its hum and spikes found, so that it can be given without them."""

    def __init__(self, stress_mpa: Floats, rate_hz: float, ramp_mpa_s: float = 0.0) -> None:
        """`ramp_mpa_s` is how fast the true stress may change."""
        self.rate_hz, self._per_sample_mpa = rate_hz, ramp_mpa_s / rate_hz
        self.noise_mpa = _noise(stress_mpa, rate_hz)
        despiked_mpa, spiked = self._despiked(stress_mpa)
        self._hum = hum_in(despiked_mpa, rate_hz)
        self._is_rough = spiked is not None or self._hum.wave_mpa is not None
        self.dehummed_mpa = stress_mpa
        """The signal without hum.

        Its spikes are still in, since a break's ringing would be removed with them.
        """
        if self._hum.wave_mpa is not None:
            self.dehummed_mpa = stress_mpa - self._hum.wave_mpa
            self.noise_mpa = _noise(self.dehummed_mpa, rate_hz)

    @property
    def hum_mpa(self) -> float:
        return self._hum.amplitude_mpa

    def clean_mpa(self, end: int | None = None) -> Floats:
        """The signal without hum or spikes, up to the sample `end`, such as the last before a break."""
        return self._despiked(self.dehummed_mpa[:end])[0] if self._is_rough else self.dehummed_mpa[:end]

    def pickup(self, end: int | None = None) -> Pickup:
        """The pickup in the signal, up to the sample `end`."""
        stress_mpa = self.dehummed_mpa[:end]
        clean_mpa, spiked = self._despiked(stress_mpa) if self._is_rough else (stress_mpa, None)
        spike_mpa = spikes = 0.0
        if spiked is not None and spiked.any():
            spike_mpa = float(np.quantile(np.abs(stress_mpa - clean_mpa)[spiked], 0.9))
            spikes = int((spiked[1:] & ~spiked[:-1]).sum()) / max(len(spiked) / self.rate_hz, 1.0)
        return Pickup(self.noise_mpa, self.hum_mpa, spike_mpa, self._hum.frequency_hz, spikes)

    def _despiked(self, stress_mpa: Floats) -> tuple[Floats, NDArray[np.bool_] | None]:
        """Replace each sample that is far from the running median by a line between its good neighbours.

        Also returns which those were.
        """
        limit_mpa = _SPIKE_SIGMAS * self.noise_mpa + _SMALLEST_SPIKE_MPA
        reach = median_reach(self.rate_hz)
        if len(stress_mpa) <= 4 * reach or np.abs(np.diff(stress_mpa, 2)).max() < limit_mpa:
            return stress_mpa, None
        off_mpa = np.abs(stress_mpa - running_median(stress_mpa, self.rate_hz))
        # Beside a spike the median of a ramp is one sample off, and at either end it is held.
        off_mpa -= self._per_sample_mpa
        for end in (slice(reach), slice(-reach, None)):
            off_mpa[end] -= reach * self._per_sample_mpa
        spiked = off_mpa > limit_mpa
        numbers = np.arange(len(stress_mpa))
        sound_at, sound_mpa = numbers[~spiked], stress_mpa[~spiked]
        if len(sound_at) <= 2 * reach:
            return stress_mpa, None
        clean_mpa = np.interp(numbers, sound_at, sound_mpa)
        slope = (sound_mpa[-1] - sound_mpa[-2 * reach]) / (sound_at[-1] - sound_at[-2 * reach])
        clean_mpa[sound_at[-1] :] += slope * (numbers[sound_at[-1] :] - sound_at[-1])
        return clean_mpa, spiked


def level_mpa(stress_mpa: Floats, rate_hz: float) -> float:
    """The present level of a signal that changes slowly, without spikes or hum."""
    return float(running_median(stress_mpa[-max(round(LEVEL_S * rate_hz), 1) :], rate_hz).mean())


def _noise(stress_mpa: Floats, rate_hz: float) -> float:
    """The standard deviation of the noise. It is found from second differences, which are zero on a ramp."""
    start = stress_mpa[:_NOISE_SAMPLES]
    noise_mpa = robust_sigma(np.diff(start, 2)) / math.sqrt(6)
    # Neighbouring samples are too alike if the noise came before a filter, or is finer than the digitizer's
    # step.
    lag = round(_SLOW_NOISE_S * rate_hz)
    if lag > 1 and len(start) > 10 * lag:
        slow_mpa = robust_sigma(start[2 * lag :] - 2 * start[lag:-lag] + start[: -2 * lag]) / math.sqrt(6)
        noise_mpa = slow_mpa if slow_mpa > 2 * noise_mpa else noise_mpa
    changes = np.abs(np.diff(start))
    steps = changes[changes > 1e-6]
    is_coarse = len(steps) and len(steps) < 0.8 * len(changes)
    return max(noise_mpa, float(steps.min()) / 3) if is_coarse else noise_mpa
