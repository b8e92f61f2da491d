"""The load cell and the slide's transducer, as a digitizer sees them: noise, drift, ringing and faults."""

import bisect
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drivers import Samples
from sim.machine import Machine
from sim.mechanics import Path

if TYPE_CHECKING:
    from sim.signal_path import SignalPath

_BUFFER_S = 10.0
_NOISE_POOL = 1 << 18
_AFTERMATH_S = 0.404
_DAY_S = 86_400.0

_Floats = NDArray[np.float64]


def _as_array(values: list[float]) -> _Floats:
    """A list of floats as an array.

    It is quicker than `np.array`, which first looks at every value's type.
    """
    return np.fromiter(values, np.float64, len(values))


class Sampler:
    """Turns the physics' stress and position into samples."""

    def __init__(self, machine: Machine, random: np.random.Generator, t: float) -> None:
        self._machine = machine
        self._random = random
        # Drawing afresh for every sample would take longer than the rest of the simulation.
        self._load_noise = random.normal(0, machine.cell_noise_n, _NOISE_POOL)
        self._position_noise = self._load_noise[::-1] * (machine.position_noise_m / machine.cell_noise_n)
        self._times, self._stresses = [t], [machine.payout_stress_mpa]
        self._positions = [machine.slide_home_m]
        self._ring = (-math.inf, 0.0)
        self._offset, self._drawn_for_break = 0, -math.inf
        self._gap = (-math.inf, -math.inf)
        self._stuck: tuple[float, float, bool] | None = None
        self._zero_n = machine.cell_zero_n
        self._path: SignalPath | None = None
        self.restart(machine.sample_rate_hz)

    def restart(self, rate_hz: float) -> None:
        """Sample at this rate from now, and forget the samples not yet taken."""
        self.rate_hz = rate_hz
        self._next = math.floor(self._times[-1] * rate_hz) + 1
        self._ticks_s = np.arange(round(min(_BUFFER_S * rate_hz, _NOISE_POOL // 2))) / rate_hz
        if not self._machine.has_ideal_signal:
            from sim.signal_path import SignalPath  # scipy.signal is slow to import

            self._path = SignalPath(self._machine, rate_hz, self._random)

    def take(self) -> Samples:
        """The samples since the last call, up to the physics' present time.

        After a long wait, only the latest, with a gap.
        """
        end = math.floor(self._times[-1] * self.rate_hz) + 1
        first = max(self._next, end - len(self._ticks_s))
        gap, self._next = first > self._next, end
        start_s, kept = first / self.rate_hz, None
        if end > first and start_s < self._gap[1] and (end - 1) / self.rate_hz >= self._gap[0]:
            times = np.arange(first, end) / self.rate_hz
            kept, gap = (times < self._gap[0]) | (times >= self._gap[1]), True
        if self._path:
            load_n = self._shaped_load(self._path, first, end, self._times, self._stresses)
            position_m = self._path.position_m(first, end, np.array(self._times), np.array(self._positions))
            if kept is not None:
                load_n, position_m = load_n[kept], position_m[kept]
            self._forget(max(bisect.bisect(self._times, self._times[-1] - self._path.memory_s) - 2, 0))
        else:
            ticks_s = self._ticks_s[: end - first]
            load_n, position_m = self._measure(start_s, ticks_s if kept is None else ticks_s[kept])
            self._forget(-1)
        full_scale_n = 1.5 * self._machine.cell_capacity_n
        saturated = bool(len(load_n) and load_n[load_n.argmax()] >= full_scale_n)
        return Samples(np.minimum(load_n, full_scale_n) if saturated else load_n, position_m, gap, saturated)

    def first_outside_s(self, ahead: Path, low_n: float, high_n: float) -> float:
        """When a sample will first be outside these limits, on a predicted path.

        Only for a signal that is not ideal.
        """
        assert self._path
        felt_mpa = self._stresses + ahead.felt_mpa
        least, most = min(felt_mpa), max(felt_mpa)
        low, high = self.stress_read_as(low_n), self.stress_read_as(high_n)
        swing = 0.0 if not ahead.felt_mpa else float(np.abs(np.diff(felt_mpa)).max())
        margin = self._path.disturbance_n / self._machine.newtons_per_mpa * 1.1 + 3 * swing
        if low < least - margin and most + margin < high:
            return math.inf
        end = math.floor(ahead.end.t * self.rate_hz) + 1
        first = max(self._next, end - len(self._ticks_s))
        load_n = self._shaped_load(self._path, first, end, self._times + ahead.times, felt_mpa)
        outside = np.flatnonzero((load_n < low_n) | (load_n > high_n))
        return (first + int(outside[0])) / self.rate_hz if len(outside) else math.inf

    def stress_read_as(self, reading_n: float) -> float:
        """The stress at which a working cell reads this, apart from noise."""
        load_n = (reading_n - self._zero_at(self._times[-1])) * self._machine.cell_gain
        return load_n / self._machine.newtons_per_mpa

    @property
    def misreading(self) -> bool:
        return self._stuck is not None or self._times[-1] < self._gap[1] + 0.01

    def extend(self, times: list[float], stresses_mpa: list[float], positions_m: list[float]) -> None:
        self._times += times
        self._stresses += stresses_mpa
        self._positions += positions_m
        if self._times[-1] - self._times[0] > 3 * _BUFFER_S:
            self._forget(max(bisect.bisect(self._times, self._times[-1] - _BUFFER_S) - 2, 0))

    def release(self) -> None:
        """The fiber has parted: the load vanishes, and the cell rings."""
        self._ring = (self._times[-1], self._stresses[-1])
        held_mpa = self._stresses[-1] * self._machine.share_held(0.0)
        self.extend([self._times[-1]], [held_mpa], [self._positions[-1]])

    def drop_samples(self, seconds: float) -> None:
        self._gap = (self._times[-1], self._times[-1] + seconds)

    def stick_at(self, reading_n: float | None, *, noisy: bool) -> None:
        """Make the cell read this from now on. None is its present reading."""
        if reading_n is None:
            reading_n = float(self._measure(self._times[-1], np.zeros(1))[0][0])
        self._stuck = (self._times[-1], reading_n, noisy)

    def shift_zero(self, by_n: float) -> None:
        self._zero_n += by_n

    def repair(self) -> None:
        self._stuck, self._zero_n = None, self._machine.cell_zero_n

    def _forget(self, knots: int) -> None:
        del self._times[:knots], self._stresses[:knots], self._positions[:knots]

    def _shaped_load(
        self, path: "SignalPath", first: int, end: int, times: list[float], felt_mpa: list[float]
    ) -> _Floats:
        forces_n = np.multiply(felt_mpa, self._machine.newtons_per_mpa / self._machine.cell_gain)
        load_n = path.load_n(first, end, np.array(times), forces_n) + self._zero_at(self._times[-1])
        if self._stuck is None:
            return path.digitized(first, load_n)
        since_s, reading_n, noisy = self._stuck
        stuck = np.arange(first, end) / self.rate_hz > since_s
        load_n = path.digitized(first, np.where(stuck, reading_n, load_n))
        return load_n if noisy else np.where(stuck, reading_n, load_n)

    def _noise_offset(self, start_s: float, count: int) -> int:
        """Where to read the pool of noise.

        One draw serves a break and what follows, so a seed repeats however often they are read.
        """
        broke_at = self._ring[0]
        if self._drawn_for_break != broke_at:
            count = max(math.floor((broke_at + _AFTERMATH_S - start_s) * self.rate_hz) + 1, count)
        elif self._times[-1] < broke_at + 2 * _AFTERMATH_S:
            return (self._offset + _NOISE_POOL // 3 + round(start_s * self.rate_hz)) % (_NOISE_POOL - count)
        self._offset, self._drawn_for_break = int(self._random.random() * (_NOISE_POOL - count)), broke_at
        return self._offset

    def _zero_at(self, t: float) -> float:
        return self._zero_n + self._machine.cell_drift_n * math.sin(2 * math.pi * t / _DAY_S)

    def _measure(self, start_s: float, ticks_s: _Floats) -> tuple[_Floats, _Floats]:
        """Load and position at `start_s + ticks_s`. It scales the few knots, not the many samples."""
        machine, count = self._machine, len(ticks_s)
        knots_s, stresses_mpa = _as_array(self._times) - start_s, _as_array(self._stresses)
        n_per_mpa, zero_n = machine.newtons_per_mpa / machine.cell_gain, self._zero_at(self._times[-1])
        load_n = np.interp(ticks_s, knots_s, n_per_mpa * stresses_mpa + zero_n)
        broke_at, broke_mpa = self._ring
        if start_s < broke_at + 20 * machine.cell_ring_decay_s:
            since = ticks_s[ticks_s > broke_at - start_s] - (broke_at - start_s)
            swing = np.cos(2 * np.pi * machine.cell_ring_hz * since) * np.exp(
                -since / machine.cell_ring_decay_s
            )
            load_n[count - len(since) :] += n_per_mpa * broke_mpa * swing
        offset = self._noise_offset(start_s, count)
        noise = self._load_noise[offset : offset + count]
        load_n += noise
        if self._stuck is not None:
            since_s, reading_n, noisy = self._stuck
            load_n = np.where(ticks_s > since_s - start_s, reading_n + noise * noisy, load_n)
        at_rest = self._positions.count(self._positions[0]) == len(self._positions)
        position_m = (
            self._positions[0] if at_rest else np.interp(ticks_s, knots_s, _as_array(self._positions))
        )
        return load_n, position_m + self._position_noise[offset : offset + count]
