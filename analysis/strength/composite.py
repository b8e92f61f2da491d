"""The composite of two Weibull lines by maximum likelihood.

For a given knee the log-likelihood is concave in the two shapes. It jumps as the knee passes a break, and is
greatest with the knee on one, so the breaks are the candidates.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats, require_positive
from analysis.errors import InvalidInput, NoEstimate
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.models import Composite, Weibull
from analysis.strength.no_breaks import require_breaks
from analysis.strength.patches import Patch, PatchRegion
from analysis.strength.profile import DROP
from analysis.strength.ranks import FEWEST_BESIDE_KNEE, checked_knee_rank, knee_warnings, no_knee
from analysis.strength.sample import Sample
from analysis.strength.weibull import best_shape

_SHAPE_LIMITS = (1e-2, 1e5)
_KNEES_AT_ONCE = 128
_MOST_PATCHES = 32
_DROP_WITH_A_KNEE = -math.log(0.05)
"""Half of the 95 % point of χ² with two degrees of freedom.

The best of many knees fits well partly by chance, so bounds with one degree of freedom are too narrow.
"""


def fit_composite(
    sample: Sample,
    *,
    knee_rank: int | None = None,
    knee_mpa: float | None = None,
    reference_length_m: float | None = None,
) -> Fit:
    """Fits two Weibull lines that meet at a knee, by maximum likelihood.

    By default, the knee is put where the likelihood is greatest.

    Args:
        sample: The tests.
        knee_rank: Puts the knee at the break of this rank, counted from the weakest.
        knee_mpa: Puts the knee at this stress, in MPa.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> import numpy as np
        >>> from analysis import Composite, Sample, Weibull, fit_composite
        >>> fiber = Composite(Weibull(5, 3678, 20), Weibull(1.7, 59_700, 20))
        >>> mpa = fiber.stress_at(-np.log1p(-(np.arange(20000) + 0.5) / 20000) / 20)
        >>> tests = Sample(mpa.clip(max=2450), mpa < 2450, 20.0)
        >>> [round(line.shape) for line in fit_composite(tests, knee_mpa=875).model.modes]
        [5, 2]
    """
    reference_m = sample.reference_length_m(reference_length_m)
    require_breaks(sample, reference_m)
    data = PopulationSample.of(sample)
    if knee_rank is not None and knee_mpa is not None:
        raise InvalidInput("Give the knee as a rank or as a stress, not both.")
    if knee_rank is not None:
        row = np.searchsorted(np.cumsum(data.break_count), checked_knee_rank(knee_rank, sample))
        knee_mpa = float(sample.broken.stress_mpa[row])
    lines = _TwoLines(data)
    maxima = lines.search() if knee_mpa is None else [lines.at_knee(knee_mpa)]
    best, drop = maxima[0], _DROP_WITH_A_KNEE if knee_mpa is None else DROP
    model = lines.model(best.knee_x, best.shapes, 0.0)
    patches = [lines.patch(maximum) for maximum in maxima]
    return Fit(
        model=Composite(*(line.at_length(reference_m) for line in model.modes)),
        method="mle",
        reference_length_m=reference_m,
        log_likelihood=best.log_likelihood,
        parameters=4 if knee_mpa is None else 3,
        warnings=knee_warnings(model),
        region=PatchRegion(patches, best.log_likelihood - drop, data.breaks, _SHAPE_LIMITS),
    )


@dataclass(frozen=True)
class _Maximum:
    knee_x: float
    shapes: Floats
    log_likelihood: float
    """−∞ where there is no maximum."""
    curvature: Floats

    @property
    def merit(self) -> float:
        return self.log_likelihood if self.shapes[0] > self.shapes[1] else -math.inf


class _TwoLines:
    def __init__(self, data: PopulationSample) -> None:
        self._data = data
        self._one_shape = best_shape(data)
        self._breaks_up_to = np.cumsum([0.0, *data.break_count])
        self._sum_x_up_to = np.cumsum([0.0, *(data.break_count * data.break_x)])

    def at_knee(self, knee_mpa: float) -> _Maximum:
        require_positive(knee=knee_mpa)
        x = self._data.break_x
        knee_x = np.log(np.array([knee_mpa]) / self._data.pivot_mpa)
        if not x[0] < knee_x[0] < x[-1] or (maximum := self._maxima(knee_x)[0]).log_likelihood == -math.inf:
            raise NoEstimate(
                f"No estimate exists with the knee at {knee_mpa:g} MPa: each line needs breaks of its own, "
                "away from the knee and from the highest stress."
            )
        return maximum

    def search(self) -> list[_Maximum]:
        """Finds the best knee, and then other plausible ones.

        Many candidates are searched from coarse to fine.
        """
        knees = np.unique(self._data.break_x)[1:]
        knees = knees[self._sides(knees)[0].min(axis=1) >= FEWEST_BESIDE_KNEE]
        tried: dict[int, _Maximum] = {}
        wanted = set(range(len(knees)))
        if len(knees) > _KNEES_AT_ONCE:
            spreads = (space(1, len(knees), _KNEES_AT_ONCE // 2) for space in (np.geomspace, np.linspace))
            wanted = {round(rank) - 1 for spread in spreads for rank in spread}
        while wanted:
            tried.update(zip(sorted(wanted), self._maxima(knees[sorted(wanted)]), strict=True))
            wanted = _between_the_best(tried)
        best = max(tried.values(), key=lambda maximum: maximum.merit, default=None)
        if best is None or best.merit == -math.inf:
            raise no_knee()
        others = [
            tried[i]
            for i in sorted(tried)
            if tried[i] is not best and tried[i].merit > best.merit - _DROP_WITH_A_KNEE
        ]
        if len(others) > _MOST_PATCHES:
            groups = np.array_split(np.arange(len(others)), _MOST_PATCHES)
            others = [max((others[i] for i in group), key=lambda maximum: maximum.merit) for group in groups]
        return [best, *others]

    def model(self, knee_x: float, shapes: Floats, u: float) -> Composite:
        log_exposure = float(self._exposure(np.array([knee_x]), shapes[None])[0][0])
        length_m = math.exp(min(log_exposure - u, 700.0)) / self._data.breaks
        knee_mpa = self._data.pivot_mpa * math.exp(knee_x)
        return Composite(*(Weibull(float(shape), knee_mpa, length_m) for shape in shapes))

    def patch(self, maximum: _Maximum) -> Patch:
        knee = np.array([maximum.knee_x])
        return Patch(
            log_likelihood=lambda logs: float(self._log_likelihood(knee, np.exp(logs)[None])[0]),
            model=lambda logs, u: self.model(maximum.knee_x, np.exp(logs), u),
            maximum=np.log(maximum.shapes),
            curvature=maximum.curvature,
            limits=np.log([_SHAPE_LIMITS, _SHAPE_LIMITS]).T,
        )

    def _maxima(self, knees: Floats) -> list[_Maximum]:
        """Newton's method for every knee at once. Rows are knees; columns are the low and the high line."""
        breaks, sum_x = self._sides(knees)
        first = breaks[:, 0] / np.maximum(-sum_x[:, 0], 1e-12)
        shapes = np.clip(np.column_stack([first, np.full(len(knees), self._one_shape)]), *_SHAPE_LIMITS)
        curvature = np.zeros((len(knees), 2, 2))
        moving = np.arange(len(knees))
        for _ in range(60):
            gradient, curvature[moving] = self._derivatives(knees[moving], shapes[moving])
            step = np.linalg.solve(curvature[moving], gradient[..., None])[..., 0]
            size = np.abs(step).max(axis=1, keepdims=True)
            shapes[moving] = np.clip(shapes[moving] * (1 + step / np.maximum(1, 2 * size)), *_SHAPE_LIMITS)
            moving = moving[size[:, 0] > 1e-7]
            if not moving.size:
                break
        values = self._log_likelihood(knees, shapes)
        values[moving] = -math.inf
        return list(map(_Maximum, knees.tolist(), shapes, values.tolist(), curvature))

    def _sides(self, knees: Floats) -> tuple[Floats, Floats]:
        """On each side of each knee, the breaks and the sum of their x − knee."""
        row = np.searchsorted(self._data.break_x, knees, side="right")
        breaks, sum_x = (
            np.column_stack([up_to[row], up_to[-1] - up_to[row]])
            for up_to in (self._breaks_up_to, self._sum_x_up_to)
        )
        return breaks, sum_x - breaks * knees[:, None]

    def _exposure(self, knees: Floats, shapes: Floats) -> tuple[Floats, Floats, Floats]:
        """ln Σ L·N(σ)/N(knee), each node's share of that sum, and its x − knee."""
        x = self._data.exposure_x - knees[:, None]
        powers = np.where(x <= 0, shapes[:, :1], shapes[:, 1:]) * x
        terms = self._data.exposure_m * np.exp(powers - powers[:, -1:])
        total = terms.sum(axis=1)
        return np.log(total) + powers[:, -1], terms / total[:, None], x

    def _log_likelihood(self, knees: Floats, shapes: Floats) -> Floats:
        breaks, sum_x = self._sides(knees)
        of_breaks: Floats = (breaks * np.log(shapes) + shapes * sum_x).sum(axis=1)
        return self._data.constant + of_breaks - self._data.breaks * self._exposure(knees, shapes)[0]

    def _derivatives(self, knees: Floats, shapes: Floats) -> tuple[Floats, Floats]:
        """The gradient and minus the Hessian, for relative changes in the shapes."""
        breaks, sum_x = self._sides(knees)
        _, share, x = self._exposure(knees, shapes)
        sides = np.stack([np.minimum(x, 0), np.maximum(x, 0)], axis=1)
        weighted = sides * share[:, None, :]
        mean = shapes * weighted.sum(axis=2)
        square = shapes**2 * np.einsum("ksn,ksn->ks", weighted, sides)
        total = self._data.breaks
        curvature = (breaks + total * square)[:, :, None] * np.eye(2) - total * mean[:, :, None] * mean[
            :, None, :
        ]
        return breaks + shapes * sum_x - total * mean, curvature


def _between_the_best(tried: dict[int, _Maximum]) -> set[int]:
    """The untried knees midway between the best pairs of neighbours that have been tried."""
    order = sorted(tried)
    gaps = [(max(tried[a].merit, tried[b].merit), (a + b) // 2) for a, b in pairwise(order) if b > a + 1]
    best = sorted((maximum.merit for maximum in tried.values()), reverse=True)[:_KNEES_AT_ONCE]
    return {
        middle for merit, middle in sorted(gaps)[-_KNEES_AT_ONCE:] if merit >= best[-1] and merit > -math.inf
    }
