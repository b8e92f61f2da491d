"""The table of a load cell that streams text."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.units import factor, parse

_GROUPS = {"load", "position", "counter"}
_STANDARD_GRAVITY_M_S2 = 9.80665
_LONGEST_START_S = 4.0
"""A port that takes much longer to open is taken to hang."""


def worth(unit: str, wanted: str) -> float:
    """What 1 in a line is worth, given as "kgf" or as "0.001 N". A mass is its weight."""
    typed = f"1 {unit}" if unit.strip()[:1].isalpha() else unit
    if wanted == "N" and factor(re.sub(r"^[-+\d.eE\s]*", "", typed), "kg"):
        return parse(typed, "kg") * _STANDARD_GRAVITY_M_S2
    return parse(typed, wanted)


class TextStreamSettings(Section):
    driver: Literal["text"] = "text"
    port: str | None = None
    resource: str | None = None
    visa_library: str = "@py"
    baud: int = Field(115200, ge=300)
    parity: Literal["none", "even", "odd"] = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1
    start: list[str] = Field(default_factory=list)
    stop: list[str] = Field(default_factory=list)
    command_end: str = "\r\n"
    command_pause_s: Annotated[float, in_unit("s"), Field(ge=0, le=1)] = 0.05
    boot_time_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    line_end: Literal["\n", "\r"] = "\n"
    """Only VISA needs to be told."""
    pattern: str
    overload: str | None = None
    decimal: Literal[".", ","] = "."
    unit: str
    range_n: Annotated[float, in_unit("N"), ABOVE_ZERO] | None = None
    """None is a tenth over the cell's capacity."""
    rate_hz: Annotated[float, in_unit("Hz"), Field(ge=100, le=10_000)]
    position_unit: str | None = None
    position_zero_m: Annotated[float, in_unit("m")] = 0.0
    counter_step: int = Field(1, ge=1)
    counter_wraps_at: int = Field(65536, ge=2)
    gap_tolerance_s: Annotated[float, in_unit("s"), Field(ge=0.001, le=0.05)] = 0.002
    clock_error: Annotated[float, in_unit("ratio"), Field(ge=0, le=0.015)] = 0.0003

    @field_validator("start", "stop", mode="before")
    @classmethod
    def _one_or_several(cls, commands: Any) -> Any:
        return [commands] if isinstance(commands, str) else commands

    @field_validator("pattern", "overload")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"is no regular expression: {error}.") from None
        return pattern

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        groups = set(re.compile(self.pattern).groupindex)
        if "load" not in groups or groups - _GROUPS:
            raise ValueError(
                "pattern needs the group (?P<load>...), and may name only position and counter too."
            )
        if bool(self.port) == bool(self.resource):
            raise ValueError("give either port, for pyserial, or resource, for VISA.")
        if ("position" in groups) != bool(self.position_unit):
            raise ValueError(
                "position_unit goes with a group (?P<position>...) in the pattern: give both or none."
            )
        for key, unit, wanted in (("unit", self.unit, "N"), ("position_unit", self.position_unit, "m")):
            try:
                if unit is not None and not worth(unit, wanted):
                    raise ValueError("must not be zero.")
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        if any(ord(character) > 255 for character in "".join([*self.start, *self.stop, self.command_end])):
            raise ValueError(
                r"a command is sent a byte a character, so each must be within \u0000 to \u00FF."
            )
        if self.boot_time_s + self.command_pause_s * len(self.start + self.stop) > _LONGEST_START_S:
            raise ValueError(
                f"boot_time and the commands' pauses may add up to {_LONGEST_START_S:g} s at most."
            )
        return self
