"""How much fiber to test to show one claim: `tester.plan`, and the result that it shares with `llt plan`."""

import math
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

from analysis import plan_testing
from analysis.arrays import require_positive
from analysis.strength.bending import equivalent_length_ratio
from analysis.strength.counting import CountBound
from analysis.strength.model_free import Count
from analysis.strength.planning import Plan
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.study.blocks import Block, TextTable
from tester.study.keywords import Source, SourceKeywords, answered, refuse_unknown
from tester.study.prediction.by_count import count_below, count_bound, plan_by_count, untested
from tester.study.prediction.damage import find_damage, lowest_proof_level
from tester.study.result import Result
from tester.study.selection import Selection
from tester.study.strength import observe
from tester.study.strength.observations import not_reached
from tester.study.strength.options import GivenConditions, GrowthConstants
from tester.study.strength.source import load_tests
from tester.study.wording import figure, length_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_M_A_DAY = 14_000.0
"""The metres that a rig usually tests in a day, with the time lost to breaks."""


@dataclass(frozen=True)
class PlanQuestion:
    """How much fiber must be tested to show this claim? The fields are the keywords of `plan`."""

    length_m: float
    probability: float
    stress_mpa: float | None = None
    confidence: float = 0.95
    breaks: int = 0
    bend: bool = False
    shape: float | None = None
    speed_m_day: float = USUAL_M_A_DAY

    @property
    def tensile_length_m(self) -> float:
        """The length in tension that fails as often as the claim's."""
        if self.bend != (self.shape is not None):
            raise BadInput(
                Input("bend"),
                " and ",
                Input("shape"),
                " go together: a bend's equivalent tensile length depends on the slope.",
            )
        if self.shape is None:
            return self.length_m
        require_positive(shape=self.shape)
        return self.length_m * equivalent_length_ratio(self.shape)

    def answer(self, results: Results | None, hints: FileHints, selection: Selection) -> "ClaimPlan":
        """Makes the plan. `results` are the tests so far, if there are any."""
        require_positive(length_m=self.tensile_length_m, speed_m_day=self.speed_m_day)
        if results is None:
            hints.refuse_for("SOURCE", "not given", but=("gauge",))
            if selection or self.stress_mpa:
                raise BadInput(Input("stress"), " and a choice of tests cannot apply without SOURCE.")
            return ClaimPlan(
                asked=self, count=None, bound=untested(self.length_m, hints.gauge_m, self.breaks)
            )
        if self.stress_mpa is None or self.breaks:
            raise BadInput(
                "With the tests so far, give the claim's ",
                Input("stress"),
                ", and not ",
                Input("breaks"),
                ": the breaks are counted from those tests.",
            )
        given = GivenConditions()
        damaged = bool(find_damage(results, given, GrowthConstants()))
        chosen, _, on_levels = lowest_proof_level(results, given, damaged)
        seen = observe(chosen)
        if not (count := count_below(seen, self.stress_mpa)).tested_m:
            raise not_reached(self.stress_mpa)
        found = ClaimPlan(
            asked=self, count=count, bound=count_bound(seen, [(self.length_m, self.stress_mpa)])
        )
        too_many = (
            "Breaks so far are more frequent than the claim allows, so more testing is unlikely to show it."
        )
        return replace(
            found,
            warnings=(*on_levels, *seen.warnings, *[too_many] * math.isinf(found.needed.likely_remaining_m)),
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class ClaimPlan(Result):
    """The fiber that is still to test, with and without independent flaws."""

    asked: PlanQuestion
    count: Count | None
    """The breaks and the length tested so far. None before any test."""
    bound: CountBound

    @property
    def needed(self) -> Plan:
        """The length to test if flaws are independent."""
        asked = self.asked
        if self.count is None:
            return plan_testing(
                asked.tensile_length_m, asked.probability, asked.confidence, breaks=asked.breaks
            )
        return plan_by_count(self.count, asked.tensile_length_m, asked.probability, asked.confidence)

    def lengths_m(self) -> dict[str, float]:
        """The metres that are still to test, under each assumption."""
        asked, independent_m = self.asked, self.needed.remaining_m
        once, nightly = (
            self.bound.plan(asked.probability, asked.confidence, any_time=each).remaining_m
            for each in (False, True)
        )
        return {
            "if flaws are independent": independent_m,
            "from the counts alone": max(once, independent_m),
            "the same, read every night": nightly,
        }

    def figures(self) -> dict[str, Any]:
        asked, needed = self.asked, self.needed
        keys = ("test_length_m", "test_length_by_count_m", "test_length_nightly_m")
        return dict(zip(keys, self.lengths_m().values(), strict=True)) | {
            "rig_time_days": self._days(needed.remaining_m),
            "total_length_m": needed.total_m,
            "likely_test_length_m": needed.likely_remaining_m,
            "tested_m": self.count.tested_m if self.count else 0.0,
            "breaks": self.count.flaws if self.count else asked.breaks,
            "equivalent_tensile_length_m": asked.tensile_length_m,
            "probability": asked.probability,
            "confidence": asked.confidence,
        }

    def blocks(self) -> list[Block]:
        asked, needed, count = self.asked, self.needed, self.count
        allowed = (
            f"at most {asked.breaks:,} breaks" if asked.breaks else f"no {'further ' * bool(count)}break"
        )
        said: list[Block] = [
            f"To show a failure probability of at most {asked.probability:g} for "
            f"{length_text(asked.length_m)}"
            f"{' in a bend' * asked.bend}, at {100 * asked.confidence:g} % confidence:",
            "",
            TextTable(
                [[label, self._effort(each)] for label, each in self.lengths_m().items()], numbers=False
            ),
            f"That is the length still to test, if it has {allowed} at or below the stress.",
        ]
        if count:
            said.append(
                f"So far: {length_text(count.tested_m)}. Breaks at or below the stress: {count.flaws:,}."
            )
        if needed.remaining_m < needed.likely_remaining_m < math.inf:
            said.append(
                "If breaks go on at the same rate, the first line becomes "
                f"{self._effort(needed.likely_remaining_m)}."
            )
        return [
            *said,
            "The second line allows for flaws that lie close together, as in a scuff. "
            "The third also stays valid if it is checked every night.",
        ]

    def plot(self) -> "Figure":
        from tester.study.plots.plan import plan_plot

        return plan_plot(
            self.asked.probability,
            lambda probability: replace(self, asked=replace(self.asked, probability=probability)).lengths_m(),
        )

    def _days(self, length_m: float) -> float:
        speed = self.asked.speed_m_day
        return length_m / speed if speed else math.inf if length_m else 0.0

    def _effort(self, length_m: float) -> str:
        if not length_m:
            return "nothing more"
        return f"{length_text(length_m)}, {figure(self._days(length_m), 3)} days of rig time"


def plan(
    source: Source | None = None,
    *,
    length_m: float,
    probability: float,
    stress_mpa: float | None = None,
    confidence: float = PlanQuestion.confidence,
    breaks: int = 0,
    bend: bool = False,
    shape: float | None = None,
    speed_m_day: float = USUAL_M_A_DAY,
    **keywords: Unpack[SourceKeywords],
) -> ClaimPlan:
    """Finds how much fiber to test to show a claim, as `llt plan` does without a config.

    Args:
        source: A store's path or URL, or a file, with the tests so far.
        length_m: The length in service, in metres.
        probability: The failure probability that is to be shown.
        stress_mpa: The stress of the claim, in MPa. It is needed with a source.
        confidence: The one-sided confidence level.
        breaks: Without a source, allows for this many breaks at or below the stress.
        bend: The length is bent. It needs `shape`.
        shape: The Weibull slope, for a bend.
        speed_m_day: The metres that the rig tests in a day.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Example:
        >>> round(tester.plan(length_m=1, probability=1e-5).to_dict()["test_length_m"] / 1000)
        300
    """
    refuse_unknown(keywords, SourceKeywords)
    asked = PlanQuestion(length_m, probability, stress_mpa, confidence, breaks, bend, shape, speed_m_day)

    def answer(hints: FileHints, chosen: Selection) -> ClaimPlan:
        return asked.answer(
            None if source is None else load_tests(os.fspath(source), hints, chosen), hints, chosen
        )

    return answered(keywords, answer)
