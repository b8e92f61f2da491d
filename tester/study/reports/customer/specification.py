"""Pass or fail against a specification. A requirement that the tests leave open is neither."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy.special import gammaincinv

from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.settings.report import Specification
from tester.study.prediction.in_service import service_in_words
from tester.study.prediction.verdict import Verdict
from tester.study.reports.claims import Claim
from tester.study.reports.customer.alarms import ReelAlarm
from tester.study.reports.customer.uncertainty import Uncertainty
from tester.study.reports.tally import tally
from tester.study.strength.observations import LONG_GAUGE_M, usable_rows
from tester.study.wording import (
    counted,
    figure,
    kilometres,
    length_text,
    probability,
    stress_text,
)

_CONFIDENCE = 0.95


class Ruling(StrEnum):
    """The result for one requirement. The worst is listed first."""

    FAIL = "fail"
    OPEN = "not shown"
    PASS = "pass"


@dataclass(frozen=True)
class Requirement:
    """One requirement of a specification: what it asks, what the tests found, and the ruling."""

    asked: str
    found: str
    ruling: Ruling


@dataclass(frozen=True)
class Conformity:
    """The rulings on all requirements of a specification. The worst of them is the overall ruling."""

    name: str | None
    requirements: list[Requirement]
    reach: str = ""
    """What a pass shows of the fiber that was not tested."""

    @property
    def ruling(self) -> Ruling:
        rulings = {each.ruling for each in self.requirements}
        return next((each for each in Ruling if each in rulings), Ruling.OPEN)


def judge(
    specification: Specification,
    results: Results,
    claims: Sequence[Claim],
    uncertainty: Uncertainty,
    alarms: Sequence[ReelAlarm],
) -> Conformity:
    """Rules on each requirement. Nothing passes while an alarm bars a pass."""
    barred, clustered = (
        any(each.bars_a_pass for each in alarms),
        any(each.kind == "cluster" for each in alarms),
    )
    requirements = list(_on_stresses(specification, results, claims, uncertainty, clustered))
    on_stresses = bool(requirements)
    if least_m := specification.min_tested_m:
        tested_km = tally(results).tested_km
        ruling = Ruling.PASS if tested_km >= round(least_m / 1000, 9) else Ruling.OPEN
        asked = f"At least {length_text(least_m)} tested"
        requirements.insert(0, Requirement(asked, f"{kilometres(tested_km)}.", ruling))
    requirements = [
        replace(
            each, found=f"{each.found} But an alarm says that the figures may be wrong.", ruling=Ruling.OPEN
        )
        if barred and each.ruling is Ruling.PASS
        else each
        for each in requirements
    ]
    return Conformity(specification.name, requirements, _reach(tally(results).tested_km, on_stresses))


def _reach(tested_km: float, on_stresses: bool) -> str:
    sample = f"This pass rests on a sample: the {kilometres(tested_km)} that were tested."
    if not on_stresses:
        return f"{sample} Only a length is required, so it says nothing of the fiber that was not tested."
    return (
        f"{sample} The fiber that was not tested may still have weak flaws. The 95 % bounds hold for it only "
        "if it is like the sample."
    )


def _on_stresses(
    specification: Specification,
    results: Results,
    claims: Sequence[Claim],
    uncertainty: Uncertainty,
    clustered: bool,
) -> Iterator[Requirement]:
    if limit_mpa := specification.min_strength_mpa:
        yield _strength(results, limit_mpa, uncertainty.at(limit_mpa), clustered)
    if (most := specification.max_flaws_per_km) and (below_mpa := specification.flaws_below_mpa):
        yield _flaws(results, most, below_mpa, uncertainty.at(below_mpa), clustered)
    fiber_types = {batch.fiber_type for batch in results.batches_present()}
    by_application = {claim.application: claim for claim in claims}
    for each in specification.application:
        # Fiber of unstated type may be of the type that is meant.
        if each.fiber_type is None or fiber_types & {each.fiber_type, ""}:
            asked = (
                f"{each.name}: {service_in_words(each)}, with a failure probability of at most "
                f"{probability(each.probability)}"
            )
            yield _application(asked, by_application.get(each))


def _strength(results: Results, limit_mpa: float, uncertainty_mpa: float, clustered: bool) -> Requirement:
    asked, weakest_mpa = f"No break below {stress_text(limit_mpa)}", tally(results).weakest_break_mpa
    found = f"The weakest break is at {stress_text(weakest_mpa)}." if weakest_mpa else "Nothing broke."
    if weakest_mpa and weakest_mpa < limit_mpa - uncertainty_mpa:
        return Requirement(asked, found, Ruling.FAIL)
    if weakest_mpa and weakest_mpa < limit_mpa + uncertainty_mpa:
        why_open = f"That is within the uncertainty of ± {uncertainty_mpa:.0f} MPa."
    elif unknown := _unmeasured_below(results, limit_mpa + uncertainty_mpa):
        why_open = f"But {counted(unknown, 'length')} broke at an unknown stress."
    elif gentle := _passed_below(results, limit_mpa + uncertainty_mpa):
        why_open = f"But {counted(gentle, 'length')} passed a peak that is not clearly above the limit."
    elif not np.any(results.having(Outcome.PASS) | results.having(Outcome.BREAK)):
        why_open = "But no test was completed."
    else:
        return Requirement(
            asked, f"{found} {_on_the_untested(tally(results).tested_km, clustered)}", Ruling.PASS
        )
    return Requirement(asked, f"{found} {why_open}", Ruling.OPEN)


def _on_the_untested(tested_km: float, clustered: bool) -> str:
    """What a pass shows of the rest of the fiber, where no weaker flaw was found."""
    if not tested_km > 0:
        return "This says nothing of the fiber that was not tested."
    if clustered:
        return "The breaks cluster, so this sets no bound for the fiber that was not tested."
    most_per_km = float(gammaincinv(1, _CONFIDENCE)) / tested_km
    return (
        f"The fiber that was not tested may still have up to {figure(most_per_km, 2)} weaker flaws per km "
        "(95 % confidence)."
    )


def _flaws(
    results: Results, most_per_km: float, below_mpa: float, uncertainty_mpa: float, clustered: bool
) -> Requirement:
    """Rules on flaws per km. A break of uncertain stress counts toward neither a pass nor a fail.

    A length that broke may have held more flaws, so only lengths that withstood the stress count as clean.
    """
    asked = f"At most {figure(most_per_km)} flaws per km at or below {stress_text(below_mpa)}"
    broke, usable, stress_mpa = results.having(Outcome.BREAK), usable_rows(results), results.stress_mpa
    length_km, high_mpa = results.count * results.gauge_length_m / 1000, below_mpa + uncertainty_mpa
    if np.isnan(length_km[usable]).any():
        return Requirement(asked, "The gauge length is not recorded.", Ruling.OPEN)
    if usable.any() and broke[usable].all() and results.gauge_length_m[usable].min() >= LONG_GAUGE_M:
        return Requirement(asked, "Only breaks are on record, and no length that passed.", Ruling.OPEN)
    surely, seen, perhaps = (
        int(results.count.sum(where=broke & (stress_mpa <= mpa)))
        for mpa in (below_mpa - uncertainty_mpa, below_mpa, high_mpa)
    )
    perhaps += _unmeasured_below(results, high_mpa)
    flaws = counted(seen, "flaw").capitalize()
    if surely and (low := gammaincinv(surely, 1 - _CONFIDENCE) / length_km.sum(where=usable)) > most_per_km:
        return Requirement(
            asked, f"{flaws}: at least {figure(low, 3)} per km at 95 % confidence.", Ruling.FAIL
        )
    if not (withstood_km := float(length_km.sum(where=usable & (stress_mpa > high_mpa)))):
        return Requirement(asked, "No length has clearly withstood that stress.", Ruling.OPEN)
    high = float(gammaincinv(perhaps + 1, _CONFIDENCE)) / withstood_km
    uncertain = f", and perhaps {perhaps - seen:,} more" if perhaps > seen else ""
    found = f"{flaws}{uncertain}: at most {figure(high, 3)} per km at 95 % confidence."
    if clustered:
        return Requirement(
            asked, f"{found} But the breaks cluster, which that bound does not allow for.", Ruling.OPEN
        )
    return Requirement(asked, found, Ruling.PASS if high <= most_per_km else Ruling.OPEN)


def _application(asked: str, claim: Claim | None) -> Requirement:
    if claim is None:
        return Requirement(asked, "These tests allow no prediction.", Ruling.OPEN)
    rulings = {Verdict.SHOWN: Ruling.PASS, Verdict.MET: Ruling.PASS, Verdict.FAILS: Ruling.FAIL}
    figures = " ".join(f"{label}: {figure}." for label, figure in claim.answer.opening)
    found = f"{claim.verdict.capitalize()}. {figures}"
    return Requirement(asked, found, rulings.get(claim.verdict, Ruling.OPEN))


def _unmeasured_below(results: Results, stress_mpa: float) -> int:
    """Lengths that broke, and are not known to have borne the stress first."""
    bore_it = usable_rows(results) & (results.stress_mpa >= stress_mpa)
    return int(results.count.sum(where=results.unmeasured_break & ~bore_it))


def _passed_below(results: Results, stress_mpa: float) -> int:
    return int(results.count.sum(where=results.having(Outcome.PASS) & (results.stress_mpa < stress_mpa)))
