"""The `[test]` table, or recipe: the pulse and the fiber that bears it. And `[reel]`: what that fiber is."""

from typing import Annotated

from pydantic import Field

from tester import fiber
from tester.settings.section import Section, in_unit

_ABOVE_ZERO = Field(gt=0)


class Recipe(Section):
    peak_mpa: Annotated[float, in_unit("MPa"), _ABOVE_ZERO] = 2450.0
    rate_mpa_s: Annotated[float, in_unit("MPa/s"), _ABOVE_ZERO] = 2100.0
    hold_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    gauge_m: Annotated[float, in_unit("m"), _ABOVE_ZERO] = 20.0
    glass_diameter_um: Annotated[float, in_unit("um"), _ABOVE_ZERO] = 125.0
    coating_share: float = Field(0.0, ge=0, lt=0.5)
    idle_stress_mpa: Annotated[float, in_unit("MPa"), _ABOVE_ZERO] = 80.0

    @property
    def newtons_per_mpa(self) -> float:
        return fiber.newtons_per_mpa(self.glass_diameter_um, self.coating_share)


class ReelSettings(Section):
    """None is unknown."""

    lot: str | None = Field(None, max_length=200)
    fiber_type: str | None = Field(None, max_length=200)
    proof_stress_mpa: Annotated[float, in_unit("MPa"), _ABOVE_ZERO] | None = None
    proof_time_s: Annotated[float, in_unit("s"), _ABOVE_ZERO] | None = None
    proof_breaks_per_km: Annotated[float, in_unit("/km"), Field(ge=0)] | None = None
