"""Bent fiber: its stress, and the average of a flaw density over its surface. Stresses are in MPa."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, floats, require_positive
from analysis.errors import InvalidInput

MODULUS_MPA = 72_000.0
COATING_DIAMETER_UM = 245.0
GLASS_DIAMETER_UM = 125.0
_ELASTICA = 1.198

# The tanh-sinh rule on (0, 1). Its nodes crowd at both ends, where σ^m is singular or sharply peaked.
_STEPS = np.arange(-48, 49) / 16
_NODES = 1 / (1 + np.exp(-math.pi * np.sinh(_STEPS)))
_WEIGHTS = math.pi / 16 * np.cosh(_STEPS) * _NODES * _NODES[::-1]


def stress_at_strain(strain: float) -> float:
    """The stress in MPa at a strain: σ = E₀·ε·(1 + 3ε), with E₀ = 72 GPa (Glaesemann 1991, after Eq. 7)."""
    return MODULUS_MPA * strain * (1 + 3 * strain)


def strain_at_stress(stress_mpa: float) -> float:
    """The strain at a stress in MPa: the inverse of `stress_at_strain`."""
    ratio = stress_mpa / MODULUS_MPA
    return 2 * ratio / (1 + math.sqrt(1 + 12 * ratio))


def bend_stress(radius_mm: float, glass_diameter_um: float = GLASS_DIAMETER_UM) -> float:
    """The peak stress in MPa at a bend radius R.

    The strain is ε = r/R, where r is the radius of the glass.
    """
    require_positive(bend_radius=radius_mm, glass_diameter=glass_diameter_um)
    if radius_mm <= glass_diameter_um / 2000:
        raise InvalidInput(f"A bend radius of {radius_mm:g} mm is less than the radius of the glass itself.")
    return stress_at_strain(glass_diameter_um / 2000 / radius_mm)


def bend_radius_mm(stress_mpa: float, glass_diameter_um: float = GLASS_DIAMETER_UM) -> float:
    """The bend radius that gives this peak stress: the inverse of `bend_stress`."""
    return glass_diameter_um / 2000 / strain_at_stress(stress_mpa) if stress_mpa > 0 else math.inf


def two_point_stress(gap_mm: float, glass_diameter_um: float, coating_diameter_um: float) -> float:
    """The peak stress in MPa of a loop between two plates.

    The strain is ε = 1.198·d_glass / (gap − d_coating), from the shape of the elastica.
    """
    if gap_mm * 1000 <= 2 * coating_diameter_um:
        raise InvalidInput(f"A gap of {gap_mm:g} mm has no room for two legs of {coating_diameter_um:g} µm.")
    return stress_at_strain(_ELASTICA * glass_diameter_um / (gap_mm * 1000 - coating_diameter_um))


def two_point_gap_mm(stress_mpa: float, glass_diameter_um: float, coating_diameter_um: float) -> float:
    """The gap between the plates that gives this peak stress: the inverse of `two_point_stress`."""
    return 2 * _ELASTICA * bend_radius_mm(stress_mpa, glass_diameter_um) + coating_diameter_um / 1000


def two_point_rate(stress_mpa: float, speed_um_s: float, glass_diameter_um: float) -> float:
    """The rate of the peak stress, in MPa/s, as the gap between the plates closes at this speed."""
    strain = strain_at_stress(stress_mpa)
    return MODULUS_MPA * (1 + 6 * strain) * strain**2 * speed_um_s / (_ELASTICA * glass_diameter_um)


def two_point_length_m(stress_mpa: float, shape: float, glass_diameter_um: float) -> float:
    """The length in tension that breaks as often as one loop, whose strengths have this Weibull slope.

    The loop shortens as its stress rises, so the slope in tension is greater by one.
    """
    along, around = math.pi * equivalent_length_ratio(shape / 2), equivalent_length_ratio(shape + 1)
    return 2 * bend_radius_mm(stress_mpa, glass_diameter_um) / 1000 * along * around


def equivalent_length_ratio(shape: float) -> float:
    """Tensile length over bent length for one Weibull mode: G(m)/π (Glaesemann 1991, Eqs. 11 and 19)."""
    return math.exp(math.lgamma((shape + 1) / 2) - math.lgamma(shape / 2 + 1)) / (2 * math.sqrt(math.pi))


def quadrature(start: float, end: float, splits: Iterable[float] = ()) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral, by the tanh-sinh rule.

    The integrand must be smooth between `splits`.
    """
    edges = np.array([start, *sorted(split for split in splits if start < split < end), end])
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * _NODES).ravel(), (widths * _WEIGHTS).ravel()


def surface_average(
    flaws_per_m: Callable[[Floats], ArrayLike],
    bend_mpa: float,
    tension_mpa: float = 0.0,
    kinks_mpa: Iterable[float] = (),
) -> float:
    """The flaws per metre that a bend breaks: (1/2π) ∫ N(max(0, σ_t + σ_b sin θ)) dθ around the glass.

    σ_t is the tension and σ_b the peak stress of the bend, both in MPa.
    """
    if bend_mpa == 0:
        return float(floats(flaws_per_m(floats([tension_mpa])))[0])
    sines = [(stress - tension_mpa) / bend_mpa for stress in (0.0, *kinks_mpa)]
    start = math.asin(max(sines[0], -1.0))
    angles, weights = quadrature(start, math.pi / 2, (math.asin(sine) for sine in sines if abs(sine) < 1))
    stresses_mpa = np.maximum(tension_mpa + bend_mpa * np.sin(angles), 0.0)
    return float(weights / math.pi @ floats(flaws_per_m(stresses_mpa)))
