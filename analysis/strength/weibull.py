"""One Weibull mode by maximum likelihood, with or without a screen."""

import math
from collections.abc import Callable

from analysis.arrays import require_positive
from analysis.errors import NoEstimate
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.models import Model
from analysis.strength.no_breaks import require_breaks
from analysis.strength.profile import DROP, ShapeRegion
from analysis.strength.sample import Sample
from analysis.strength.screens import Truncation

_FLATTEST, _STEEPEST = 1e-5, 1e9
_FIX_THE_SHAPE = "Fix the shape to estimate the scale alone."


def fit_weibull(
    sample: Sample,
    *,
    shape: float | None = None,
    truncate_mpa: float | None = None,
    reference_length_m: float | None = None,
) -> Fit:
    """Fits one Weibull mode by maximum likelihood. Tests that did not break count as censored.

    Args:
        sample: The tests.
        shape: Fixes the Weibull slope.
        truncate_mpa: Assumes that no flaw lies below this stress, in MPa.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> from analysis import Sample, fit_weibull
        >>> tests = Sample([900, 1500, 2200, 2450], [True, True, True, False], 20.0, count=[1, 1, 1, 497])
        >>> fit = fit_weibull(tests)
        >>> print("{:.2f} [{:.2f}, {:.2f}]".format(fit.shape, *fit.shape_bounds))
        1.88 [0.47, 4.87]
    """
    reference_m = sample.reference_length_m(reference_length_m)
    if shape is not None:
        require_positive(shape=shape)
    require_breaks(sample, reference_m, shape)
    screen = None if truncate_mpa is None else Truncation(truncate_mpa)
    return fit_one_mode(PopulationSample.of(sample, screen), reference_m, shape)


def fit_one_mode(
    data: PopulationSample,
    reference_length_m: float,
    fixed_shape: float | None = None,
    held_at: float | None = None,
) -> Fit:
    """Fits one Weibull mode. `fixed_shape` is a slope that the user gave.

    `held_at` is the least slope allowed, and is given only if the best slope lies below it.
    """
    shape = fixed_shape or held_at or best_shape(data)
    log_likelihood = profile_of(data)
    best = log_likelihood(shape)
    breaks = data.breaks

    def slack(other: float) -> float:
        return log_likelihood(other) - best + DROP

    def model(other: float, u: float) -> Model:
        return data.screened(data.line(other, breaks * math.exp(u)))

    if fixed_shape:
        region = ShapeRegion(slack, model, breaks, (shape, shape))
    else:
        low, high = held_at or _root(slack, shape, 0.5), _root(slack, shape, 2.0)
        region = ShapeRegion(slack, model, breaks, (low or _FLATTEST, high or _STEEPEST), open_below=not low)
    open_bound = "The lower bound on the shape is open: these data do not rule out any flatter slope."
    return Fit(
        model=data.screened(data.line(shape, breaks).at_length(reference_length_m)),
        method="mle",
        reference_length_m=reference_length_m,
        log_likelihood=best,
        parameters=1 if fixed_shape else 2,
        warnings=(open_bound,) if region.open_below else (),
        region=region,
    )


def profile_of(data: PopulationSample) -> Callable[[float], float]:
    """Returns the log-likelihood as a function of the shape, with the best scale for each.

    It has one maximum.
    """
    breaks, sum_x = data.breaks, float(data.break_count @ data.break_x)
    return lambda m: data.constant + m * sum_x + breaks * math.log(m / data.exposure(m))


def best_shape(data: PopulationSample) -> float:
    """The maximum-likelihood shape.

    At it, the expected mean ln strength of the breaks equals the observed.
    """
    observed = float(data.break_count @ data.break_x) / data.breaks

    def excess(shape: float) -> float:
        return observed - data.mean_x(shape)

    steeper = excess(1.0) > 0
    shape = _root(excess, 1.0, 2.0 if steeper else 0.5)
    if shape is not None:
        return shape
    if steeper:
        raise NoEstimate(
            "No estimate exists: every break is at the highest stress of the sample, so the likelihood "
            f"grows without end as the slope steepens. {_FIX_THE_SHAPE}"
        )
    raise NoEstimate(
        "No estimate exists: the breaks lie so near the cut-off that the likelihood is greatest at a "
        f"slope of zero. {_FIX_THE_SHAPE}"
    )


def _root(function: Callable[[float], float], start: float, factor: float) -> float | None:
    """Where `function` changes sign, stepping from `start` by `factor`; None if it never does."""
    from scipy.optimize import brentq

    positive = function(start) > 0
    while _FLATTEST < start < _STEEPEST:
        end = start * factor
        if (function(end) > 0) != positive:
            return float(brentq(function, start, end, xtol=1e-14, rtol=1e-13))
        start = end
    return None
