"""The activation energy of crack growth, from fatigue fits at several temperatures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bounds
from analysis.lifetime.climate import GAS_CONSTANT_KJ_MOL_K, ZERO_C_IN_K, humidity_factor

_NORMAL_95 = 1.959964


@dataclass(frozen=True)
class LifeLine:
    """The life of the median specimen under the power law: ln t = ln_life − n·(ln σ − ln_stress).

    The two errors are standard errors, and are not correlated.

    t is in seconds, and σ in MPa.
    """

    ln_stress: float
    ln_life: float
    ln_life_error: float
    n: float
    n_error: float

    def at(self, ln_stress: float) -> tuple[float, float]:
        """The logarithm of the life at this stress, and its standard error."""
        away = ln_stress - self.ln_stress
        return self.ln_life - self.n * away, math.hypot(self.ln_life_error, self.n_error * away)


@dataclass(frozen=True)
class ActivationEnergy:
    """The activation energy of crack growth, in kJ/mol."""

    kj_mol: float
    bounds_kj_mol: Bounds
    """Its two-sided 95 % confidence bounds."""
    stress_mpa: float
    """The stress at which the lives were compared.

    If n differs between the climates, the energy depends on it.
    """


def fit_activation_energy(
    lines: Sequence[LifeLine],
    temperatures_c: Sequence[float],
    humidities_percent: Sequence[float] | None = None,
) -> ActivationEnergy:
    """Fits Arrhenius's law, ln t = c + Q/(R·T), to the lives at one stress. T is in K, and Q in kJ/mol.

    The lives are first corrected to one humidity.
    """
    ln_stress = float(np.mean([each.ln_stress for each in lines]))
    ln_life, error = np.array([each.at(ln_stress) for each in lines]).T
    if humidities_percent:
        ln_life += np.log([humidity_factor(humidities_percent[0], each) for each in humidities_percent])
    cold = 1 / (GAS_CONSTANT_KJ_MOL_K * (np.array(temperatures_c) + ZERO_C_IN_K))
    weight = np.maximum(error, 1e-9) ** -2
    cold, ln_life = (each - np.average(each, weights=weight) for each in (cold, ln_life))
    energy = float(weight @ (cold * ln_life) / (weight @ cold**2))
    # Climates that miss the line by more than their errors widen its bounds.
    misfit = weight @ (ln_life - energy * cold) ** 2 / max(len(lines) - 2, 1)
    half_width = _NORMAL_95 * math.sqrt(max(misfit, 1.0) / (weight @ cold**2))
    return ActivationEnergy(energy, (energy - half_width, energy + half_width), math.exp(ln_stress))
