"""`llt lots`: the flaws per km of each lot, whether lots differ, and what the proof break rate predicts."""

from dataclasses import dataclass

import numpy as np

from analysis.strength.lots import BreakRateCorrelation, LotSpread, compare_lots, correlate_break_rate
from tester.record.result_columns import Results
from tester.study.comparison.groups import Sorter, p_value_of, sorters
from tester.study.strength.lots import DEFAULT_STRESS_MPA, LotCounts, LotUnit, count_lots
from tester.study.wording import figure, p_text


@dataclass(frozen=True)
class LotSurvey(LotCounts):
    """The flaws of each lot, with the spread between lots and their correlation with the proof break rate."""

    spread: LotSpread | None
    """Its p-value is that of `llt compare`, at the same stress."""
    correlation: BreakRateCorrelation | None

    def findings(self) -> list[str]:
        """One sentence on the spread, and one on the break rate."""
        return [_on_the_spread(self.spread, self.by), _on_the_break_rate(self.correlation, self.by)]


def survey_lots(
    results: Results,
    stress_mpa: float = DEFAULT_STRESS_MPA,
    by: LotUnit | None = None,
    shared: list[Sorter] | None = None,
) -> LotSurvey:
    """Counts and compares the lots, or the reels if there is only one lot.

    Several surveys of the same tests can save time by sharing their `sorters`.
    """
    counts = count_lots(results, stress_mpa, by)
    flaws, km = [lot.flaws for lot in counts.lots], [lot.tested_km for lot in counts.lots]
    spread = None
    if len(flaws) > 1 and any(flaws):
        found = [each.groups(counts.by).comparison for each in shared or sorters(results, stress_mpa)]
        spread = compare_lots(flaws, km, p_value=p_value_of(found))
    rates = np.array([lot.proof_breaks_per_km for lot in counts.lots], dtype=float)
    return LotSurvey(**vars(counts), spread=spread, correlation=correlate_break_rate(rates, flaws, km))


def _on_the_spread(spread: LotSpread | None, by: LotUnit) -> str:
    if spread is None:
        return f"Nothing to compare: this needs two {by}s, and at least one break at or below the stress."
    pooled = f"Together they have {figure(spread.pooled_per_km, 3)} flaws per km."
    if not spread.differ:
        return f"No difference between the {by}s is shown ({p_text(spread.p_value)}). {pooled}"
    said = f"The {by}s differ ({p_text(spread.p_value)}). {pooled}"
    if round(spread.cautious_factor, 2) == 1:
        return f"{said} Their counts are alike, but their breaks come at different stresses."
    return (
        f"{said} A poor {by}, the worst of about twenty, has {figure(spread.cautious_per_km, 3)} per km: "
        f"{spread.cautious_factor:.2f} times as many."
    )


def _on_the_break_rate(correlation: BreakRateCorrelation | None, by: LotUnit) -> str:
    if correlation is None:
        return f"The proof break rate cannot be judged: this needs four {by}s with known, different rates."
    low, high = correlation.r_bounds
    verdict = (
        "The break rate is a worse predictor than that"
        if correlation.p_value < 0.05
        else "These data do not show that the break rate is a worse predictor than that"
    )
    return (
        f"Proof break rate against flaws per km: r = {correlation.r:.2f} [{low:.2f}, {high:.2f}]. "
        "With so few flaws, even a perfect predictor would give only r = "
        f"{correlation.r_if_proportional:.2f}. "
        f"{verdict} ({p_text(correlation.p_value)})."
    )
