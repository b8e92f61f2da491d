"""The confidence bounds of predictions. They allow for the model, n and B, clustering and the lots."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, cached_property, lru_cache

import numpy as np

from analysis.arrays import Bounds, Floats, floats
from analysis.strength.blend import Blend
from analysis.strength.ceiling import RankBound, one_mode_share
from analysis.strength.fit import Fit
from analysis.strength.models import Model
from analysis.strength.profile import Prediction, Region, flaws_at
from analysis.strength.sample import Sample
from analysis.strength.screens import Screen
from analysis.strength.tabulated import Tabulated, nodes

_SEARCHES_KEPT = 64


class SourceOfUncertainty(StrEnum):
    """What widens the bounds of a prediction."""

    COUNTING = "counting"
    MODEL = "model"
    FATIGUE = "fatigue"
    CLUSTERING = "clustering"
    LOTS = "lots"

    @property
    def allows_any_n(self) -> bool:
        """Whether the bound at this step already covers the ranges of n and B."""
        return self not in (SourceOfUncertainty.COUNTING, SourceOfUncertainty.MODEL)


@dataclass(frozen=True)
class Scatter:
    """How far the flaws are from being independent, with one rate for all lots."""

    dispersion: Floats | None = None
    """The variance over the mean of the counts, as in `RankBound`. None if breaks do not cluster."""
    lots: Bounds = (1.0, 1.0)
    """The flaws of a good lot and of a poor lot, as multiples of those that the answer is for."""
    factor: float = 1.0
    """The flaws that the answer is for, as a multiple of the pooled rate."""

    @property
    def stretch(self) -> float:
        """How much clustering widens the bounds of a fit to all the breaks, in logarithms."""
        return 1.0 if self.dispersion is None else math.sqrt(self.dispersion[-1])


@dataclass(frozen=True)
class PredictionBounds:
    """The sets of models that lie within the confidence bounds of a prediction."""

    whole: Region
    """All of them, with every source of uncertainty."""
    steps: dict[SourceOfUncertainty, Region]
    """Each adds one source of uncertainty to the one before. Only the side with more flaws is valid."""
    unscreened: Region
    """The side with more flaws, if flaws may lie below the screen's floor."""

    @property
    def upper(self) -> Region:
        """The side of `whole` with more flaws, which is much quicker to work out."""
        return self.steps[SourceOfUncertainty.LOTS]


@dataclass(frozen=True)
class _Edges(Region):
    """A region whose extremes are the same few models for every prediction.

    They are built when first needed.
    """

    build: Callable[[], list[Model]]

    @cached_property
    def _models(self) -> list[Model]:
        return self.build()

    def extremes(self, prediction: Prediction) -> list[Model]:
        return self._models

    def extreme(self, prediction: Prediction, sign: int) -> Model:
        return max(self._models, key=lambda model: sign * prediction(model))


@dataclass(frozen=True)
class _ProfileBounds(Region):
    """The profile bounds of several fits together, widened for scatter."""

    fits: Sequence[Fit]
    scatter: Scatter
    extreme_of: Callable[[int, Prediction, int], Model]
    """Finds the extreme model of the fit with this index.

    A search is slow, so the regions share its results.
    """

    def extremes(self, prediction: Prediction) -> list[Model]:
        return [model for sign in (-1, 1) for model in self._extremes(prediction, sign)]

    def extreme(self, prediction: Prediction, sign: int) -> Model:
        return max(self._extremes(prediction, sign), key=lambda model: sign * prediction(model))

    def _extremes(self, prediction: Prediction, sign: int) -> list[Model]:
        return [
            _stretched(
                fit, self.extreme_of(place, prediction, sign), self.scatter.stretch, lot * self.scatter.factor
            )
            for place, fit in enumerate(self.fits)
            for lot in set(self.scatter.lots)
        ]


class _Ceiling(Tabulated):
    """The upper bound on N as a model.

    It does not bound the slope of N, which comes from the steepest guide.
    """

    def __init__(self, stress_mpa: Floats, flaws_per_m: Floats, guides: Callable[[], list[Model]]) -> None:
        super().__init__(stress_mpa, flaws_per_m)
        self._guides = guides

    def flaws_between(self, weaker_mpa: Floats, stronger_mpa: Floats) -> Floats:
        share = (stronger_mpa > weaker_mpa).astype(float)
        if weaker_mpa.any():
            with np.errstate(invalid="ignore", divide="ignore"):
                kept = [
                    each.flaws_per_m(weaker_mpa) / each.flaws_per_m(stronger_mpa) for each in self._guides()
                ]
            share *= 1 - np.nan_to_num(np.fmin.reduce(kept), nan=0.0).clip(0, 1)
        return floats(np.where(share > 0, self.flaws_per_m(stronger_mpa), 0.0) * share)


