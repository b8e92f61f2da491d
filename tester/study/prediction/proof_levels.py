"""Proof levels side by side, for fiber as it is drawn today: what each would cost and allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from analysis import Model, ProofTest, Screened, Weibull
from analysis.arrays import require_positive
from analysis.lifetime.curves import POWER
from analysis.strength.blend import Blend
from analysis.strength.proof_tested import lowered_to_allow
from analysis.strength.screens import Reproofed
from tester.errors import BadInput
from tester.messages import inputs
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import LEAST_STRESS_MPA, Answer, Headline
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import Glass
from tester.study.prediction.safe_stress import SafeStressQuestion, StressLimit
from tester.study.result import drawn_later
from tester.study.strength.conditions import shared
from tester.study.strength.proof import missing_proof_inputs, proof_test_of

REEL_LENGTH_M = 25e3
MOST_LEVELS = 30
_TIMES_TODAYS = (1.0, 1.25, 1.5, 2.0)
_SAME_LEVEL = 0.005
"""Levels within this share count as the same: 100 kpsi is often written as 690 MPa."""
_SLOPES_TRIED = 4
"""The allowed stress hardly changes with the slope near the worst one, so a few slopes find it to 0.1 %."""
_FIGURES = (
    "breaks_per_km",
    "breaks_per_km_bounds",
    "reel_yield",
    "reel_yield_bounds",
    "stress_mpa",
    "design_to",
)
_BELOW = (
    "is below today's level. The flaws that would survive it broke in today's proof test, so they were "
    "never measured."
)
_ABOVE = "would break flaws that are stronger than the tests reach. To judge it, test to a higher peak."
_FALLS = (
    "A higher level shows a lower stress here, because the tests say less about the flaws that it leaves."
)


@dataclass(frozen=True)
class ProofLevelsQuestion:
    """What if the same fiber were proof-tested at another stress, for the same time?"""

    target: SafeStressQuestion
    levels_mpa: Sequence[float] = ()
    """The proof stresses to compare. By default today's, and up to twice that."""
    reel_length_m: float = REEL_LENGTH_M

    def __post_init__(self) -> None:
        require_positive(reel_length=self.reel_length_m, level=min(self.levels_mpa, default=1.0))
        if len(self.levels_mpa) > MOST_LEVELS:
            raise BadInput(f"Give at most {MOST_LEVELS} levels.")

    def answer(self, flaws: Flaws) -> Answer:
        """Answers the target at today's proof level, and adds a row for each level."""
        if missing := missing_proof_inputs(flaws.conditions):
            raise BadInput(
                "To compare proof levels, today's proof test must be known. Give ", inputs(*missing), "."
            )
        today, asked = self.target.answer(flaws), self.target
        limit = StressLimit(
            asked, flaws, flaws.growth.in_service([asked.climate]), Glass.of(flaws, asked.diameter_um)
        )
        proofs = [proof_test_of(flaws.conditions, law) for law in flaws.growth.constants.laws]
        levels_mpa = sorted(set(self.levels_mpa)) or [times * proofs[0].stress_mpa for times in _TIMES_TODAYS]
        rows = [self._level(limit, today, proofs, each) for each in levels_mpa]
        for row in rows:
            if not (flaws.estimated and (row["stress_mpa"] or 0.0) >= LEAST_STRESS_MPA):
                row["stress_mpa"] = None
        falls = any(
            row["design_to"] and (row["design_to"]["value"] or 0.0) < (today.value or 0.0) for row in rows
        )
        todays = shared(flaws.seen.results.batches_present(), "proof_breaks_per_km") if flaws.seen else None
        notes: list[Block] = [
            str(flaws.damage or ""),
            " " * bool(flaws.damage),
            self._table(rows),
            _FALLS * falls,
            *(f"{words.stress_words(row['proof_stress_mpa'])} {row['note']}" for row in rows if row["note"]),
            f"The yield is the share of today's unbroken reels of {wording.length_text(self.reel_length_m)} "
            "that would also pass the higher level. Brackets hold 95 % confidence bounds. Each allowed "
            "stress has the same assumptions as the first figure.",
            f"Today's proof test has {wording.rough(1000 * todays)} breaks per 1,000 km." if todays else "",
            "A higher level does not remove damage that comes after it." * bool(flaws.damage),
            *words.data_and_assumptions(flaws, today.headline),
            limit.advice(limit.width()),
        ]
        kept = {key: today.data[key] for key in ("damage", "assumptions", "probability_by_count")}
        return replace(
            today,
            title=f"{today.title}, at today's proof level",
            notes=tuple(filter(None, notes)),
            data=kept
            | {
                "proof_stress_mpa": proofs[0].stress_mpa,
                "proof_breaks_per_km": todays,
                "reel_length_m": self.reel_length_m,
                "levels": rows,
            },
            rows=[row | {"design_to": row["design_to"] and row["design_to"]["value"]} for row in rows],
            draw=drawn_later("designs:proof_levels_plot", today.title, rows, bool(flaws.damage)),
        )

    def _level(
        self, limit: StressLimit, today: Answer, proofs: Sequence[ProofTest], level_mpa: float
    ) -> dict[str, Any]:
        """One row of the table.

        `proofs` is today's proof test, for the best n and B and then over their ranges.
        """
        flaws, row = limit.flaws, {"proof_stress_mpa": level_mpa, **dict.fromkeys(_FIGURES), "note": None}
        times = level_mpa / proofs[0].stress_mpa
        if abs(times - 1) <= _SAME_LEVEL:
            same = (0.0, (0.0, 0.0), 1.0, (1.0, 1.0), today.data["stress_mpa"], today.headline.as_json())
            return row | dict(zip(_FIGURES, same, strict=True))
        if times < 1:
            return row | {"note": _BELOW}
        raised = [replace(each, stress_mpa=level_mpa) for each in proofs]
        cuts_mpa = [Reproofed(flaws.model, old, new).cut_mpa for old, new in zip(proofs, raised, strict=True)]
        if max(cuts_mpa) > (flaws.conditions.highest_stress_mpa or math.inf):
            return row | {"note": _ABOVE}

        def per_km(model: Model, cut_mpa: float) -> float:
            return 1000 * limit.glass.surface * float(model.flaws_per_m(cut_mpa))

        best = per_km(flaws.model, cuts_mpa[0]) if flaws.strength else None
        at_most = partial(per_km, cut_mpa=max(cuts_mpa))
        worst, bounds = flaws.worst(at_most, 1), None
        if flaws.region:
            at_least = partial(per_km, cut_mpa=min(cuts_mpa))
            bounds = min(at_least(flaws.region.extreme(at_least, -1)), best or 0.0), at_most(worst)
        headline, stress_mpa = today.headline, today.data["stress_mpa"]
        if not flaws.damage:
            cleared = [lowered_to_allow(math.inf, each) for each in raised]
            weakest_mpa = min(
                limit.strength_mpa(Reproofed(model, old, new))
                for old, new in zip(proofs, cleared, strict=True)
                for model in ([worst] if flaws.strength else _unseen_modes(flaws, worst, old, new))
            )
            value, law = limit.least(weakest_mpa)
            headline = Headline.of(flaws, "stress_mpa", value, None, limit.growth.conditions(), law)
            best_mpa = limit.strength_mpa(Reproofed(flaws.model, proofs[0], raised[0]))
            stress_mpa = limit.by_law(best_mpa, limit.with_small_b(limit.growth.kinetics))[POWER]

        def whole(breaks_per_km: float) -> float:
            return math.exp(-breaks_per_km * self.reel_length_m / 1000)

        yields = None if best is None else whole(best), bounds and (whole(bounds[1]), whole(bounds[0]))
        return row | dict(zip(_FIGURES, (best, bounds, *yields, stress_mpa, headline.as_json()), strict=True))

    def _table(self, rows: Sequence[dict[str, Any]]) -> TextTable:
        def cell(row: dict[str, Any], key: str, scale: float) -> str:
            best, bounds = row[key], row[f"{key}_bounds"]
            ends = wording.interval(bounds and (scale * bounds[0], scale * bounds[1]), 2)
            return ("–" if best is None else wording.rough(scale * best)) + ends

        def cells(row: dict[str, Any]) -> list[str]:
            if row["note"]:
                return ["cannot tell"] * 3
            allowed = words.stress_words(value) if (value := row["design_to"]["value"]) else "none"
            return [cell(row, "breaks_per_km", 1000), cell(row, "reel_yield", 100), allowed]

        headings = ["Proof stress", "Added breaks per 1,000 km", "Yield, %", "Allowed stress"]
        return TextTable(
            [headings, *([words.stress_words(row["proof_stress_mpa"]), *cells(row)] for row in rows)]
        )


def _unseen_modes(flaws: Flaws, most: Model, today: ProofTest, higher: ProofTest) -> list[Model]:
    """If nothing broke: single Weibull modes that have as many flaws as `most` at the highest stress tested.

    No break gives the slope, so each is tried, from the least to the one that puts most flaws just above the
    higher level. A mixture of modes cannot put more there.
    """
    top_mpa, least = flaws.conditions.highest_stress_mpa or math.inf, flaws.least_slope or 1.0
    strongest_mpa = float(today.original_strength(top_mpa))
    steepest = 1 / max(math.log(strongest_mpa / higher.cutoff_mpa), 1e-3)
    slopes = np.unique(np.linspace(least, max(least, steepest), _SLOPES_TRIED)).tolist()
    modes = [Screened(Weibull(slope, strongest_mpa, 1.0), today) for slope in slopes]
    return [
        Blend((each,), factor=float(most.flaws_per_m(top_mpa) / each.flaws_per_m(top_mpa))) for each in modes
    ]
