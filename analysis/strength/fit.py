"""A fitted model, with its bounds."""

from dataclasses import dataclass, field
from functools import cached_property

from numpy.typing import ArrayLike

from analysis.arrays import Bounds, Floats, floats
from analysis.errors import InvalidInput
from analysis.strength.models import Model
from analysis.strength.profile import FitRegion, Prediction


@dataclass(frozen=True)
class ModeEstimate:
    """One Weibull line. An open bound is 0 or ∞; rank regression has no bounds."""

    shape: float
    shape_bounds: Bounds | None
    scale_mpa: float
    scale_bounds_mpa: Bounds | None
    name: str = ""


@dataclass(frozen=True)
class Fit:
    """A model that was fitted to tests.

    Its bounds are two-sided 95 % confidence bounds by profile likelihood. They are worked out when first
    asked for.
    """

    model: Model
    """The best estimate."""
    method: str
    """`mle` for maximum likelihood, or `rank` for rank regression."""
    reference_length_m: float
    """The length, in metres, for which scales are stated."""
    log_likelihood: float
    """The log-likelihood, with the density of each break taken per MPa."""
    parameters: int
    """The number of parameters that were fitted."""
    warnings: tuple[str, ...] = ()
    region: FitRegion | None = field(default=None, repr=False, compare=False)

    @cached_property
    def modes(self) -> tuple[ModeEstimate, ...]:
        """Each Weibull mode, with its bounds."""
        return tuple(self._estimate(index) for index in range(len(self.model.modes)))

    @property
    def shape(self) -> float:
        """The Weibull slope, if there is one mode."""
        return self.model.modes[self._only_mode()].shape

    @property
    def scale_mpa(self) -> float:
        """The Weibull scale in MPa for the reference length, if there is one mode."""
        return self.model.modes[self._only_mode()].scale_at(self.reference_length_m)

    @property
    def shape_bounds(self) -> Bounds | None:
        """The bounds on `shape`. None for rank regression."""
        return self.region.shape_bounds(self._only_mode()) if self.region else None

    @property
    def scale_bounds_mpa(self) -> Bounds | None:
        """The bounds on `scale_mpa`. None for rank regression."""
        return self.modes[self._only_mode()].scale_bounds_mpa

    def bounds(self, prediction: Prediction) -> Bounds | None:
        """Bounds on any figure of the model that is zero or more, and rises or falls with the flaws.

        For example `fit.bounds(lambda model: float(model.stress_at(1e-5)))`. None for rank regression.
        """
        return self.region.bounds(prediction) if self.region else None

    def band(self, stress_mpa: ArrayLike) -> tuple[Floats, Floats] | None:
        """The lower and the upper bound on the flaws per metre at each stress, for a plot."""
        return self.region.band(self.model, floats(stress_mpa)) if self.region else None

    def _estimate(self, index: int) -> ModeEstimate:
        line = self.model.modes[index]
        return ModeEstimate(
            shape=line.shape,
            shape_bounds=self.region.shape_bounds(index) if self.region else None,
            scale_mpa=line.scale_at(self.reference_length_m),
            scale_bounds_mpa=self.bounds(lambda model: model.modes[index].scale_at(self.reference_length_m)),
            name=line.name,
        )

    def _only_mode(self) -> int:
        if len(self.model.modes) != 1:
            raise InvalidInput("This fit has several modes: read them from `modes`.")
        return 0
