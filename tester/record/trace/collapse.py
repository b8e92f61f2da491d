"""The rule for a collapse of the load. The live watch and the reading of a stored trace both use it."""

import numpy as np
from numpy.typing import NDArray

from analysis.strength.bending import MODULUS_MPA
from tester.record.trace.scale import Floats
from tester.settings.fiber import LEGS

SMALLEST_COLLAPSE_MPA = 60.0
"""A smaller drop is no collapse: the slide's friction can shift the load by this much."""
COLLAPSE_SHARE = 0.25
"""A collapse loses at least this share.

After a break, a pulley as heavy as its slide still holds half the load.
"""
JOLT_M_S2 = 8.0
"""The largest jump in the slide's acceleration when its friction reverses, with the cell's ringing included.
"""
_RETREAT_MARGIN = 1.5
"""A margin on the stress that the slide's retreat explains: glass is stiffer at the peak, and the position
may be late.
"""
_MEASURABLE_RISE_MPA = 300.0


def stiffness_mpa_m(gauge_m: float, rise_mpa: float, travel_m: float) -> float:
    """The stress per metre of the slide's travel.

    It is measured where it can be, so that a wrong diameter or gauge cannot look like a break.
    """
    nominal = LEGS * MODULUS_MPA / gauge_m
    seen = rise_mpa / travel_m if rise_mpa > _MEASURABLE_RISE_MPA and travel_m > 0 else nominal
    return min(max(seen, nominal), 50 * nominal)


def lost_mpa(steady_mpa: Floats, position_m: Floats, stiffness: float) -> Floats:
    """At each sample, the drop in stress that the slide's retreat does not explain."""
    retreat_m = np.maximum.accumulate(np.maximum.accumulate(position_m) - position_m)
    accounted_mpa = steady_mpa + _RETREAT_MARGIN * stiffness * retreat_m
    lost: Floats = np.maximum.accumulate(accounted_mpa) - accounted_mpa
    return lost


def collapsed(steady_mpa: Floats, lost: Floats, least_mpa: float) -> NDArray[np.bool_]:
    """At each sample, whether the lost stress is large enough to be a collapse."""
    return lost > np.maximum(COLLAPSE_SHARE * (steady_mpa + lost), least_mpa)
