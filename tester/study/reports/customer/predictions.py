"""What a test report predicts: the specification's applications, and one turn at each bend radius."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

from analysis import NoEstimate
from tester.settings.nightly import Application
from tester.settings.report import ReportSettings
from tester.study.prediction.verdict import Verdict
from tester.study.reports.claims import Claim, assess_claim
from tester.study.reports.fitted import Fitted


@dataclass(frozen=True)
class Bend:
    radius_mm: float | None
    verdict: Verdict
    """Of this turn and all gentler ones, which hold more fiber."""


@dataclass(frozen=True)
class BendTable:
    turns: list[Claim]
    """The tightest first."""

    @property
    def design(self) -> Bend | None:
        return self._tightest(Verdict.SHOWN, Verdict.MET)

    @property
    def design_if_undamaged(self) -> Bend | None:
        """A tighter one, which holds only if nothing harmed the fiber after its proof test."""
        found = self._tightest(Verdict.SHOWN, Verdict.MET, Verdict.RESTS)
        return None if found == self.design else found

    def _tightest(self, *verdicts: Verdict) -> Bend | None:
        """`verdicts` are those that will do, the firmest first."""
        held = list(takewhile(lambda turn: turn.verdict in verdicts, reversed(self.turns)))
        if not held:
            return None
        weakest = max((turn.verdict for turn in held), key=verdicts.index)
        return Bend(held[-1].application.bend_radius_mm, weakest)


def bend_table(fitted: Fitted, settings: ReportSettings) -> BendTable:
    turns = (
        Application(
            name="One turn",
            length_m=2 * math.pi * radius_mm / 1000,
            bend_radius_mm=radius_mm,
            life_s=settings.life_s,
            probability=settings.turn_probability,
        )
        for radius_mm in sorted(set(settings.bend_radii_mm))
    )
    return BendTable(claims_for(turns, fitted))


def claims_for(applications: Iterable[Application], fitted: Fitted) -> list[Claim]:
    """As the nightly report assesses them. One that the tests allow no prediction for is left out."""
    if not (fitted.flaws and fitted.flaws.conditions.test_rate_mpa_s):
        return []
    claims = []
    for application in applications:
        with suppress(NoEstimate):
            claims.append(assess_claim(application, fitted.flaws, with_limits=False))
    return claims
