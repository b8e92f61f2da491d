"""Conversions between stress, strain, load on the cell and travel of the slide."""

import math

from analysis.strength.bending import strain_at_stress

LEGS = 2


def newtons_per_mpa(glass_diameter_um: float, coating_share: float) -> float:
    """Load on the cell for each MPa in the glass: two legs pull, and the coating carries its share."""
    return LEGS * math.pi * (glass_diameter_um / 2000) ** 2 / (1 - coating_share)


def strain_at(stress_mpa: float) -> float:
    """The strain at a stress. A reading below zero is noise on slack fiber, and counts as zero."""
    return strain_at_stress(max(stress_mpa, 0.0))


def travel_m(stress_mpa: float, gauge_length_m: float) -> float:
    """How far the slide moves to stress a slack gauge."""
    return strain_at(stress_mpa) * gauge_length_m / LEGS
