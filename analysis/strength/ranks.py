"""Plotting positions, and the rank regression of Glaesemann (1991)."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, log, require_positive, steps_reached
from analysis.errors import InvalidInput, NoEstimate
from analysis.strength.fit import Fit
from analysis.strength.models import Composite, Weibull
from analysis.strength.no_breaks import require_breaks
from analysis.strength.sample import Sample

_MOST_BREAKS = 20_000_000
FEWEST_BESIDE_KNEE = 5
"""A knee is looked for only where this many breaks lie on each side."""
_NO_BOUNDS = "Rank regression gives no bounds, and is less accurate than maximum likelihood."


@dataclass(frozen=True)
class Ranked:
    """The ranked breaks, weakest first. At equal stresses, breaks come before survivors."""

    stress_mpa: Floats
    tests_at_risk: Floats
    length_at_risk_m: Floats
    rank: Floats
    """Johnson's adjusted rank among all tests."""
    flaws_per_m: Floats
    """The plotting position, as N(σ)."""

    def probability(self, length_m: float) -> Floats:
        return -np.expm1(-length_m * self.flaws_per_m)


def rank_breaks(sample: Sample) -> Ranked:
    """Gives each break its plotting position: F = (i − 0.3)/(J + 0.4), for Johnson's rank i among J tests.

    For mixed gauges, the same offset is applied to Nelson's cumulative hazard.
    """
    if sample.breaks > _MOST_BREAKS:
        raise InvalidInput(f"At most {_MOST_BREAKS:,} breaks can be ranked, not {sample.breaks:,}.")
    broken = sample.broken
    copies = broken.count.astype(np.int64)
    stress, gauge = np.repeat(broken.stress_mpa, copies), np.repeat(broken.gauge_length_m, copies)
    survived = ~sample.broke
    breaks_outlasted = steps_reached(stress, sample.stress_mpa[survived])

    def at_risk(of_survivors: Floats, of_breaks: Floats) -> Floats:
        leaving = np.bincount(breaks_outlasted, of_survivors, len(stress) + 1)[1:] + of_breaks
        return np.cumsum(leaving[::-1])[::-1]

    tests = at_risk(sample.count[survived], np.ones_like(stress))
    length = (
        tests * sample.shared_gauge_m if sample.shared_gauge_m else at_risk(sample.length_m[survived], gauge)
    )
    rank = (sample.tests + 1) * -np.expm1(-np.cumsum(np.log1p(1 / tests)))
    if sample.shared_gauge_m:
        flaws = -np.log1p(-(rank - 0.3) / (sample.tests + 0.4)) / sample.shared_gauge_m
    else:
        flaws = np.cumsum(1 / length) - 0.3 / length
    return Ranked(stress, tests, length, rank, flaws)


def regress_weibull(
    sample: Sample, *, shape: float | None = None, reference_length_m: float | None = None
) -> Fit:
    """Fits one Weibull mode by rank regression. The fit has no confidence bounds.

    It is the least-squares line of ln ln(1/(1−F)) against ln σ (Glaesemann 1991, Eq. 6).

    Args:
        sample: The tests.
        shape: Fixes the Weibull slope.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> import numpy as np
        >>> from analysis import Sample, Weibull, regress_weibull
        >>> fiber = Weibull(3, 2500, 20)
        >>> mpa = fiber.stress_at(-np.log1p(-(np.arange(500) + 0.5) / 500) / 20)
        >>> tests = Sample(mpa.clip(max=2450), mpa < 2450, 20.0)
        >>> round(regress_weibull(tests).shape, 1)
        3.0
    """
    reference_m = sample.reference_length_m(reference_length_m)
    if shape is not None:
        require_positive(shape=shape)
    require_breaks(sample, reference_m, shape)
    line = _line(rank_breaks(sample), slice(None), shape).at_length(reference_m)
    return _as_fit(sample, line, reference_m, 1 if shape else 2, ())


