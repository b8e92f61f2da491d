"""All that a test report says, from one instant of the store."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from analysis import NoEstimate
from tester.errors import CouldNotDo
from tester.messages import Message
from tester.record.result_columns import Results
from tester.record.store import Store
from tester.settings.config import Config
from tester.settings.nightly import NightlySettings
from tester.settings.report import ReportSettings, Specification
from tester.study.prediction.answer import Answer
from tester.study.prediction.bends import BendsQuestion
from tester.study.prediction.flaws import Flaws
from tester.study.reports.break_map import BreakMap, Mark, break_map, weakest_breaks
from tester.study.reports.claims import Claim, assess_claim
from tester.study.reports.customer.alarms import ReelAlarm, alarms_on
from tester.study.reports.customer.changes import Change, changes_to
from tester.study.reports.customer.circumstances import Circumstances, circumstances_of
from tester.study.reports.customer.logo import embedded_logo
from tester.study.reports.customer.specification import Conformity, judge
from tester.study.reports.customer.subject import Subject, Unit
from tester.study.reports.customer.uncertainty import Uncertainty, stress_uncertainty
from tester.study.reports.fitted import Fitted, fit_for_report
from tester.study.reports.tally import Tally, tally
from tester.study.strength.lots import LEFT_OUT, Lot, LotCounts, count_lots
from tester.study.wording import figure, range_text
from tester.version import full_version

_BREAKS_LISTED = 8


@dataclass(frozen=True)
class ReelLine:
    """One reel's row in the report's table of reels."""

    name: str
    tally: Tally
    flaws: Lot | None
    map: BreakMap | None


@dataclass(frozen=True)
class CustomerReport:
    """Everything that the page of a customer's test report shows."""

    made_at: datetime
    version: str
    settings: ReportSettings
    logo: str | None
    subject: Subject
    circumstances: Circumstances
    tally: Tally
    flaws: Lot | None
    flaws_left_out: list[str]
    """What lower peaks keep out of that figure."""
    flaws_below_mpa: float
    fitted: Fitted
    weakest: list[Mark]
    reels: list[ReelLine]
    alarms: list[ReelAlarm]
    uncertainty: Uncertainty
    bends: Answer | None
    conformity: Conformity | None
    changes: list[Change]
    model_settings: dict[str, str]
    """The settings of the fit and the predictions, in words."""

    @property
    def open_alarms(self) -> list[ReelAlarm]:
        """The alarms that the customer is told of."""
        return [each for each in self.alarms if each.bears_on_results]

    def for_the_lab(self) -> list[str]:
        """Every alarm and warning, also those that the page leaves out."""
        alarms = [Message(f"Alarm {each.kind}: ", each.messages[-1]) for each in self.alarms]
        return [*alarms, *self.fitted.warnings]


def customer_report(
    view: Store, subject: Subject, config: Config, accepted: Collection[str]
) -> CustomerReport:
    """Works out the report of a reel or a lot. `accepted` are the kinds of alarm found harmless."""
    settings, weak_mpa = config.report, config.nightly.flaws_below_mpa
    logo = embedded_logo(settings.logo) if settings.logo else None
    names = subject.reel_names or [subject.name]
    results = view.results(names)
    if not len(results):
        raise CouldNotDo(f"{subject.unit.capitalize()} {subject.name!r} has no tests yet.")
    if (in_study := results.in_a_study()).all():
        raise CouldNotDo(
            f"{subject.unit.capitalize()} {subject.name!r} has only a fatigue study, and no tests of "
            "strength."
        )
    results = results.select(~in_study)
    circumstances = circumstances_of(view, names, results, config.rig.calibration_interval_s)
    alarms = alarms_on(view, names, circumstances, config.nightly, accepted)
    uncertainty = stress_uncertainty(
        circumstances, any(each.questions_the_signal for each in alarms), settings
    )
    fitted, conformity = fit_for_report(results, config.nightly), None
    flaws = fitted.flaws if fitted.flaws and fitted.flaws.conditions.test_rate_mpa_s else None
    turn = BendsQuestion(
        life_s=settings.life_s, probability=settings.turn_probability, radii_mm=settings.bend_radii_mm
    )
    if specification := settings.specification:
        claims = _claims(specification, flaws) if flaws else []
        conformity = judge(specification, results, claims, uncertainty, alarms)
    survey = _survey(results, weak_mpa, "lot")
    return CustomerReport(
        made_at=datetime.now(UTC),
        version=full_version(),
        settings=settings,
        logo=logo,
        subject=subject,
        circumstances=circumstances,
        tally=tally(results),
        flaws=survey.lots[0] if survey else None,
        flaws_left_out=[each for each in survey.warnings if each.startswith(LEFT_OUT)] if survey else [],
        flaws_below_mpa=weak_mpa,
        fitted=fitted,
        weakest=weakest_breaks(results, _BREAKS_LISTED),
        reels=_reel_lines(results, names, weak_mpa),
        alarms=alarms,
        uncertainty=uncertainty,
        bends=turn.answer(flaws) if flaws and settings.advises else None,
        conformity=conformity,
        changes=changes_to(view, subject.reels, with_break_rate=settings.proof_break_rate),
        model_settings=_model_settings(config.nightly),
    )


def _model_settings(settings: NightlySettings) -> dict[str, str]:
    rate_mpa_s = settings.test_rate_mpa_s
    return {
        "Model of strength": "chosen from the data" if settings.model == "auto" else settings.model,
        "Least Weibull slope": figure(settings.least_slope),
        "Law of crack growth": settings.law or "the most severe",
        "B, in MPa²·s": range_text(settings.b_range_mpa2_s)
        if settings.b_range_mpa2_s
        else figure(settings.b_mpa2_s),
        "Loading rate, where not recorded": f"{figure(rate_mpa_s)} MPa/s" if rate_mpa_s else "",
    }


def _claims(specification: Specification, flaws: Flaws) -> list[Claim]:
    """Assesses each application as the nightly report does. One with no prediction is left out."""
    claims = []
    for application in specification.application:
        with suppress(NoEstimate):
            claims.append(assess_claim(application, flaws, with_limits=False))
    return claims


def _reel_lines(results: Results, names: list[str], weak_mpa: float) -> list[ReelLine]:
    survey, lines = _survey(results, weak_mpa, "reel"), []
    flaws = {lot.name: lot for lot in survey.lots} if survey else {}
    for name in sorted(names):
        its = results.select(np.array([batch.reel == name for batch in results.batches])[results.batch])
        lines.append(ReelLine(name, tally(its), flaws.get(name), break_map(its)))
    return lines


def _survey(results: Results, stress_mpa: float, by: Unit) -> LotCounts | None:
    try:
        return count_lots(results, stress_mpa, by)
    except CouldNotDo:
        return None
