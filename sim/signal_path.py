"""From the force on the cell to the digitizer's counts, on a rig whose signal is not ideal."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from sim.machine import Machine

_FINE_RATE_HZ = 8000.0
"""Filters are run at least this fast, so that they act as analogue ones do."""
_DECAYS_TO_SETTLE = 10
_POOL = 1 << 18

_Floats = NDArray[np.float64]


class SignalPath:
    """The filters, pickup and rounding of the signal.

    A sample depends only on its number, so it can be predicted.
    """

    def __init__(self, machine: Machine, rate_hz: float, random: np.random.Generator) -> None:
        self._machine, self._rate_hz = machine, rate_hz
        self._fine = math.ceil(max(_FINE_RATE_HZ, 8 * machine.cell_ring_hz) / rate_hz)
        fine_hz = rate_hz * self._fine
        self._amplifier, self._taps = _low_pass(machine, fine_hz)
        self._whole = np.vstack([_cell(machine, fine_hz), self._amplifier])
        slowest = float(np.abs(signal.sos2zpk(self._whole)[1]).max())
        self.memory_s = (_DECAYS_TO_SETTLE / -math.log(slowest) + len(self._taps)) / fine_hz
        """How long a force goes on affecting the samples."""
        self.memory_s += machine.position_hold_s
        spiked = random.random(_POOL) < 1 / (machine.spike_interval_s * rate_hz)
        spikes_n = spiked * machine.spike_n * random.choice([-1.0, 1.0], _POOL)
        self._pickup_n = random.normal(0, machine.cell_noise_n, _POOL) + spikes_n
        self._position_noise_m = random.normal(0, machine.position_noise_m, _POOL)
        self.step_n = 3 * machine.cell_capacity_n / 2**machine.bits if machine.bits else 0.0
        self.disturbance_n = float(np.abs(self._pickup_n).max()) + machine.hum_n + self.step_n
        """No sample lies further than this from the filtered load."""

    def load_n(self, first: int, end: int, knots_s: _Floats, forces_n: _Floats) -> _Floats:
        return self._filtered(first, end, knots_s, forces_n, self._whole)

    def digitized(self, first: int, load_n: _Floats) -> _Floats:
        machine, numbers = self._machine, np.arange(first, first + len(load_n))
        read_n: _Floats = load_n + self._pickup_n[numbers % _POOL]
        if machine.hum_n:
            read_n += machine.hum_n * np.sin(numbers * (2 * np.pi * machine.mains_hz / self._rate_hz))
        if self.step_n:
            read_n = np.rint(read_n / self.step_n) * self.step_n
        return read_n

    def position_m(self, first: int, end: int, knots_s: _Floats, positions_m: _Floats) -> _Floats:
        numbers = np.arange(first, end)
        if hold := self._machine.position_hold_s * self._rate_hz:
            numbers = np.ceil(np.floor(numbers / hold + 1e-9) * hold - 1e-6).astype(np.int64)
        if self._machine.position_filtered and end > first:
            exact_m = self._filtered(int(numbers[0]), end, knots_s, positions_m, self._amplifier)
            exact_m = exact_m[numbers - numbers[0]]
        else:
            exact_m = np.interp(numbers / self._rate_hz, knots_s, positions_m)
        noisy_m: _Floats = exact_m + self._position_noise_m[numbers % _POOL]
        return noisy_m

    def _filtered(
        self, first: int, end: int, knots_s: _Floats, values: _Floats, sections: _Floats
    ) -> _Floats:
        if np.ptp(values) < 1e-6:
            return np.full(end - first, values[-1])
        lead, fine = math.ceil(self.memory_s * self._rate_hz), self._fine
        times_s = np.arange((first - lead) * fine, end * fine) / (self._rate_hz * fine)
        wave = np.interp(times_s, knots_s, values)
        change = signal.sosfilt(sections, wave - wave[0])
        if len(self._taps) > 1:
            change = signal.fftconvolve(change, self._taps)[: len(wave)]
        return np.asarray(wave[0] + change[lead * fine :: fine], np.float64)


def _cell(machine: Machine, rate_hz: float) -> _Floats:
    """The load cell as a filter section: a mass on a spring."""
    omega = 2 * rate_hz * math.tan(math.pi * machine.cell_ring_hz / rate_hz)
    top, bottom = signal.bilinear([omega**2], [1, 2 / machine.cell_ring_decay_s, omega**2], rate_hz)
    return np.array([[*top, *bottom]])


def _low_pass(machine: Machine, rate_hz: float) -> tuple[_Floats, _Floats]:
    """The amplifier's filter, as second-order sections and as the taps of a moving average."""
    through, cutoff_hz = np.array([[1.0, 0, 0, 1, 0, 0]]), machine.filter_cutoff_hz
    if cutoff_hz >= rate_hz / 2:
        return through, np.ones(1)
    if machine.filter_kind == "sinc3":
        box = np.ones(round(rate_hz / cutoff_hz))
        return through, np.convolve(np.convolve(box, box), box) / len(box) ** 3
    if machine.filter_kind == "bessel":
        sections = signal.bessel(machine.filter_order, cutoff_hz, norm="mag", output="sos", fs=rate_hz)
        return sections, np.ones(1)
    return signal.butter(machine.filter_order, cutoff_hz, output="sos", fs=rate_hz), np.ones(1)
