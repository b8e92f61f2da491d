"""Whether fiber meets a target for its probability of failure."""

from dataclasses import dataclass
from enum import StrEnum

from analysis.arrays import Bounds


class Verdict(StrEnum):
    """How a failure probability compares with its target. `meaning` explains each in a sentence."""

    SHOWN = "shown by the tests"
    MET = "met by the model"
    RESTS = "rests on the proof test"
    OPEN = "not yet shown"
    DEPENDS = "depends on the law"
    FAILS = "not met"

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Verdict.SHOWN: "The counts alone show it, and that stays valid however often it is checked.",
    Verdict.MET: "The model meets it without relying on the proof test, but the counts alone do not show it.",
    Verdict.RESTS: "It holds only if nothing has damaged the fiber since its proof test.",
    Verdict.OPEN: "The tests neither show it nor rule it out.",
    Verdict.DEPENDS: "It is met under the power law of crack growth, but not under a more severe law.",
    Verdict.FAILS: "Even the lower confidence bound, under the mildest law, is above the target.",
}


@dataclass(frozen=True)
class VerdictBounds:
    """The bounds on a failure probability that decide a verdict. A bound is None if it is unknown."""

    headline: float | None
    by_count_at_any_time: float | None
    power_law: Bounds | None
    without_proof_test: float | None
    damaged: bool

    def verdict(self, target: float) -> Verdict:
        """Judges the target.

        Only the counts can show it, by a bound that stays valid when read every night.
        """
        if self.by_count_at_any_time is not None and self.by_count_at_any_time <= target:
            return Verdict.SHOWN
        low, high = self.power_law or (0.0, 1.0)
        if low > target:
            return Verdict.FAILS
        if high > target or self.damaged or self.headline is None:
            return Verdict.OPEN
        if self.headline > target:
            return Verdict.DEPENDS
        return Verdict.RESTS if (self.without_proof_test or 0.0) > target else Verdict.MET
