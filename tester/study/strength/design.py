"""The figure to design to, the condition on which it holds, and what keeps it from the estimate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analysis import ProofTest
from analysis.arrays import Bounds
from analysis.strength.span import Doubt
from tester.settings.fatigue import ANY_B_MPA2_S
from tester.study import wording
from tester.study.strength.fitting import Strength

_CAUSES = {
    Doubt.COUNTING: "the small number of breaks",
    Doubt.MODEL: "the weaker flaws that this length of testing could have missed",
    Doubt.FATIGUE: "the doubt about n and B",
    Doubt.CLUSTERING: "the clustering of the flaws",
    Doubt.LOTS: "the scatter between lots",
}
_REMEDIES = {Doubt.FATIGUE: "measure them", Doubt.LOTS: "predict for one lot"}
"""For the doubts that more kilometres do not lessen."""
_NARROW = 0.02
"""A bound this close to the estimate, as a share of it, has no cause worth naming."""


@dataclass(frozen=True)
class Width:
    """Why the cautious bound lies where it does."""

    shares: dict[Doubt, float]
    """Of the way from the estimate to the bound, in logarithms. Empty if they all but meet."""
    beyond_the_tests: bool

    @classmethod
    def of(cls, estimate: float, steps: Mapping[Doubt, float], sign: int, beyond_the_tests: bool) -> "Width":
        """`steps` are the cautious bound as each doubt is added; `sign` is 1 where more is cautious."""

        def level(value: float) -> float:
            return sign * math.log(min(max(value, wording.LEAST_PROBABILITY), 1e300))

        reached, gains = level(estimate), {}
        for doubt, bound in steps.items():
            gains[doubt] = max(level(bound) - reached, 0.0)
            reached += gains[doubt]
        whole = sum(gains.values())
        return cls(
            {doubt: gain / whole for doubt, gain in gains.items() if whole > _NARROW}, beyond_the_tests
        )

    @property
    def widest(self) -> Doubt | None:
        return max(self.shares, key=self.shares.__getitem__, default=None)

    @property
    def more_km_would_help(self) -> bool:
        lessened = sum(share for doubt, share in self.shares.items() if doubt not in _REMEDIES)
        return lessened >= 0.5 and not self.beyond_the_tests

    def __str__(self) -> str:
        if self.beyond_the_tests:
            return "The tests do not reach these stresses: it takes a higher peak, not more kilometres."
        if self.widest is None:
            return "The cautious bound is close to the estimate, so more kilometres would hardly move it."
        cause = f"The interval is wide mostly for {_CAUSES[self.widest]}"
        if self.more_km_would_help:
            return f"{cause}, and more kilometres would narrow it."
        remedy = _REMEDIES[max(_REMEDIES, key=lambda doubt: self.shares.get(doubt, 0.0))]
        return f"{cause}, and more kilometres would help little: {remedy}."

    def as_json(self) -> dict[str, Any]:
        return {"shares": self.shares, "widest": self.widest, "more_km_would_help": self.more_km_would_help}


@dataclass(frozen=True)
class Design:
    key: str
    """In JSON, of the figure."""
    value: float
    words: str
    """The value, such as "a safe stress of 140 MPa"."""
    conditions: list[str]
    bounded: bool = True
    """False where a model stands in for the tests."""

    @property
    def condition(self) -> str:
        *first, last = self.conditions
        return f"{', '.join(first)}{',' * (len(first) > 1)} and {last}" if first else last

    def __str__(self) -> str:
        if self.bounded:
            return f"Design to {self.words}, if {self.condition}."
        return (
            f"Estimate: {self.words}, if {self.condition}. To design to a bound, fit the tests by likelihood."
        )

    def as_json(self) -> dict[str, Any]:
        return {"key": self.key, "value": self.value, "condition": self.condition, "bounded": self.bounded}


def conditions_of(strength: Strength, *, with_law: bool = True) -> list[str]:
    """What the cautious bound assumes. `with_law` adds the n and B of the proof test's floor."""
    basis, screen = strength.basis, strength.screened and strength.screened.screen
    kind = strength.model.kind.replace("weibull", "Weibull")
    said = [f"the {kind} model is right"]
    if basis and basis.least_slope is not None:
        said = [f"no kind of flaw has a Weibull slope below {basis.least_slope:.2g}"]
    if not screen or (basis and not basis.behind_the_screen):
        return said
    if not isinstance(screen, ProofTest):
        return [f"no flaw lies below {wording.stress_text(screen.floor_mpa)}", *said]
    n_range, b_range = (basis.n_range, basis.b_range_mpa2_s) if basis else (None, None)
    law = law_conditions(screen.law.n, n_range, screen.law.b_mpa2_s, b_range) if with_law else []
    return ["no flaw arose after the proof test", *said, *law]


def law_conditions(
    n: float, n_range: Bounds | None, b_mpa2_s: float | None, b_range: Bounds | None
) -> list[str]:
    said = [f"n is {wording.span(n_range) if n_range else wording.rough(n)}"]
    if b_range and b_range != ANY_B_MPA2_S:
        said.append(f"B is {wording.span(b_range, wording.b_value)}")
    elif b_mpa2_s and not b_range:
        said.append(f"B is {wording.b_value(b_mpa2_s)}")
    return said


def basis_json(strength: Strength) -> dict[str, Any]:
    """What the bounds span, for `predict`, `life` and the reports alike."""
    basis = strength.basis
    return {
        "models_weighed": bool(basis and basis.least_slope is not None),
        "least_slope": basis and basis.least_slope,
        "n_range": basis and basis.n_range,
        "b_range_mpa2_s": basis and basis.b_range_mpa2_s,
        "flaw_factor": strength.flaw_factor,
    }
