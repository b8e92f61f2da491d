"""The `[test]` table, or recipe, which sets the pulse; and `[reel]`, which describes the fiber."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from tester.settings import fiber
from tester.settings.section import ABOVE_ZERO, Name, Section, in_unit, key_of
from tester.settings.toml_file import validated_inputs

PEAK_OVER_IDLE = 5
_MOST_SETTINGS = 24
"""The longest list of rates or peaks. A longer block would no longer even out a drift along the reel."""


class Recipe(Section):
    """The recipe: the pulse, and the fiber that takes it. A flag of `llt run` overrides a key."""

    peak_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 2450.0
    """The stress at the top of the pulse. It must be at least 5 times `idle_stress`."""
    rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] = 2100.0
    """The loading and unloading rate. The two ramps may last up to an hour."""
    hold_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    """The time at the peak, up to a day."""
    gauge_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 20.0
    """The fiber between the tractors: both legs, with the slide at home."""
    glass_diameter_um: Annotated[float, in_unit("um"), ABOVE_ZERO] = 125.0
    """The diameter of the glass, without the coating. Its flag is `--diameter`."""
    coating_share: float = Field(0.0, ge=0, lt=0.5)
    """The share of the load that the coating carries: usually 0.015 to 0.03, and 0 for bare fiber. A new reel
    on a real rig must be given one, because without it every stress reads high.
    """
    idle_stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 80.0
    """The stress in the fiber between pulses."""
    rates_mpa_s: tuple[Annotated[float, in_unit("MPa/s"), ABOVE_ZERO], ...] = Field(
        (), max_length=_MOST_SETTINGS
    )
    """For a study of dynamic fatigue: lengths take these rates in turn, in place of `rate`."""
    peaks_mpa: tuple[Annotated[float, in_unit("MPa"), ABOVE_ZERO], ...] = Field((), max_length=_MOST_SETTINGS)
    """For a study of static fatigue, with a `hold`: lengths take these peaks in turn, in place of `peak`."""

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
        """A recipe for each of its rates or peaks. Without such a list, only this recipe."""
        changes = [{"rate_mpa_s": each} for each in self.rates_mpa_s]
        changes += [{"peak_mpa": each} for each in self.peaks_mpa]
        return [self.model_copy(update=each) for each in changes] or [self]

    @property
    def pulse_s(self) -> float:
        """The time of a pulse: up, the hold, and down again."""
        return 2 * self.peak_mpa / self.rate_mpa_s + self.hold_s

    @property
    def lowest_peak_mpa(self) -> float:
        """The lowest peak allowed. Below it, too little of a pulse is steady ramp."""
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
    """What is known of the reel. A key that is left out is unknown."""

    lot: Name | None = None
    """The lot or preform."""
    fiber_type: Name | None = None
    """The product, such as "G.652"."""
    proof_stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] | None = None
    """The stress of the maker's proof test."""
    proof_time_s: Annotated[float, in_unit("s"), ABOVE_ZERO] | None = None
    """Its effective time: the dwell, plus the two ramps divided by n + 1."""
    proof_breaks_per_km: Annotated[float, in_unit("/km"), Field(ge=0)] | None = None
    """The rate of breaks in the proof test, such as "0.004/km"."""
    proof_unloading_s: Annotated[float, in_unit("s"), ABOVE_ZERO] | None = None
    """The time in which the proof stress fell to zero. A slow fall leaves weaker flaws."""


def typed_details(typed: Mapping[str, str | None]) -> dict[str, Any]:
    """Parses keys of `[reel]` into fields of `ReelSettings`. Empty text gives None, and None is left out."""
    parsed = validated_inputs(ReelSettings, {key: text for key, text in typed.items() if text})
    return {name: value for name, value in parsed if typed.get(key_of(name)) is not None}


def with_lists_replaced(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags, changed so that a single rate or peak replaces the recipe's list of them."""
    single = [key for key in ("test.rate", "test.peak") if flags.get(key) is not None]
    return {f"{key}s": [] for key in single} | dict(flags)
