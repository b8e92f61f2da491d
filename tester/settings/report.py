"""The `[report]` table: the lab, the specification and the tolerances of a test report."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from tester.settings.nightly import Application
from tester.settings.section import ABOVE_ZERO, Name, Section, in_unit

BEND_RADII_MM = (5.0, 7.5, 10.0, 15.0, 20.0, 25.0, 30.0)


class Specification(Section):
    """What a reel or a lot must meet."""

    name: Name | None = None
    """It is printed on the report."""
    min_tested_m: Annotated[float, in_unit("m"), ABOVE_ZERO] | None = None
    """The least length that must be tested."""
    min_strength_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] | None = None
    """No tested length may break below it."""
    max_flaws_per_km: Annotated[float, in_unit("/km"), ABOVE_ZERO] | None = None
    """The most flaws that are allowed at or below `flaws_below`."""
    flaws_below_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] | None = None
    """The stress for `max_flaws`."""
    application: tuple[Application, ...] = ()
    """The uses for which the fiber must be fit."""

    @model_validator(mode="after")
    def _requires_something(self) -> Self:
        if (self.max_flaws_per_km is None) != (self.flaws_below_mpa is None):
            raise ValueError('max_flaws and flaws_below go together, as in "0.5 /km" and "1400 MPa".')
        if not (self.min_tested_m or self.min_strength_mpa or self.max_flaws_per_km or self.application):
            raise ValueError("give min_tested, min_strength, max_flaws or an application.")
        return self


class ReportSettings(Section):
    """The test report for a customer."""

    lab: Name | None = None
    """The laboratory's name."""
    logo: Path | None = None
    """A PNG, JPEG, GIF or SVG file of up to 2 MB."""
    customer: Name | None = None
    """`--customer` overrides it."""
    number: Name | None = None
    """Prefer `--number`, because a number serves only one reel or lot."""
    specification: Specification | None = None
    weight_tolerance: float = Field(0.001, ge=0, lt=0.5)
    """The uncertainty of the calibration's loads, as a share. The default suits workshop weights, and
    standard gravity at latitudes of 35° to 55°.
    """
    diameter_tolerance_um: Annotated[float, in_unit("um"), Field(ge=0)] = 1.0
    """The uncertainty of the glass diameter."""
    coating_share_tolerance: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    """The uncertainty of the coating's share of the load; 0 for bare fiber. By default it is 0.01 where the
    tests record a share, and 0.03 where that is 0 or unknown.
    """
    proof_break_rate: bool = False
    """Tell the customer how often the fiber broke in its proof test."""
    design_advice: bool | None = None
    """Give the customer a bend radius and the table of bends. By default, only if one of the next three keys
    is set.
    """
    bend_radii_mm: tuple[Annotated[float, in_unit("mm"), ABOVE_ZERO], ...] = Field(
        BEND_RADII_MM, min_length=1, max_length=30
    )
    """The rows of the table of bends."""
    life_s: Annotated[float, in_unit("s"), ABOVE_ZERO] = 25 * 365.25 * 86400
    """The life in that table."""
    turn_probability: float = Field(1e-5, gt=0, lt=1)
    """The failure probability that is accepted for one full turn over that life."""

    @property
    def advises(self) -> bool:
        if self.design_advice is None:
            return not self.model_fields_set.isdisjoint({"bend_radii_mm", "life_s", "turn_probability"})
        return self.design_advice
