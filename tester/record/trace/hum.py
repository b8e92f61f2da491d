"""Finds steady tones in a signal, such as mains hum and its harmonics, so that they can be removed.

Subtracting a fitted tone leaves a ramp and a break unchanged. A notch filter would ring at both.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import robust_sigma, running_mean

_LOWEST_HZ = 44.0
"""No mains frequency is lower than this. The slide's own motion is."""
_TREND_S = 0.02
_STEADY_S = 3.0
"""The mains keep their phase this long. A longer signal is fitted in parts."""
_SHORTEST_S = 0.08
_SMALLEST_MPA = 0.3
"""A smaller tone changes no result."""
_ABOVE_ITS_NEIGHBOURS = 5.0
"""A tone is this many times the median of its neighbours.

Noise reaches that in one spectral line in 30 million.
"""
_NEIGHBOURS = 20
_MOST_TONES = 6
_PADDING = 4


class Hum(NamedTuple):
    """The hum in a signal. `wave_mpa` is what to subtract, or None if there is no hum."""

    wave_mpa: Floats | None = None
    amplitude_mpa: float = 0.0
    """The sum of the amplitudes of all its tones."""
    frequency_hz: float | None = None
    """The frequency of the strongest tone."""


def hum_in(stress_mpa: Floats, rate_hz: float) -> Hum:
    """Find the hum in a signal. The signal must have no spikes, but may contain a break."""
    if len(stress_mpa) < _SHORTEST_S * rate_hz or rate_hz < 2.2 * _LOWEST_HZ:
        return Hum()
    if len(stress_mpa) <= _STEADY_S * rate_hz:
        return _steady_hum(stress_mpa, rate_hz)
    pieces = np.array_split(stress_mpa, math.ceil(len(stress_mpa) / rate_hz / _STEADY_S))
    hums = [_steady_hum(piece, rate_hz) for piece in pieces]
    loudest = max(hums, key=lambda hum: hum.amplitude_mpa)
    if loudest.wave_mpa is None:
        return loudest
    waves = [
        np.zeros(len(piece)) if hum.wave_mpa is None else hum.wave_mpa
        for piece, hum in zip(pieces, hums, strict=True)
    ]
    return loudest._replace(wave_mpa=np.concatenate(waves))


def _steady_hum(stress_mpa: Floats, rate_hz: float) -> Hum:
    half = max(round(_TREND_S * rate_hz / 2), 1)
    width = 2 * half + 1
    ripple = stress_mpa[half:-half] - running_mean(stress_mpa, width)
    calm = _calm(ripple, half)
    numbers = np.arange(len(stress_mpa), dtype=np.float64) - (len(stress_mpa) - 1) / 2
    left, wave = ripple * calm, np.zeros(len(stress_mpa))
    tones: list[tuple[float, float]] = []
    while len(tones) < _MOST_TONES and (radians := _strongest_tone(left, rate_hz)):
        for _ in range(2):
            amplitude, radians = _fitted(numbers[half:-half][calm], left[calm], radians)
        passed = 1 - math.sin(radians * width / 2) / (width * math.sin(radians / 2))
        tone = (amplitude * np.exp(1j * radians * numbers)).real
        left -= tone[half:-half] * calm
        wave += tone / passed
        tones.append((abs(amplitude) / passed, radians * rate_hz / (2 * math.pi)))
    return Hum(wave, sum(size for size, _ in tones), max(tones)[1]) if tones else Hum()


def _calm(ripple: Floats, reach: int) -> NDArray[np.bool_]:
    """Which samples are far from any break or jolt, whose ringing would look like a tone."""
    wild = np.abs(ripple) > 4 * robust_sigma(ripple) + 3 * _SMALLEST_MPA
    if not wild.any():
        return ~wild
    near = np.convolve(wild, np.ones(min(2 * reach + 1, len(wild))), "same") > 0
    return ~near if near.mean() < 0.6 else ~wild


def _strongest_tone(ripple: Floats, rate_hz: float) -> float | None:
    """The frequency of the strongest tone, in radians per sample. None if no spectral line stands out."""
    count = len(ripple)
    size = 1 << (count - 1).bit_length()
    lowest = math.ceil(_LOWEST_HZ / rate_hz * size)
    if 2 * np.abs(np.fft.rfft(ripple, size)[lowest:]).max() / count < _SMALLEST_MPA / 2:
        return None
    amplitudes = 2 * np.abs(np.fft.rfft(ripple, _PADDING * size)) / count
    lowest, reach = _PADDING * lowest, _PADDING * _NEIGHBOURS
    at = lowest + int(amplitudes[lowest:-_PADDING].argmax())
    floor = float(np.median(amplitudes[max(at - reach, lowest) : at + reach]))
    if amplitudes[at] < max(_SMALLEST_MPA, _ABOVE_ITS_NEIGHBOURS * floor):
        return None
    return 2 * math.pi * at / (_PADDING * size)


def _fitted(numbers: Floats, ripple: Floats, radians: float) -> tuple[complex, float]:
    """One Gauss–Newton step: the tone's complex amplitude, and a better frequency."""
    span = float(np.ptp(numbers))
    cosine, sine = np.cos(radians * numbers), -np.sin(radians * numbers)
    basis = np.array([cosine, sine, cosine * numbers / span, sine * numbers / span])
    fit = np.linalg.solve(basis @ basis.T + 1e-6 * np.eye(4), basis @ ripple)
    amplitude, drift = complex(fit[0], fit[1]), complex(fit[2], fit[3])
    turn = min(max((drift / amplitude).imag if amplitude else 0.0, -1.0), 1.0)
    return amplitude, radians + turn / span
