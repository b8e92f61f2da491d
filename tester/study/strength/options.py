"""How a model is to be fitted."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from analysis import PowerLaw
from analysis.arrays import Bounds
from analysis.lifetime.kinetics import SMALL_B_MPA2_S, Kinetics
from tester.errors import BadInput
from tester.messages import Input, inputs
from tester.settings.fatigue import ANY_B_MPA2_S, LEAST_SLOPE, TYPICAL_B_MPA2_S, TYPICAL_N

ModelName = Literal["weibull", "composite", "competing", "proof-tested", "auto"]
Method = Literal["mle", "rank"]

_DECADES_OF_B_MPA2_S = [10.0**power for power in range(-2, 9)]
"""Tried within a range of B. Below them, B acts as its small limit does."""


@dataclass(frozen=True)
class FitOptions:
    """The flags of `llt fit`. Conditions that are given here override those that the results record."""

    model: ModelName | None = None
    """By default a fit describes the data by one Weibull, and a prediction weighs the models."""
    method: Method = "mle"
    knee_rank: int | None = None
    knee_mpa: float | None = None
    shape: float | None = None
    truncate_mpa: float | None = None
    several_modes: bool = False
    reference_length_m: float | None = None
    tests: int | None = None
    peak_mpa: float | None = None
    proof_stress_mpa: float | None = None
    proof_time_s: float | None = None
    n: float | None = None
    b_mpa2_s: float | None = None
    test_rate_mpa_s: float | None = None
    proof_unloading_s: float | None = None
    n_range: Bounds | None = None
    b_range_mpa2_s: Bounds | None = None
    """These two, and those below, bear on predictions alone."""
    least_slope: float = LEAST_SLOPE
    cautious: bool = False

    def __post_init__(self) -> None:
        _ = self.law  # Refuses an impossible n or B, even where the model does not use them.
        if (self.tests is None) != (self.peak_mpa is None):
            raise BadInput(
                inputs("tests", "peak"), " go together: all tests, and the stress that they passed."
            )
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

    def with_kinetics(self, kinetics: Kinetics) -> Self:
        """The bounds of a fatigue fit count as ranges in the proof test."""
        n_values, b_values = [n for n, _ in kinetics.at_bounds], [b for _, b in kinetics.at_bounds if b]
        return replace(
            self,
            n=kinetics.n,
            b_mpa2_s=kinetics.b_mpa2_s,
            n_range=kinetics.n_range or ((min(n_values), max(n_values)) if n_values else None),
            b_range_mpa2_s=kinetics.b_range_mpa2_s or ((min(b_values), max(b_values)) if b_values else None),
        )

    @property
    def named(self) -> ModelName:
        return self.model or "weibull"

    @property
    def weighs_models(self) -> bool:
        """A flag that fixes part of a Weibull names that model."""
        of_a_weibull = self.method == "rank" or self.shape is not None or self.truncate_mpa is not None
        return self.model == "auto" or (self.model is None and not of_a_weibull)

    @property
    def b_range(self) -> Bounds | None:
        """In MPa²·s; None if B is known."""
        return self.b_range_mpa2_s or (None if self.b_mpa2_s else ANY_B_MPA2_S)

    @property
    def laws(self) -> list[PowerLaw]:
        """`law`, and then others that cover the ranges of n and B."""
        best = self.law
        low, high = self.b_range or (best.b_mpa2_s, best.b_mpa2_s)
        b_values = {low or SMALL_B_MPA2_S, high, *(b for b in _DECADES_OF_B_MPA2_S if low < b < high)}
        others = (PowerLaw(n, b) for n in sorted({best.n, *(self.n_range or ())}) for b in sorted(b_values))
        return [best, *(law for law in others if law != best)]

    @property
    def law(self) -> PowerLaw:
        """As given, with typical values for what is not."""
        return PowerLaw(
            TYPICAL_N if self.n is None else self.n,
            TYPICAL_B_MPA2_S if self.b_mpa2_s is None else self.b_mpa2_s,
        )
