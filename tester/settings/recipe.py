"""The `[test]` table, or recipe: the pulse and the fiber that bears it. And `[reel]`: what that fiber is."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from tester.settings import fiber
from tester.settings.section import ABOVE_ZERO, Name, Section, in_unit, key_of
from tester.settings.toml_file import validated_inputs

PEAK_OVER_IDLE = 5


class Recipe(Section):
    peak_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 2450.0
    rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] = 2100.0
    hold_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    gauge_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 20.0
    glass_diameter_um: Annotated[float, in_unit("um"), ABOVE_ZERO] = 125.0
    coating_share: float = Field(0.0, ge=0, lt=0.5)
    idle_stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 80.0

    @property
    def lowest_peak_mpa(self) -> float:
        """Below it, too little of a pulse is steady ramp."""
        return PEAK_OVER_IDLE * self.idle_stress_mpa

    @property
    def under_way_mpa(self) -> float:
        """A length that breaks above this has had half a second of the ramp, which shows its rate."""
        return 0.5 * self.rate_mpa_s + 2 * self.idle_stress_mpa

    @property
    def peak_n(self) -> float:
        """The load on the cell at the peak."""
        return self.peak_mpa * self.newtons_per_mpa

    @property
    def newtons_per_mpa(self) -> float:
        return fiber.newtons_per_mpa(self.glass_diameter_um, self.coating_share)


class ReelSettings(Section):
    """None is unknown."""

    lot: Name | None = None
    fiber_type: Name | None = None
    proof_stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] | None = None
    proof_time_s: Annotated[float, in_unit("s"), ABOVE_ZERO] | None = None
    proof_breaks_per_km: Annotated[float, in_unit("/km"), Field(ge=0)] | None = None
    proof_unloading_s: Annotated[float, in_unit("s"), ABOVE_ZERO] | None = None


def typed_details(typed: Mapping[str, str | None]) -> dict[str, Any]:
    """From keys of `[reel]` to fields of `ReelSettings`. An empty text gives None, and None is left out."""
    parsed = validated_inputs(ReelSettings, {key: text for key, text in typed.items() if text})
    return {name: value for name, value in parsed if typed.get(key_of(name)) is not None}
