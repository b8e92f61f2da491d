"""How much fiber must be tested to show that a length fails with no more than a given probability."""

import math
from dataclasses import dataclass

from analysis.arrays import require_positive, require_probability
from analysis.errors import InvalidInput


@dataclass(frozen=True)
class Plan:
    """The result of `plan_testing`: lengths of fiber to test, in metres."""

    total_m: float
    """The whole length that is needed, if no more breaks come."""
    remaining_m: float
    """The part of that which is still to test."""
    likely_remaining_m: float
    """What is still to test if breaks go on at the same rate. ∞ if they are too frequent for the claim."""


def plan_testing(
    length_m: float, probability: float, confidence: float = 0.95, *, breaks: float = 0, tested_m: float = 0.0
) -> Plan:
    """Finds how much fiber must be tested to show that a length fails with at most a given probability.

    It uses the exact one-sided Poisson bound. That needs no model, but it assumes independent flaws.

    Args:
        length_m: The length in service, in metres.
        probability: The failure probability that is to be shown.
        confidence: The one-sided confidence level.
        breaks: The breaks so far, at or below the stress of the claim.
        tested_m: The fiber that was tested to that stress so far, in metres.

    Example:
        >>> from analysis import plan_testing
        >>> round(plan_testing(length_m=1, probability=1e-5).remaining_m / 1000)
        300
    """
    from scipy.optimize import brentq
    from scipy.special import gammaincinv

    require_positive(length=length_m)
    require_probability(probability=probability, confidence=confidence)
    if breaks < 0 or not tested_m >= 0:
        raise InvalidInput("The breaks and the length tested so far must be zero or more.")
    allowed_per_m = -math.log1p(-probability) / length_m
    seen_per_m = breaks / tested_m if tested_m else 0.0

    def short_m(more_m: float) -> float:
        return (
            float(gammaincinv(breaks + seen_per_m * more_m + 1, confidence)) / allowed_per_m
            - tested_m
            - more_m
        )

    remaining_m = max(short_m(0.0), 0.0)
    likely_m = remaining_m
    if remaining_m and seen_per_m:
        enough_m = next((remaining_m * 4**n for n in range(1, 25) if short_m(remaining_m * 4**n) < 0), None)
        likely_m = math.inf if enough_m is None else float(brentq(short_m, 0.0, enough_m))
    return Plan(short_m(0.0) + tested_m, remaining_m, likely_m)
