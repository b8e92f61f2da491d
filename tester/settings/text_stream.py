"""The table of a load cell that streams text."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.units import factor, parse

_GROUPS = {"load", "position", "counter"}
_STANDARD_GRAVITY_M_S2 = 9.80665
_LONGEST_START_S = 4.0
"""The longest that the start commands may take. A port that opens much more slowly counts as hung."""


def worth(unit: str, wanted: str) -> float:
    """The value of a reading of 1, whose unit is given as "kgf" or as "0.001 N". A mass is its weight."""
    typed = f"1 {unit}" if unit.strip()[:1].isalpha() else unit
    if wanted == "N" and factor(re.sub(r"^[-+\d.eE\s]*", "", typed), "kg"):
        return parse(typed, "kg") * _STANDARD_GRAVITY_M_S2
    return parse(typed, wanted)


class TextStreamSettings(Section):
    """An amplifier or indicator that sends one reading on each line of text."""

    driver: Literal["text"] = "text"
    port: str | None = None
    """A serial port, for pyserial. Give this or `resource`."""
    resource: str | None = None
    """A VISA resource, for pyvisa."""
    visa_library: str = "@py"
    """"@py" is pyvisa's own library, and "" is the system's VISA."""
    baud: int = Field(115200, ge=300)
    """It must be more than ten times the characters sent in a second."""
    parity: Literal["none", "even", "odd"] = "none"
    data_bits: Literal[7, 8] = 8
    """For 7E1, give 7 here, and "even" as `parity`."""
    stop_bits: Literal[1, 2] = 1
    start: list[str] = Field(default_factory=list)
    """One command or a list, sent at each opening, after `stop`. Set here each stored setting that could
    change a reading: unit, filter, rate and zero tracking. Never tare.
    """
    stop: list[str] = Field(default_factory=list)
    """One command or a list, sent at each opening and closing."""
    command_end: str = "\r\n"
    """The characters that follow each command."""
    command_pause_s: Annotated[float, in_unit("s"), Field(ge=0, le=1)] = 0.05
    """The pause after each command."""
    boot_time_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0
    """A wait before the first command, for a board that restarts when its port opens."""
    line_end: Literal["\n", "\r"] = "\n"
    """For VISA only. On a serial port, CR, LF or both end a line."""
    pattern: str
    """A regular expression for a whole line, with the group `load`, and perhaps `position` and `counter`. It
    may match the blanks at either end of the line, or leave them out.
    """
    overload: str | None = None
    """A regular expression that marks a line as saturated, such as "OL"."""
    decimal: Literal[".", ","] = "."
    """The decimal mark."""
    unit: str
    """"N", "kgf", "lbf" or "g"; or the load for one count, such as "-2e-5 N". `llt calibrate` corrects what
    error is left.
    """
    range_n: Annotated[float, in_unit("N"), ABOVE_ZERO] | None = None
    """A reading this large is saturated. By default, 1.1 times `rig.cell_capacity`. Lower it if the amplifier
    clips sooner.
    """
    rate_hz: Annotated[float, in_unit("Hz"), Field(ge=100, le=10_000)]
    """The instrument's own sample rate. It times every sample, so an error here is an error in each loading
    rate. An error of more than 1.5 % stops a run.
    """
    position_unit: str | None = None
    """The unit of the `position` group. Without that group, give `[instruments.slide_position]`."""
    position_zero_m: Annotated[float, in_unit("m")] = 0.0
    """What `llt check` shows at the slide's retracted end while this key is 0."""
    counter_step: int = Field(1, ge=1)
    """How much the `counter` group rises with each line. A time stamp serves if its step is constant."""
    counter_wraps_at: int = Field(65536, ge=2)
    """The value at which the counter returns to 0."""
    gap_tolerance_s: Annotated[float, in_unit("s"), Field(ge=0.001, le=0.05)] = 0.002
    """Without a counter: a longer loss of lines is a gap. It must be as long as the link's batches of bytes.
    """
    clock_error: Annotated[float, in_unit("ratio"), Field(ge=0, le=0.015)] = 0.0003
    """Without a counter: how slow the instrument's clock may run. A steady loss below this share is not seen.
    """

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
            raise ValueError(f"is not a regular expression: {error}.") from None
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
                r"each character of a command is sent as one byte, so it must be from \u0000 to \u00FF."
            )
        if self.boot_time_s + self.command_pause_s * len(self.start + self.stop) > _LONGEST_START_S:
            raise ValueError(
                f"boot_time and the commands' pauses may add up to {_LONGEST_START_S:g} s at most."
            )
        return self
