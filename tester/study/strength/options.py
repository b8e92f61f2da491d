"""How a model is to be fitted, and what the user says about the tests and about crack growth."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from analysis import PowerLaw
from analysis.arrays import Bounds, require_positive
from analysis.lifetime.kinetics import SMALL_B_MPA2_S
from tester.errors import BadInput
from tester.messages import Input, inputs
from tester.settings.fatigue import ANY_B_MPA2_S, LEAST_SLOPE, TYPICAL_B_MPA2_S, TYPICAL_N
from tester.settings.section import key_of
from tester.study.strength.conditions import Conditions

ModelName = Literal["weibull", "composite", "competing", "proof-tested", "auto"]
Method = Literal["mle", "rank"]

_DECADES_OF_B_MPA2_S = [10.0**power for power in range(-2, 9)]
"""The values that are tried within a range of B. A lower B acts like the limit of small B."""


@dataclass(frozen=True)
class GivenConditions:
    """Conditions that the user gives, for results that do not record them."""

    proof_stress_mpa: float | None = None
    proof_time_s: float | None = None
    proof_unloading_s: float | None = None
    test_rate_mpa_s: float | None = None

    def __post_init__(self) -> None:
        require_positive(**self._given)

    def over(self, recorded: Conditions) -> Conditions:
        """The recorded conditions, with the given ones in their place."""
        return replace(recorded, **self._given)  # type: ignore[arg-type]

    def inputs(self) -> list[str]:
        """The names of those that are given."""
        return [_input_name(name) for name in self._given]

    @property
    def _given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class GrowthConstants:
    """n and B as the user gives them. For a range, `n` or `b_mpa2_s` is its middle."""

    n: float | None = None
    b_mpa2_s: float | None = None
    n_range: Bounds | None = None
    b_range_mpa2_s: Bounds | None = None

    def __post_init__(self) -> None:
        _ = self.law  # Refuses an impossible n or B, even where the model does not use them.

    @property
    def law(self) -> PowerLaw:
        """The power law with this n and B. A typical value replaces one that is not given."""
        return PowerLaw(
            TYPICAL_N if self.n is None else self.n,
            TYPICAL_B_MPA2_S if self.b_mpa2_s is None else self.b_mpa2_s,
        )

    @property
    def b_range(self) -> Bounds | None:
        """The range of B that the bounds allow for, in MPa²·s. None if B is known."""
        return self.b_range_mpa2_s or (None if self.b_mpa2_s else ANY_B_MPA2_S)

    @property
    def laws(self) -> list[PowerLaw]:
        """`law`, and then others that cover the ranges of n and B."""
        best = self.law
        low, high = self.b_range or (best.b_mpa2_s, best.b_mpa2_s)
        b_values = {low or SMALL_B_MPA2_S, high, *(b for b in _DECADES_OF_B_MPA2_S if low < b < high)}
        others = (PowerLaw(n, b) for n in sorted({best.n, *(self.n_range or ())}) for b in sorted(b_values))
        return [best, *(law for law in others if law != best)]


@dataclass(frozen=True)
class FitOptions:
    """The choice of a model, and what it needs to know."""

    model: ModelName | None = None
    """By default a fit uses one Weibull mode, and a prediction averages the models."""
    method: Method = "mle"
    knee_rank: int | None = None
    knee_mpa: float | None = None
    shape: float | None = None
    truncate_mpa: float | None = None
    several_modes: bool = False
    reference_length_m: float | None = None
    tests: int | None = None
    peak_mpa: float | None = None
    """With `tests`: the stress that the tests missing from a list of breaks withstood."""
    least_slope: float = LEAST_SLOPE
    cautious: bool = False
    given: GivenConditions = field(default_factory=GivenConditions)
    growth: GrowthConstants = field(default_factory=GrowthConstants)

    def __post_init__(self) -> None:
        if (self.tests is None) != (self.peak_mpa is None):
            raise BadInput(
                inputs("tests", "peak"),
                " go together: the number of all tests, and the stress that they passed.",
            )
        if self.named not in get_args(ModelName) or self.method not in get_args(Method):
            raise BadInput(f"The models are {', '.join(get_args(ModelName))}, and the methods mle and rank.")
        for flag, given, models in (
            (Input("method", "rank"), self.method == "rank", ("weibull", "composite")),
            (Input("knee-rank"), self.knee_rank is not None, ("composite",)),
            (Input("knee"), self.knee_mpa is not None, ("composite",)),
            (Input("shape"), self.shape is not None, ("weibull", "proof-tested")),
            (Input("truncate"), self.truncate_mpa is not None, ("weibull", "competing", "auto")),
            (Input("several-modes"), self.several_modes, ("proof-tested",)),
        ):
            if given and self.named not in models:
                raise BadInput(
                    flag, " goes with ", Input("model"), f" {' or '.join(models)}, not {self.named}."
                )
        if not 0 < self.least_slope < math.inf:
            raise BadInput(Input("least-slope"), f": must be above zero, not {self.least_slope:g}.")
        if self.method == "rank" and (self.truncate_mpa is not None or self.knee_mpa is not None):
            raise BadInput(inputs("truncate", "knee"), " need ", Input("method", "mle"), ".")

    @property
    def named(self) -> ModelName:
        """The model to fit, if only one is fitted."""
        return self.model or "weibull"

    @property
    def averages_models(self) -> bool:
        """Whether a prediction averages the models. It does not if an option applies only to one Weibull."""
        of_a_weibull = self.method == "rank" or self.shape is not None or self.truncate_mpa is not None
        return self.model == "auto" or (self.model is None and not of_a_weibull)

    def inputs_of_a_fit(self, but: str | None = None) -> list[str]:
        """The names of the given options that only apply to a new fit. The model `but` does not count."""
        return [
            _input_name(name)
            for name, value in vars(self).items()
            if name not in ("given", "growth") and value not in (getattr(FitOptions, name), but)
        ]

    def inputs(self) -> list[str]:
        """The names of all the options given, with the conditions, n and B."""
        growth = {"n": self.growth.n, "b": self.growth.b_mpa2_s}
        return [*self.inputs_of_a_fit(), *self.given.inputs(), *(name for name in growth if growth[name])]


def _input_name(name: str) -> str:
    return key_of(name).replace("_", "-")
