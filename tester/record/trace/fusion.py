"""Finds the stress from the load and the slide together, where the load is noisy, delayed or has a pulley on
it.

The cell gives the level, and the slide gives the quick changes. One least-squares problem combines them. For
each block of samples it finds the stress w that the slide implies, and the slowly changing error e of that.
The stress is w − e. The cell reads this plus the pulley's mass times the slide's acceleration.
"""

import math

import numpy as np
from scipy.linalg import solveh_banded

from analysis.strength.bending import MODULUS_MPA
from tester.record.trace.coupling import BLOCK_S, Coupling, block_means
from tester.record.trace.scale import Floats, Scale
from tester.record.trace.smoothing import running_mean
from tester.settings.fiber import LEGS

_JERK_MPA2_S5 = 4e9
"""How freely the stress bends on 20 m of fiber: by 20,000 MPa/s² in a tenth of a second."""
_TRUSTED_FOR_S = (0.05, 0.015, 0.005)
"""How long the slide's error is assumed to keep its trend. The shorter times are tried if the fiber slips."""
_AGREEING_S = 0.04
_AGREEING_MPA = 2.0
_NEAR_S = 0.1
_UNEXPLAINED_M_S2 = 0.2
"""Filters and ringing leave this much of the slide's acceleration unexplained."""
_BANDS = 8

_Stencil = dict[int, float | Floats]
"""Coefficients, by the distance from a row's first unknown. The unknowns go w, e, w, e."""


def fused_mpa(
    load_mpa: Floats,
    coupling: Coupling,
    scale: Scale,
    rate_hz: float,
    noise_mpa: float,
    *,
    slide_end: int,
    end: int,
) -> Floats:
    """The stress at each sample before `end`, which may be a little after the load's last sample and
    `slide_end`.
    """
    size = max(round(BLOCK_S * rate_hz), 1)
    step_s, first = size / rate_hz, len(load_mpa) % size
    load, spring = (
        block_means(load_mpa[first:], size),
        block_means(coupling.spring_mpa[first:slide_end], size),
    )
    blocks = max(math.ceil((end - first) / size) + 1, len(load) + 1, len(spring))
    gauge_m, mpa_per_m_s2 = scale.recipe.gauge_m, max(coupling.mass_kg, 0.0) * scale.mpa_per_n
    stiffness = LEGS / gauge_m * MODULUS_MPA * np.sqrt(1 + 12 * np.maximum(load[1:], 0) / MODULUS_MPA)
    inertia = mpa_per_m_s2 / stiffness / step_s**2
    load_sigma = math.hypot(noise_mpa / math.sqrt(size), _UNEXPLAINED_M_S2 * mpa_per_m_s2, 0.3)
    spring_sigma = float(np.sqrt(np.mean(np.diff(spring, 3) ** 2) / 20 + 0.01)) if len(spring) > 3 else 1e3
    jerk_sigma = math.sqrt(_JERK_MPA2_S5 * step_s**5) * max(20 / gauge_m, 1.0) ** 0.75

    known = _Equations(2 * blocks)
    known.add({0: inertia, 2: 1 - 2 * inertia, 3: -1.0, 4: inertia}, load[1:], load_sigma)
    known.add({0: 1.0}, spring, spring_sigma)
    known.add({0: 1, 1: -1, 2: -3, 3: 3, 4: 3, 5: -3, 6: -1, 7: 1}, np.zeros(blocks - 3), jerk_sigma)
    known.add({1: 1.0}, np.zeros(blocks), 1e4)
    for trusted_s in _TRUSTED_FOR_S:
        equations = known.copy()
        equations.add({1: 1, 3: -2, 5: 1}, np.zeros(blocks - 2), load_sigma * (step_s / trusted_s) ** 2)
        stretch, error = equations.solved().reshape(-1, 2).T
        stress = stretch - error
        misfit = load[1:] - stress[1 : len(load)] - inertia * np.diff(stretch, 2)[: len(inertia)]
        if _agrees(misfit, int(stress.argmax()), step_s, load_sigma):
            break
    if len(spring) and stress.argmax() < len(load) - _AGREEING_S / step_s:
        # A slide that jams stops more sharply than the fit can follow, and the fit would overshoot both the
        # load and the slide.
        stress = np.minimum(stress, max(load.max(), spring.max()) + _AGREEING_MPA)
    centres = first + size * np.arange(blocks) + (size - 1) / 2
    return np.interp(np.arange(end), centres, stress)


def _agrees(misfit_mpa: Floats, peak_at: int, step_s: float, sigma_mpa: float) -> bool:
    """Whether the load confirms the result near its highest stress."""
    width, reach = max(round(_AGREEING_S / step_s), 2), round(_NEAR_S / step_s)
    near_mpa = misfit_mpa[max(peak_at - reach, 0) : peak_at + reach]
    if len(near_mpa) < width:
        return True
    return bool(
        np.abs(running_mean(near_mpa, width)).max() < _AGREEING_MPA + 3 * sigma_mpa / math.sqrt(width)
    )


class _Equations:
    """Normal equations, as the lower bands of their matrix."""

    def __init__(self, unknowns: int) -> None:
        self._bands, self._right = np.zeros((_BANDS, unknowns)), np.zeros(unknowns)

    def copy(self) -> "_Equations":
        copied = _Equations(0)
        copied._bands, copied._right = self._bands.copy(), self._right.copy()
        return copied

    def add(self, stencil: _Stencil, values: Floats, sigma: float) -> None:
        """One row for each value, each a block further on."""
        for place, coefficient in stencil.items():
            where, weighed = slice(place, place + 2 * len(values), 2), coefficient / sigma**2
            self._right[where] += weighed * values
            for other_place, other in stencil.items():
                if other_place >= place:
                    self._bands[other_place - place, where] += weighed * other

    def solved(self) -> Floats:
        return np.asarray(solveh_banded(self._bands, self._right, lower=True, check_finite=False), np.float64)