def bounds_of_any_model(
    sample: Sample,
    fits: Sequence[Fit],
    screens: tuple[Screen | None, ...],
    least_slope: float,
    scatter: Scatter,
) -> PredictionBounds:
    """Bounds that assume no one model. The upper is the rank bound, behind the worst of the screens. The
    lower is that of the fits.

    `fits` are the plausible ones, the best first, and none if nothing broke. They were made behind the first
    screen.
    """
    independent = RankBound(sample)
    ranks = independent if scatter.dispersion is None else RankBound(sample, scatter.dispersion)
    stress_mpa = ranks.stresses(screens)
    good, poor = scatter.lots

    @cache
    def fewest() -> Model:
        if not fits:
            return no_flaws(sample)
        return _fewest_flaws(sample, fits, screens, least_slope, scatter.stretch, good * scatter.factor)

    @cache
    def most_behind(of: RankBound, screen: Screen | None) -> Floats:
        return of.most_flaws_per_m(stress_mpa, screen, least_slope)

    @cache
    def ceiling(of: RankBound, behind: tuple[Screen | None, ...], lot: float) -> Model:
        most = np.max([most_behind(of, screen) for screen in behind], axis=0)
        return _Ceiling(
            stress_mpa, lot * scatter.factor * most, lambda: [*(fit.model for fit in fits[:1]), fewest()]
        )

    steps: dict[SourceOfUncertainty, Region] = {
        SourceOfUncertainty.COUNTING: _Edges(
            lambda: _band(sample, fits[0], 1, 1.0, scatter.factor) if fits else [fewest()]
        ),
        SourceOfUncertainty.MODEL: _Edges(lambda: [ceiling(independent, screens[:1], 1.0)]),
        SourceOfUncertainty.FATIGUE: _Edges(lambda: [ceiling(independent, screens, 1.0)]),
        SourceOfUncertainty.CLUSTERING: _Edges(lambda: [ceiling(ranks, screens, 1.0)]),
        SourceOfUncertainty.LOTS: _Edges(lambda: [ceiling(ranks, screens, poor)]),
    }
    whole = _Edges(lambda: [fewest(), ceiling(ranks, screens, poor)])
    return PredictionBounds(whole, steps, _Edges(lambda: [ceiling(ranks, (None,), poor)]))


def bounds_of_one_model(
    sample: Sample, fits: Sequence[Fit], least_slope: float, scatter: Scatter
) -> PredictionBounds:
    """The profile bounds of one model that the user named.

    `fits` are of that model: at the best n and B, and then at the ends of their ranges.
    """

    @lru_cache(maxsize=_SEARCHES_KEPT)
    def extreme_of(place: int, prediction: Prediction, sign: int) -> Model:
        return _extreme(fits[place], prediction, sign)

    whole, alike = _ProfileBounds(fits, scatter, extreme_of), Scatter(factor=scatter.factor)
    steps: dict[SourceOfUncertainty, Region] = {
        SourceOfUncertainty.COUNTING: _ProfileBounds(fits[:1], alike, extreme_of),
        SourceOfUncertainty.FATIGUE: _ProfileBounds(fits, alike, extreme_of),
        SourceOfUncertainty.CLUSTERING: _ProfileBounds(fits, replace(scatter, lots=alike.lots), extreme_of),
        SourceOfUncertainty.LOTS: whole,
    }
    return PredictionBounds(
        whole, steps, bounds_of_any_model(sample, fits[:1], (None,), least_slope, scatter).unscreened
    )


def no_flaws(sample: Sample) -> Model:
    """The lower bound where nothing broke: no flaw up to the highest stress tested."""
    return Tabulated(floats([sample.highest_stress_mpa]), floats([0.0]))


def _extreme(fit: Fit, prediction: Prediction, sign: int) -> Model:
    assert fit.region is not None
    return fit.region.extreme(prediction, sign)


def _stretched(fit: Fit, edge: Model, stretch: float, factor: float) -> Model:
    """Moves an extreme model `stretch` times as far from the fit, in logarithms. `factor` scales it."""
    if stretch == 1:
        return edge if factor == 1 else Blend((edge,), factor=factor)
    return Blend((fit.model, edge), (1 - stretch, stretch), factor)


def _band(sample: Sample, fit: Fit, sign: int, stretch: float, factor: float) -> list[Model]:
    """The fit's extreme models far below the breaks, among the weak ones, and at the top."""
    breaks_mpa = sample.broken.stress_mpa
    few_mpa = fit.model.stress_at(fit.model.flaws_per_m(breaks_mpa[-1]) * np.array([1e-4, 0.1]))
    edges = (_extreme(fit, flaws_at(stress), sign) for stress in (*few_mpa, sample.highest_stress_mpa))
    return [_stretched(fit, edge, stretch, factor) for edge in edges]


def _fewest_flaws(
    sample: Sample,
    fits: Sequence[Fit],
    screens: Sequence[Screen | None],
    slope: float,
    stretch: float,
    factor: float,
) -> Model:
    """The lower bound: the fewest flaws of any fit.

    Another screen changes them as it would change one mode.
    """
    top_mpa = sample.highest_stress_mpa
    floors_mpa = [*fits[0].model.kinks_mpa, *(screen.floor_mpa for screen in screens if screen)]
    low_mpa = 0.2 * min([sample.broken.stress_mpa[0], *fits[0].model.kinks_mpa])
    stress_mpa = np.append(nodes(low_mpa, top_mpa, floors_mpa), top_mpa * np.geomspace(1.01, 1e9, 100))
    fewest = np.min(
        [edge.flaws_per_m(stress_mpa) for fit in fits for edge in _band(sample, fit, -1, stretch, factor)],
        axis=0,
    )
    if len(screens) > 1:
        shares = [one_mode_share(stress_mpa.clip(max=top_mpa), top_mpa, each, slope) for each in screens]
        fewest *= np.min(shares, axis=0) / np.maximum(shares[0], 1e-300)
    return Tabulated(stress_mpa, fewest)