def regress_composite(
    sample: Sample, *, knee_rank: int | None = None, reference_length_m: float | None = None
) -> Fit:
    """Fits two Weibull lines by rank regression, as Glaesemann (1991) did. The fit has no confidence bounds.

    Args:
        sample: The tests.
        knee_rank: The rank of the break at the knee, which belongs to both lines. By default, the rank with
            the least squared error.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> import numpy as np
        >>> from analysis import Composite, Sample, Weibull, regress_composite
        >>> fiber = Composite(Weibull(5, 3678, 20), Weibull(1.7, 59_700, 20))
        >>> mpa = fiber.stress_at(-np.log1p(-(np.arange(20000) + 0.5) / 20000) / 20)
        >>> tests = Sample(mpa.clip(max=2450), mpa < 2450, 20.0)
        >>> [round(mode.shape) for mode in regress_composite(tests).modes]
        [5, 2]
    """
    reference_m = sample.reference_length_m(reference_length_m)
    require_breaks(sample, reference_m)
    ranked = rank_breaks(sample)
    knee = _best_knee_rank(ranked) if knee_rank is None else checked_knee_rank(knee_rank, sample)
    model = Composite(
        *(_line(ranked, ranks).at_length(reference_m) for ranks in (slice(knee), slice(knee - 1, None)))
    )
    warnings = knee_warnings(model)
    if not ranked.stress_mpa[0] <= model.knee_mpa <= ranked.stress_mpa[-1]:
        warnings += ("The two lines do not meet among the breaks, so one of them holds for all the data.",)
    return _as_fit(sample, model, reference_m, 4, warnings)


def checked_knee_rank(knee_rank: int, sample: Sample) -> int:
    """Returns the rank, if it leaves two breaks for each line."""
    if not 2 <= knee_rank < sample.breaks:
        raise InvalidInput(
            f"The knee rank must leave two breaks for each line: with {sample.breaks} breaks on the ramp, "
            f"it cannot be {knee_rank}."
        )
    return knee_rank


def knee_warnings(model: Composite) -> tuple[str, ...]:
    """Warns if the line at low stress is the flatter one, which a proof test cannot cause."""
    if model.low.shape >= model.high.shape:
        return ()
    return (
        "The composite's first line, which holds at low stress, is the flatter one. A proof test does not "
        "bend a distribution that way; competing modes do.",
    )


def _line(ranked: Ranked, ranks: slice, shape: float | None = None) -> Weibull:
    x, y = np.log(ranked.stress_mpa[ranks]), np.log(ranked.flaws_per_m[ranks])
    if shape is None:
        if x[0] == x[-1]:
            raise NoEstimate(
                "No estimate exists: a line needs breaks at two different stresses. "
                "Fix the shape to estimate the scale alone."
            )
        centred = x - x.mean()
        shape = float(centred @ (y - y.mean()) / (centred @ centred))
    return Weibull(shape, math.exp(x.mean()), math.exp(-y.mean()))


def _best_knee_rank(ranked: Ranked) -> int:
    x, y = np.log(ranked.stress_mpa), np.log(ranked.flaws_per_m)
    low_slope, low_error = _running_regressions(x, y)
    high_slope, high_error = (values[::-1] for values in _running_regressions(x[::-1], y[::-1]))
    ranks = np.arange(1, len(x) + 1)
    allowed = (
        (ranks >= FEWEST_BESIDE_KNEE) & (ranks <= len(x) - FEWEST_BESIDE_KNEE) & (low_slope > high_slope)
    )
    if not allowed.any():
        raise no_knee()
    return int(np.argmin(np.where(allowed, low_error + high_error, np.inf))) + 1


def no_knee() -> NoEstimate:
    """The error for breaks in which no knee can be found."""
    return NoEstimate(
        f"No knee was found with a steeper line below it and {FEWEST_BESIDE_KNEE} breaks on each side. "
        "Give the knee's rank, or fit another model."
    )


def _running_regressions(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The slope and squared error of the line through the first 1, 2, ... points; NaN if it is vertical."""
    x, y, points = x - x[0], y - y[0], np.arange(1, len(x) + 1)
    xx, xy, yy = (
        np.cumsum(a * b) - np.cumsum(a) * np.cumsum(b) / points for a, b in ((x, x), (x, y), (y, y))
    )
    slope = xy / np.where(xx > 0, xx, np.nan)
    return slope, yy - slope * xy


def _as_fit(
    sample: Sample, model: Weibull | Composite, reference_m: float, parameters: int, warnings: tuple[str, ...]
) -> Fit:
    broken = sample.broken
    knee_mpa = model.knee_mpa if isinstance(model, Composite) else math.inf
    slope = np.where(broken.stress_mpa <= knee_mpa, model.modes[0].shape, model.modes[-1].shape)
    density = broken.gauge_length_m * model.flaws_per_m(broken.stress_mpa) * slope / broken.stress_mpa
    stress_mpa, exposure_m = sample.exposure
    log_likelihood = float(broken.count @ log(density) - exposure_m @ model.flaws_per_m(stress_mpa))
    return Fit(model, "rank", reference_m, log_likelihood, parameters, (_NO_BOUNDS, *warnings))
