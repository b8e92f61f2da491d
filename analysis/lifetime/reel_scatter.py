"""The scatter in strength between reels, which both fatigue fits allow for.

Specimens from one reel are not independent. The fits average over every size of that scatter. Each size is
weighted by its likelihood, and by a prior that matters where reels are few.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, floats
from analysis.lifetime.specimens import Specimens

TYPICAL_SCATTER = 0.025
"""The prior's mean for the standard deviation of the reels' ln strength."""
_CONFOUNDED_ABOVE = 0.5
"""If more of the variance in rate or stress lies between reels, n rests mostly on comparing reels."""


@dataclass(frozen=True)
class ReelScatter:
    """How much the reels of a fatigue test differ in strength."""

    reels: int
    scatter: float
    """The standard deviation of the reels' ln strength."""
    share_between_reels: float
    """The share of the variance in ln rate (for static fatigue, in ln stress) that lies between reels."""

    @property
    def confounded(self) -> bool:
        """Whether a stronger reel can be mistaken for an effect of rate or stress."""
        return self.share_between_reels > _CONFOUNDED_ABOVE


def share_between_reels(specimens: Specimens, varied: Floats) -> float:
    """The share of the variance of `varied`, among the breaks, that lies between reels."""
    weight, offset = specimens.count * specimens.broke, varied - specimens.mean_of_breaks(varied)
    breaks, total = np.bincount(specimens.reel, weight), np.bincount(specimens.reel, weight * offset)
    return float((total[breaks > 0] ** 2 / breaks[breaks > 0]).sum() / (weight @ offset**2))


def ln_prior(scatter: Floats, typical: Floats | float) -> Floats:
    """The log prior of the scatter: exponential with the mean `typical`, for a grid that is even in the
    logarithm.
    """
    return floats(np.log(scatter / typical) - scatter / typical)
