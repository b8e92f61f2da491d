"""Fits competing flaw modes by maximum likelihood, with or without labels from fractography."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, floats
from analysis.errors import NoEstimate
from analysis.strength.compression import compress
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.models import Competing, Model
from analysis.strength.no_breaks import require_breaks
from analysis.strength.patches import Patch, PatchRegion
from analysis.strength.profile import DROP
from analysis.strength.sample import Sample
from analysis.strength.screens import Truncation
from analysis.strength.weibull import best_shape, fit_one_mode

_FLATTEST = 0.05
_LOG_ODDS_LIMIT = 25.0
_FEWEST_STRESSES = 2.5
"""A steep mode that explains fewer distinct stresses than this is a spike, not a population."""
_CLEAR_GAIN = 3.0
MOST_LABELS = 8


def fit_competing(
    sample: Sample, *, truncate_mpa: float | None = None, reference_length_m: float | None = None
) -> Fit:
    """Fits competing Weibull modes by maximum likelihood.

    If the breaks have two or more labels, each label gets a mode. Otherwise two unlabelled modes are fitted.
    If the data do not support two, the result has one mode, and a warning that says why.

    Args:
        sample: The tests.
        truncate_mpa: Assumes that no flaw lies below this stress, in MPa.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> import numpy as np
        >>> from analysis import Competing, Sample, Weibull, fit_competing
        >>> fiber = Competing((Weibull(2, 9000, 20), Weibull(20, 2500, 20)))
        >>> mpa = fiber.stress_at(-np.log1p(-(np.arange(1000) + 0.5) / 1000) / 20)
        >>> tests = Sample(mpa.clip(max=2450), mpa < 2450, 20.0)
        >>> [round(mode.shape) for mode in fit_competing(tests).model.modes]
        [2, 20]
    """
    reference_m = sample.reference_length_m(reference_length_m)
    require_breaks(sample, reference_m)
    data = PopulationSample.of(sample, None if truncate_mpa is None else Truncation(truncate_mpa))
    return fit_modes(data, sample.broken.mode, reference_m)


def mode_names(labels: NDArray[np.str_]) -> list[str]:
    """The distinct labels, in order, without the empty one."""
    return sorted(set(labels.tolist()) - {""})


def fit_modes(data: PopulationSample, labels: NDArray[np.str_], reference_length_m: float) -> Fit:
    """Fits one mode for each label. With fewer than two labels, it fits two unlabelled modes."""
    names = mode_names(labels)
    if len(names) > MOST_LABELS:
        raise NoEstimate(f"The breaks have {len(names)} labels. Join them into at most {MOST_LABELS} modes.")
    if len(names) > 1:
        return _fit_labelled(data, labels, reference_length_m)
    fit = fit_two_modes(data, reference_length_m)
    unused = [
        f"The only label is {name!r}, which cannot separate modes, so it is not used." for name in names
    ]
    return replace(fit, warnings=(*unused, *fit.warnings))


class _Mixture:
    """The likelihood of several modes.

    Its parameters are each mode's ln m, and then the log odds of each mode's share of the breaks against the
    last's.
    """

    def __init__(
        self,
        data: PopulationSample,
        labels: NDArray[np.str_],
        names: list[str],
        shape: float,
        flattest: float = _FLATTEST,
    ) -> None:
        self.data, self.names = data, names
        self.shape_limits = (flattest, max(2000.0, 50 * shape))
        odds = [(-_LOG_ODDS_LIMIT, _LOG_ODDS_LIMIT)] * (len(names) - 1)
        self.limits = np.array([np.log(self.shape_limits)] * len(names) + odds).T
        x, count, barred = [], [], []
        for label in np.unique(labels):
            rows = labels == label
            nodes, weights = compress(np.exp(data.break_x[rows]), data.break_count[rows])
            x.append(np.log(nodes))
            count.append(weights)
            barred.append([np.full(len(nodes), 0.0 if label in ("", name) else -np.inf) for name in names])
        self._x, self._count, self._barred = np.hstack(x), np.hstack(count), np.hstack(barred)

    def log_likelihood(self, parameters: Floats) -> float:
        return self._evaluate(parameters)[0]

    def descent(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood without its constant, and the gradient of that."""
        shapes, shares = self._split(parameters)
        exposures, expected_x = self.data.moments(shapes)
        value, chance_of_mode = self._weigh(shapes, shares, exposures)
        breaks = chance_of_mode @ self._count
        by_shape = shapes * (chance_of_mode @ (self._count * self._x) - breaks * expected_x)
        by_share = breaks - shares * self.data.breaks
        return self.data.constant - value, -np.concatenate([by_shape, by_share[:-1]])

    def model(self, parameters: Floats, u: float, reference_length_m: float | None = None) -> Model:
        shapes, shares = self._split(parameters)
        expected = shares * self.data.breaks * math.exp(u)
        lines = list(map(self.data.line, shapes.tolist(), expected.tolist(), self.names))
        if reference_length_m:
            lines = [line.at_length(reference_length_m) for line in lines]
        # Unlabelled modes go flattest first: that is the one that rules at low stress.
        return self.data.screened(Competing(tuple(sorted(lines, key=lambda w: (w.name, w.shape)))))

    def is_spike(self, parameters: Floats) -> bool:
        shapes, _ = self._split(parameters)
        stresses = self._evaluate(parameters)[1][np.argmax(shapes)] @ np.minimum(self._count, 1.0)
        too_steep = shapes.max() > self.shape_limits[1] / 1.01
        return bool(too_steep or (stresses < _FEWEST_STRESSES and shapes.max() > 1.01 * shapes.min()))

    def climb(self, start: Floats) -> Floats:
        """Finds a maximum by truncated Newton.

        L-BFGS-B uses threaded BLAS, and is very slow on a busy machine.
        """
        from scipy.optimize import minimize

        def per_break(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self.descent(parameters)
            return value / self.data.breaks, gradient / self.data.breaks

        # Given a scale, TNC needs an offset too: without one it can return NaN.
        unscaled = {"scale": np.ones(len(start)), "offset": np.zeros(len(start))}
        found = minimize(  # type: ignore[call-overload]
            per_break,
            np.clip(start, *self.limits),
            jac=True,
            method="TNC",
            bounds=self.limits.T.tolist(),
            options={"maxfun": 400, "ftol": 1e-13, "gtol": 1e-9, "xtol": 0, **unscaled},
        )
        return floats(found.x)

    def settle(self, parameters: Floats) -> Floats | None:
        """Refines a maximum to full precision by Newton's method. None if it is not a true maximum.

        Behind a screen, a mode can fit best at a slope of zero. It is then held at the flattest slope.
        """
        free = ~self._held(parameters)
        parameters = np.where(free, parameters, self.limits[0])
        for _ in range(20):
            curvature = self._curvature(parameters)[np.ix_(free, free)]
            if np.linalg.eigvalsh(curvature)[0] < 1e-7:
                return None
            step = np.linalg.solve(curvature, self.descent(parameters)[1][free])
            parameters[free] -= step
            if np.any(parameters < self.limits[0]) or np.any(parameters > self.limits[1]):
                return None
            if np.abs(step).max() < 1e-7:
                return parameters
        return None

    def _held(self, parameters: Floats) -> NDArray[np.bool_]:
        is_shape = np.arange(len(parameters)) < len(self.names)
        pressing = np.logical_and(parameters < self.limits[0] + 0.01, self.descent(parameters)[1] > 0)
        return np.asarray(is_shape & pressing)

    def as_fit(self, maxima: list[Floats], reference_length_m: float, warnings: tuple[str, ...]) -> Fit:
        best = self.log_likelihood(maxima[0])
        patches = [
            Patch(self.log_likelihood, self.model, maximum, self._curvature(maximum), self.limits)
            for maximum in maxima
            if self.log_likelihood(maximum) > best - DROP
        ]
        region = PatchRegion(patches, best - DROP, self.data.breaks, self.shape_limits)
        model = self.model(maxima[0], 0.0, reference_length_m)
        if self._held(maxima[0]).any():
            warnings += (
                f"One mode fits best at a slope below {self.shape_limits[0]:.3g}, so it is held at that. "
                "Predictions within the data hardly depend on it, but do not use its shape and scale.",
            )
        return Fit(model, "mle", reference_length_m, best, 2 * len(self.names), warnings, region)

    def _split(self, parameters: Floats) -> tuple[Floats, Floats]:
        odds = np.exp(np.append(parameters[len(self.names) :], 0.0))
        return np.exp(parameters[: len(self.names)]), odds / odds.sum()

    def _evaluate(self, parameters: Floats) -> tuple[float, Floats]:
        shapes, shares = self._split(parameters)
        return self._weigh(shapes, shares, self.data.moments(shapes)[0])

    def _weigh(self, shapes: Floats, shares: Floats, exposures: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and the chance that each mode caused each break."""
        levels = np.log(shares * shapes / exposures)
        terms = levels[:, None] + shapes[:, None] * self._x + self._barred
        top = terms.max(axis=0)
        parts = np.exp(terms - top)
        total = parts.sum(axis=0)
        return self.data.constant + float(self._count @ (top + np.log(total))), parts / total

    def _curvature(self, parameters: Floats) -> Floats:
        steps = 1e-5 * np.eye(len(parameters))
        rows = np.array([self.descent(parameters + s)[1] - self.descent(parameters - s)[1] for s in steps])
        return (rows + rows.T) / 4e-5


def fit_two_modes(data: PopulationSample, reference_length_m: float, flattest: float = _FLATTEST) -> Fit:
    """Fits two unlabelled modes.

    If the data do not support two, it returns one, with a warning that says why.
    """
    one_mode = fit_one_mode(data, reference_length_m)
    mixture = _Mixture(data, np.full(len(data.break_x), ""), ["", ""], one_mode.shape, flattest)
    ends = [
        _flatter_first(mixture.climb(np.array([*np.log(one_mode.shape * np.array([flat, steep])), odds])))
        for flat, steep, odds in itertools.product((0.25, 0.8), (1.3, 4, 12, 40), (-2.5, 0.0, 2.5))
    ]
    ends.sort(key=mixture.log_likelihood, reverse=True)
    maxima = _distinct([end for end in ends if not mixture.is_spike(end)])
    best = mixture.settle(maxima[0]) if maxima else None
    gain = -math.inf if best is None else mixture.log_likelihood(best) - one_mode.log_likelihood
    if best is None or gain < 1e-6:
        return replace(one_mode, warnings=(_why_one_mode(mixture, ends[0], one_mode), *one_mode.warnings))
    warning = (
        f"The second mode is not established: it raises the log-likelihood by only {gain:.2f}. "
        "One mode describes these data about as well, and the bounds are rough."
    )
    return mixture.as_fit([best, *maxima[1:]], reference_length_m, (warning,) if gain < _CLEAR_GAIN else ())


def _why_one_mode(mixture: _Mixture, highest: Floats, one_mode: Fit) -> str:
    if mixture.log_likelihood(highest) < one_mode.log_likelihood + 1e-4:
        why = "a second mode does not raise the likelihood"
    elif mixture.is_spike(highest):
        why = "one of two modes would become a spike at the highest breaks, which describes no population"
    else:
        why = "the likelihood of two modes has no distinct maximum"
    return f"This is the one-mode fit: {why}."


def _flatter_first(parameters: Floats) -> Floats:
    first, second, odds = parameters
    return parameters if first <= second else np.array([second, first, -odds])


def _distinct(maxima: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for maximum in maxima:
        if all(np.abs(maximum - other).max() > 0.05 for other in kept):
            kept.append(maximum)
    return kept


def _fit_labelled(data: PopulationSample, labels: NDArray[np.str_], reference_length_m: float) -> Fit:
    names = mode_names(labels)
    shapes, breaks = [], []
    for name in names:
        rows = labels == name
        alone = replace(data, break_x=data.break_x[rows], break_count=data.break_count[rows])
        try:
            shapes.append(best_shape(alone))
        except NoEstimate as error:
            raise NoEstimate(
                f"No estimate exists for the mode {name!r}: its breaks all lie at one end of the data. "
                "Join it to another mode, or fit a model without labels."
            ) from error
        breaks.append(alone.breaks)
    mixture = _Mixture(data, labels, names, max(shapes))
    maximum = mixture.settle(mixture.climb(np.log([*shapes, *(count / breaks[-1] for count in breaks[:-1])])))
    if maximum is None:
        raise NoEstimate("No estimate exists: the likelihood of the labelled modes has no maximum.")
    unlabelled = data.breaks - sum(breaks)
    shared = (
        f"{unlabelled:,.0f} of {data.breaks:,.0f} breaks have no label. "
        "The fit assumes that they belong to the "
        "labelled modes, and that it was chance which breaks were examined."
    )
    return mixture.as_fit([maximum], reference_length_m, (shared,) if unlabelled else ())
