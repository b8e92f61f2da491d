"""An application as a report shows it: the answer of `risk`, and how much testing would show its target."""

from dataclasses import asdict, dataclass
from typing import Any

from analysis.lifetime.curves import POWER
from tester.settings.climate import ServiceClimate
from tester.settings.nightly import Application
from tester.study.prediction.answer import Answer
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import LoadedFiber
from tester.study.prediction.risk import RiskQuestion
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.prediction.verdict import Verdict
from tester.study.schedule.night_peak import Need

_LIMITS = ("stress_", "bend_radius_", "life_")
"""The keys that a claim's JSON takes from the answer for its allowed stress."""


@dataclass(frozen=True)
class Counted:
    """What the counts alone say of a claim, under one law of crack growth."""

    law: str
    strength_mpa: float
    """The service would break the flaws that test below this, for the worst n and B."""
    flaws: int
    """The breaks at or below that strength, with those of unknown stress."""
    tested_km: float
    remaining_km: float | None
    """To show the claim, if no more such breaks come. None if the tests stop at too low a stress."""
    likely_remaining_km: float | None
    """If they go on coming as they have; ∞ if they are too frequent."""
    probability_by_count: float


@dataclass(frozen=True)
class Claim:
    """An application of the fiber, with the answer to whether it meets its target."""

    application: Application
    answer: Answer
    peak_stress_mpa: float
    """Tension and bending together."""
    evidence: list[Counted]
    """Under the power law, and then under the law that asks for most."""
    allowed: Answer | None = None
    """The allowed stress and the life, for one load."""

    @property
    def verdict(self) -> Verdict:
        return Verdict(self.answer.data["verdict"])

    @property
    def need(self) -> Need:
        last = self.evidence[-1]
        return Need(self.application.name, last.strength_mpa, last.remaining_km, last.likely_remaining_km)

    def as_json(self) -> dict[str, Any]:
        asked, limits = self.application.model_dump(), self.allowed.to_dict() if self.allowed else {}
        return {
            "name": asked.pop("name"),
            "required": asked,
            **self.answer.to_dict(),
            **{key: value for key, value in limits.items() if key.startswith(_LIMITS)},
            "allowed_stress": limits.get("design_to"),
            "remaining_km": self.evidence[-1].remaining_km,
            "evidence": [asdict(each) for each in self.evidence],
        }


def assess_claim(application: Application, flaws: Flaws, *, with_limits: bool = True) -> Claim:
    """Answers whether the fiber meets the target of an application.

    `with_limits` adds the allowed stress and the life, which take most of the time.
    """
    fiber, allowed = LoadedFiber.of(flaws, application), None
    laws = dict.fromkeys((POWER, max(fiber.growth.laws, key=lambda law: fiber.needs_mpa([law]))))
    if with_limits and not application.stage:
        target = (application.length_m, application.probability, application.life_s)
        climate = ServiceClimate().within(application)
        allowed = SafeStressQuestion(
            *target, climate, application.diameter_um, life_at=application.stages[0]
        ).answer(flaws)
    return Claim(
        application,
        RiskQuestion(application, application.probability).answer(flaws),
        max(each.stress_mpa + each.bend_stress_mpa for each in fiber.stages),
        [_counted(fiber, law, application.probability) for law in laws],
        allowed,
    )


def _counted(fiber: LoadedFiber, law: str, probability: float) -> Counted:
    bound = fiber.count_bound([law])
    assert bound is not None
    tested_m = min((count.tested_m for count in bound.counts), default=0.0)
    remaining_km: tuple[float | None, float | None] = (None, None)
    if tested_m or not bound.counts:
        plan = bound.plan(probability, any_time=True)
        remaining_km = plan.remaining_m / 1000, plan.likely_remaining_m / 1000
    flaws = max((count.flaws for count in bound.counts), default=0)
    return Counted(law, fiber.needs_mpa([law]), flaws, tested_m / 1000, *remaining_km, bound.probability())
