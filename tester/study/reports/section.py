"""All that the nightly report says about one kind of fiber."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import InvalidInput, NoEstimate
from tester.errors import BadInput, CouldNotDo
from tester.settings.nightly import NightlySettings
from tester.study.comparison.groups import sorters
from tester.study.comparison.lots import LotSurvey, survey_lots
from tester.study.reports.break_map import BreakMap, break_map
from tester.study.reports.claims import Claim, assess_claim
from tester.study.reports.fitted import Fitted, fit_for_report
from tester.study.reports.groups import Group, Kind
from tester.study.reports.lot_trend import LotHistory, lot_history
from tester.study.reports.tally import Tally, tally
from tester.study.strength.lots import LEFT_OUT, Lot, LotUnit
from tester.study.strength.observations import loss_warnings
from tester.study.strength.saved import as_json

LATEST_REELS, WORST_REELS = 16, 4


@dataclass(frozen=True)
class ReelRow:
    """One reel's row in the nightly report."""

    name: str
    lot: str
    new: bool
    tally: Tally
    flaws: Lot | None
    map: BreakMap | None


@dataclass(frozen=True)
class FiberSection:
    """The nightly report's section on one kind of fiber."""

    kind: Kind
    total: Tally
    added: Tally
    fitted: Fitted
    claims: list[Claim]
    surveys: dict[LotUnit, LotSurvey]
    """By reel; and by lot and by rig where there are several."""
    lots_over_time: LotHistory
    reels: list[ReelRow]
    """The latest, and then the worst of the others."""
    reel_count: int
    warnings: list[str]
    unusual_warnings: list[str]
    """The warnings beyond the void tests, unmeasured breaks and lower peaks that any long record has."""

    def as_json(self) -> dict[str, Any]:
        strength = self.fitted.strength
        return {
            "name": self.kind.name,
            **asdict(self.kind),
            **asdict(self.total),
            "added": asdict(self.added),
            "fit": strength and as_json(strength),
            "no_fit": self.fitted.why_none or None,
            "applications": [claim.as_json() for claim in self.claims],
            **{f"by_{by}": survey for by, survey in self.surveys.items()},
            "warnings": self.warnings,
        }


def analyse(group: Group, settings: NightlySettings) -> FiberSection:
    """Fits one kind of fiber, assesses its claims, and surveys its lots and reels."""
    surveys, survey_warnings = _surveys(group, settings.flaws_below_mpa)
    total, added = tally(group.results), tally(group.results, slice(group.first_new, None))
    fitted = fit_for_report(group.results, settings)
    claims, claim_warnings = assess_claims(group.kind, fitted, settings)
    warnings = list(dict.fromkeys([*fitted.warnings, *claim_warnings, *survey_warnings]))
    routine = {*loss_warnings(group.results), *(each for each in warnings if each.startswith(LEFT_OUT))}
    damage = [str(fitted.flaws.damage)] if fitted.flaws and fitted.flaws.damage else []
    return FiberSection(
        kind=group.kind,
        total=total,
        added=added,
        fitted=fitted,
        claims=claims,
        surveys=surveys,
        lots_over_time=lot_history(group),
        reels=_reel_rows(group, surveys.get("reel")),
        reel_count=len({batch.reel for batch in group.results.batches_present()}),
        warnings=warnings,
        unusual_warnings=list(dict.fromkeys([*damage, *(each for each in warnings if each not in routine)])),
    )


def assess_claims(kind: Kind, fitted: Fitted, settings: NightlySettings) -> tuple[list[Claim], list[str]]:
    """The claim of each application that fits this kind of fiber, and a warning where none can be made."""
    if fitted.flaws is None:
        return [], []
    if fitted.flaws.conditions.test_rate_mpa_s is None:
        return [], [
            "These tests record no loading rate, so no life is predicted. Set test_rate in [nightly]."
        ]
    claims, warnings = [], []
    for application in settings.assessed:
        if application.fiber_type in (None, kind.fiber_type):
            try:
                claims.append(assess_claim(application, fitted.flaws))
            except (NoEstimate, InvalidInput, BadInput) as error:
                warnings.append(f"{application.name}: {error}")
    return claims, warnings


def _surveys(group: Group, stress_mpa: float) -> tuple[dict[LotUnit, LotSurvey], list[str]]:
    batches = group.results.batches_present()
    groupings: list[LotUnit] = ["reel", "lot", "rig"]
    try:
        shared = sorters(group.results, stress_mpa)
        surveys = {
            by: survey_lots(group.results, stress_mpa, by, shared)
            for by in groupings
            if by == "reel" or len({getattr(batch, by) for batch in batches}) > 1
        }
    except CouldNotDo:
        return {}, [
            f"The tests do not reach {stress_mpa:g} MPa. For flaws per km, lower flaws_below in [nightly]."
        ]
    return surveys, list(surveys["reel"].warnings)


def _reel_rows(group: Group, survey: LotSurvey | None) -> list[ReelRow]:
    results = group.results
    last_row = np.full(len(results.batches), -1)
    ends = np.flatnonzero(np.diff(results.batch, append=np.int32(-1)))
    np.maximum.at(last_row, results.batch[ends], ends)
    latest_first = [index for index in np.argsort(-last_row) if last_row[index] >= 0]
    latest_batch: dict[str, int] = {}
    for index in latest_first:
        latest_batch.setdefault(results.batches[index].reel, index)
    flaws = {lot.name: lot for lot in survey.lots} if survey else {}
    names = list(latest_batch)
    others = sorted(
        names[LATEST_REELS:], key=lambda name: -flaws[name].flaws_per_km_bounds[0] if name in flaws else 0
    )
    shown = names[:LATEST_REELS] + others[:WORST_REELS]
    reel_of_batch = np.array(
        [shown.index(each.reel) if each.reel in shown else -1 for each in results.batches]
    )
    of_shown = results.select((reel_of_batch >= 0)[results.batch]) if len(names) > len(shown) else results
    rows = []
    for place, name in enumerate(shown):
        reel, batch = of_shown.select((reel_of_batch == place)[of_shown.batch]), latest_batch[name]
        new = bool(last_row[batch] >= group.first_new)
        rows.append(
            ReelRow(name, results.batches[batch].lot, new, tally(reel), flaws.get(name), break_map(reel))
        )
    return rows
