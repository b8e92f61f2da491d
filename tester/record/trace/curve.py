"""Features of a curve of stress against time: its peak, rates, top of the ramp, and jumps."""

from functools import cached_property

import numpy as np

from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import running_mean, slope_per_sample

_SMOOTHING_S = 0.008
_STEADY_SHARE = 0.8
"""The steady ramp has ended once its slope is down to this share."""
_SHARPEST_BEND_MPA = 10.0
"""The most that a slide can bend the curve in one smoothing time."""


class LoadCurve:
    """Evenly spaced stresses, and the features that are read from them."""

    def __init__(self, stress_mpa: Floats, rate_hz: float, noise_mpa: float) -> None:
        self.stress_mpa, self.rate_hz, self.noise_mpa = stress_mpa, rate_hz, noise_mpa
        self._width = self.samples_in(_SMOOTHING_S)

    def __len__(self) -> int:
        return len(self.stress_mpa)

    def samples_in(self, seconds: float) -> int:
        return max(round(seconds * self.rate_hz), 2)

    def until(self, end: int) -> "LoadCurve":
        return LoadCurve(self.stress_mpa[:end], self.rate_hz, self.noise_mpa)

    @property
    def readable(self) -> bool:
        """Whether there are enough samples to read anything."""
        return len(self) >= 3 * self._width

    @cached_property
    def smooth_mpa(self) -> Floats:
        """Element i is the mean of the 8 ms that begin at sample i."""
        return running_mean(self.stress_mpa, self._width)

    @property
    def smooth_centres(self) -> Floats:
        """The sample, with its fraction, on which each of those means is centred."""
        return np.arange(len(self.smooth_mpa), dtype=np.float64) + (self._width - 1) / 2

    @cached_property
    def peak_at(self) -> int:
        return int(self.smooth_mpa.argmax())

    @cached_property
    def peak_mpa(self) -> float:
        """The highest mean of 8 ms; or of 2 ms, where the peak is sharper than noise can explain."""
        near = self.stress_mpa[max(self.peak_at - self._width, 0) : self.peak_at + 2 * self._width]
        width = self.samples_in(0.002)
        sharp = float(np.convolve(near, np.full(width, 1 / width), "valid").max())
        smooth = float(self.smooth_mpa[self.peak_at])
        return sharp if sharp > smooth + 2 * self.noise_mpa else smooth

    def load_rate_mpa_s(self, peak_mpa: float) -> float | None:
        """The least-squares slope between 20 % and 90 % of the peak, or from idle if that is higher."""
        rising = self.smooth_mpa[: self.peak_at + 1]
        floor = max(0.2 * peak_mpa, rising[0] + 0.02 * peak_mpa)
        return self._slope(int((rising >= floor).argmax()), int((rising >= 0.9 * peak_mpa).argmax()))

    def unload_rate_mpa_s(self) -> float | None:
        """The rate on the way down, as a positive number. None if the stress did not come down far enough."""
        falling = self.smooth_mpa[self.peak_at :]
        floor = max(0.2 * self.peak_mpa, falling.min() + 0.02 * self.peak_mpa)
        if floor > 0.5 * self.peak_mpa:
            return None
        begin, end = (self.peak_at + int((falling <= mpa).argmax()) for mpa in (0.9 * self.peak_mpa, floor))
        slope = self._slope(begin, end)
        return None if slope is None else -slope

    def ramp_top_mpa(self, ramp_end: int) -> float | None:
        """The stress at which the steady ramp ends, after the pressure has stopped rising.

        None if the curve ends first. Only earlier samples decide it, so a length that breaks later gets the
        same top as a pass.
        """
        smooth, start = self.smooth_mpa, ramp_end - self._width
        if not 0 < start < len(smooth):
            return None
        halfway = int((smooth >= (smooth[0] + smooth[start]) / 2).argmax())
        per_sample = (smooth[start] - smooth[halfway]) / max(start - halfway, 1)
        if per_sample <= 0:
            return float(smooth[start])
        span = min(max(self._width, round(5 / per_sample)), start)
        slowed = smooth[start:] - smooth[start - span : -span] < _STEADY_SHARE * per_sample * span
        if not slowed.any():
            return None
        end = start + int(slowed.argmax()) + self._width
        return max(self.until(end).end_mpa(), float(smooth[: end - self._width + 1].max()))

    def end_mpa(self, further: float = 0.0) -> float:
        """The stress half a sample, plus `further` samples, past the end.

        It is extrapolated from the samples before the last.
        """
        tail = self.stress_mpa[-1 - self.samples_in(0.01) : -1]
        slope = slope_per_sample(tail)
        if abs(tail.mean() + slope * (len(tail) - 1) / 2 - tail[-1]) > 5 * self.noise_mpa:
            return float(self.stress_mpa[-2:].mean())  # No line fits a kink, as when the slide jams.
        return float(tail.mean() + slope * (len(tail) / 2 + 1 + further))

    @property
    def jump_spacing_s(self) -> float:
        return self._width // 2 / self.rate_hz

    @cached_property
    def jumps_mpa(self) -> Floats:
        """How far the curve is from smooth, every `jump_spacing_s`. A step or a kink stands out."""
        smooth = self.smooth_mpa[:: self._width // 2]
        return np.abs(np.diff(smooth[2:] - smooth[:-2], 2))

    @property
    def largest_smooth_mpa(self) -> float:
        """The largest jump that motion and noise can make. It grows where the samples are few."""
        coarseness = max(2 * self.jump_spacing_s / _SMOOTHING_S, 1.0)
        return _SHARPEST_BEND_MPA * coarseness**2 + 6 * self.noise_mpa * coarseness

    @cached_property
    def step(self) -> int | None:
        """The index of the largest jump, if motion and noise cannot explain it. Otherwise None."""
        jumps_mpa = self.jumps_mpa
        return (
            int(jumps_mpa.argmax()) if len(jumps_mpa) and jumps_mpa.max() > self.largest_smooth_mpa else None
        )

    def _slope(self, begin: int, end: int) -> float | None:
        if end - begin < self._width:
            return None
        centre = self._width // 2
        return slope_per_sample(self.stress_mpa[begin + centre : end + centre]) * self.rate_hz
