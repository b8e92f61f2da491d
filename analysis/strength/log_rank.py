"""Groups compared by counting alone: the log-rank test (Mantel 1966) and the ratio of flaws (Cox 1972).

No strength model is assumed. At each breaking stress, a group's chance of the break is its share of the
metres that are still under test, so gauge lengths and peaks may differ.
"""

import math
from collections.abc import Callable

import numpy as np

from analysis.arrays import Bounds, Floats, floats
from analysis.strength.lots import chance_if_alike
from analysis.strength.risk_table import RiskTable, share, still_under_test

_FEW_BREAKS = 5
"""If a group has and expects fewer breaks than this, the normal approximation gives false differences."""
_MOST_WITH_COVARIANCE = 40
"""With more groups, Σ (O − E)²/E (Peto and Pike 1973) is used.

It is as good, and needs no covariance matrix.
"""
_LN_WIDEST = 25.0
"""A ratio beyond e to this power, either way, is taken as infinite or zero."""


def log_rank(groups: RiskTable, dispersion: float = 1.0) -> float:
    """The p-value of the test that all rows are alike. `dispersion` is a count's variance over its mean."""
    from scipy.special import bdtr, bdtrc, chdtrc

    expected = groups.exposure()
    tested = expected > 0
    if tested.sum() < 2:
        return 1.0
    groups = groups.merged(np.where(tested, np.cumsum(tested) - 1, -1)) if not tested.all() else groups
    seen, expected = groups.seen, expected[tested]
    excess, freedom = seen - expected, len(seen) - 1
    if len(seen) > _MOST_WITH_COVARIANCE:
        chi_square = float((excess**2 / expected).sum())
    else:
        length_m = still_under_test(groups.ending_m.toarray())
        shares = share(length_m, length_m.sum(axis=0))
        weighed = shares * _variance_weights(groups.at_each_stress, floats(groups.ending_tests.sum(axis=0)))
        covariance = np.diag(weighed.sum(axis=1)) - weighed @ shares.T
        chi_square = float(excess[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ excess[1:])
    p_value = float(chdtrc(freedom, max(chi_square, 0.0) / dispersion))
    if np.maximum(seen, expected).min() >= _FEW_BREAKS:
        return p_value
    if len(seen) > 2:
        return max(p_value, chance_if_alike(seen, expected, dispersion))
    first, total, chance = round(seen[0]), round(seen.sum()), expected[0] / expected.sum()
    tail = min(bdtr(first, total, chance), bdtrc(first - 1, total, chance) if first else 1.0)
    return max(p_value, min(1.0, 2 * float(tail)))


def _variance_weights(breaks: Floats, ending_tests: Floats) -> Floats:
    """The breaks at each stress, reduced for ties. Tied breaks vary less, since no test can break twice."""
    tests = still_under_test(ending_tests)
    return breaks * np.where(tests > 1, share(tests - breaks, tests - 1), 1.0)


def flaw_ratio(
    groups: RiskTable, group: int, baseline: int, alpha: float = 0.05, dispersion: float = 1.0
) -> tuple[float, Bounds]:
    """One row's flaws per metre over another's, with bounds that miss with the chance `alpha`.

    The bounds hold each ratio that the score test would accept. The ratio is NaN if no break came at a
    stress that both rows reached.
    """
    from scipy.special import betaincinv, ndtri

    rows = [baseline, group]
    breaks, length_m = groups.breaks[rows].toarray(), still_under_test(groups.ending_m[rows].toarray())
    told = (breaks.sum(axis=0) > 0) & (length_m.min(axis=0) > 0)
    if not told.any():
        return math.nan, (0.0, math.inf)
    both = breaks.sum(axis=0)
    both, seen = both[told], float(breaks[1, told].sum())
    # Tied breaks came in some order, so on average about half had gone before each (after Efron 1977).
    base_m, own_m = length_m[:, told] - groups.broken_m[rows].toarray()[:, told] * (both - 1) / (2 * both)
    odds = own_m / base_m

    def shares(ln_ratio: float) -> Floats:
        return floats(odds / (odds + math.exp(-ln_ratio)))

    def excess(ln_ratio: float, errors: float = 0.0) -> float:
        own = shares(ln_ratio)
        return seen - float(both @ own) + errors * math.sqrt(dispersion * float(both @ (own * (1 - own))))

    total, z = float(both.sum()), -float(ndtri(alpha / 2))
    best = ratio_at_zero(excess) if 0 < seen < total else (math.inf if seen else 0.0)
    low = ratio_at_zero(lambda ln: excess(ln, -z), high=best) if seen else 0.0
    high = ratio_at_zero(lambda ln: excess(ln, z), low=best) if seen < total else math.inf
    expected = float(both @ shares(0.0))
    if min(max(seen, expected), total - min(seen, expected)) < _FEW_BREAKS:
        # Clopper and Pearson's bounds on the group's share of the breaks.
        least = float(betaincinv(seen, total - seen + 1, alpha / 2)) * total if seen else 0.0
        most = float(betaincinv(seen + 1, total - seen, 1 - alpha / 2)) * total if seen < total else total
        low = low and min(low, ratio_at_zero(lambda ln: least - float(both @ shares(ln))))
        high = (
            high if high == math.inf else max(high, ratio_at_zero(lambda ln: most - float(both @ shares(ln))))
        )
    return best, (low, high)


def ratio_at_zero(falling: Callable[[float], float], low: float = 0.0, high: float = math.inf) -> float:
    """Finds the ratio between `low` and `high` at whose logarithm a falling function is zero.

    If the function does not cross zero in that range, it returns the nearer end.
    """
    from scipy.optimize import brentq

    ends = [
        min(max(math.log(each), -_LN_WIDEST), _LN_WIDEST) if each else -_LN_WIDEST for each in (low, high)
    ]
    if falling(ends[0]) <= 0:
        return low
    if falling(ends[1]) >= 0:
        return high
    return math.exp(brentq(falling, ends[0], ends[1], xtol=1e-7))
