"""The `[test]` table, or recipe: the pulse and the fiber that bears it. And `[reel]`: what that fiber is."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from tester.settings import fiber
from tester.settings.section import ABOVE_ZERO, Name, Section, in_unit, key_of
from tester.settings.toml_file import validated_inputs

PEAK_OVER_IDLE = 5
_MOST_SETTINGS = 24
"""Of rates or peaks. A longer block would no longer even out a drift along the reel."""


class Recipe(Section):
    peak_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 2450.0
    rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] = 2100.0
    hold_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    gauge_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 20.0
    glass_diameter_um: Annotated[float, in_unit("um"), ABOVE_ZERO] = 125.0
    coating_share: float = Field(0.0, ge=0, lt=0.5)
    idle_stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 80.0
    rates_mpa_s: tuple[Annotated[float, in_unit("MPa/s"), ABOVE_ZERO], ...] = Field(
        (), max_length=_MOST_SETTINGS
    )
    peaks_mpa: tuple[Annotated[float, in_unit("MPa"), ABOVE_ZERO], ...] = Field((), max_length=_MOST_SETTINGS)
    """Lengths take these rates or peaks in turn, in place of the one above."""

    @model_validator(mode="after")
    def _varies_one_setting(self) -> Self:
        if self.rates_mpa_s and self.peaks_mpa:
            raise ValueError("give rates for dynamic fatigue, or peaks for static fatigue, but not both.")
        return self

    @property
    def study(self) -> str | None:
        """The kind of fatigue study that it is: "dynamic", "static", or None for a test of strength."""
        return "dynamic" if self.rates_mpa_s else "static" if self.peaks_mpa and self.hold_s else None

    @property
    def pulses(self) -> list["Recipe"]:
        """One for each of its rates or peaks, with that as its own; or else only itself."""
        changes = [{"rate_mpa_s": each} for each in self.rates_mpa_s]
        changes += [{"peak_mpa": each} for each in self.peaks_mpa]
        return [self.model_copy(update=each) for each in changes] or [self]

    @property
    def pulse_s(self) -> float:
        """Up, the hold, and down again."""
        return 2 * self.peak_mpa / self.rate_mpa_s + self.hold_s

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


def with_lists_replaced(flags: Mapping[str, Any]) -> dict[str, Any]:
    """One rate or peak that is laid over a recipe takes the place of its list."""
    single = [key for key in ("test.rate", "test.peak") if flags.get(key) is not None]
    return {f"{key}s": [] for key in single} | dict(flags)
