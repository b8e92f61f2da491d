"""Fiber in service, as a user describes it: in a history, a nightly application or a specification."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from tester.errors import BadInput
from tester.messages import Input, Message
from tester.settings.climate import ServiceClimate
from tester.settings.section import ABOVE_ZERO, in_unit
from tester.settings.toml_file import read_toml, validated
from tester.settings.units import parse, parse_positive

DEFAULT_LIFE_S = 25 * 365.25 * 86400
MOST_STAGES = 200
"""Each stage is worked out from all before it, so the time grows as the square of their number."""
_ZERO_OR_MORE = Field(ge=0)
_PLUS = re.compile(r"(?<=[^eE])\+")
"""A plus that is neither a sign nor part of an exponent."""


class Load(ServiceClimate):
    """A tension, a bend, or both."""

    stress_mpa: Annotated[float, in_unit("MPa"), _ZERO_OR_MORE] | None = None
    """The tension."""
    strain: Annotated[float, in_unit("ratio"), _ZERO_OR_MORE] | None = None
    """The tension as a strain, in place of `stress`."""
    bend_radius_mm: Annotated[float, in_unit("mm"), ABOVE_ZERO] | None = None
    """The radius of a bend, alone or with a tension. All bends lie in one plane."""

    @model_validator(mode="after")
    def _has_one_tension(self) -> Self:
        if self.stress_mpa and self.strain is not None:
            raise ValueError("give its stress or its strain, not both.")
        return self


class ServiceStage(Load):
    """A load that is held for a time. A `--history` file is a list of such tables, each named `[[stage]]`."""

    name: str = ""
    time_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE]
    """How long the load is held."""
    loading_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE] = 0.0
    """The time of a steady ramp from zero to the load."""
    unloading_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE] = 0.0
    """The time of a steady ramp back to zero. Without the ramps, the load comes and goes at once, which
    overstates the strength of the weakest flaw that is left.
    """
    length_m: Annotated[float, in_unit("m"), ABOVE_ZERO] | None = None
    """If only a part of the fiber takes this load. Shorter parts lie within longer ones."""
    ageing: Annotated[float, in_unit("ratio"), Field(ge=0, lt=1)] = 0.0
    """The share of its strength that every flaw loses as the stage begins."""
    installation: bool = False
    """In a route: installation lasts until this stage ends. If no stage says so, it lasts until the first
    stage of 30 days or more begins.
    """

    @model_validator(mode="after")
    def _has_a_load(self) -> Self:
        if self.stress_mpa is None and self.strain is None and self.bend_radius_mm is None:
            raise ValueError("it needs a stress, a strain or a bend_radius.")
        return self


class Service(Load):
    """One piece of fiber and its loads: one load for its life, or stages in their order."""

    length_m: Annotated[float, in_unit("m"), ABOVE_ZERO]
    """The length of the fiber."""
    stress_mpa: Annotated[float, in_unit("MPa"), _ZERO_OR_MORE] = 0.0
    """The tension."""
    diameter_um: Annotated[float, in_unit("um"), Field(ge=1, le=5000)] | None = None
    """The diameter of the glass, if it is not that of the tested fiber."""
    life_s: Annotated[float, in_unit("s"), ABOVE_ZERO] = DEFAULT_LIFE_S
    """How long the one load is held."""
    stage: tuple[ServiceStage, ...] = Field((), max_length=MOST_STAGES)
    """Loads in their order, in place of one load and a `life`."""

    @model_validator(mode="after")
    def _has_a_load_or_stages(self) -> Self:
        loaded = bool(self.stress_mpa or self.strain or self.bend_radius_mm)
        if self.stage and (loaded or self.life_s != DEFAULT_LIFE_S):
            raise ValueError("with stages, give each load and time in its stage.")
        if not (self.stage or loaded):
            raise ValueError('give a stress, such as "70 MPa", a bend_radius, such as "30 mm", or both.')
        return self

    @property
    def stages(self) -> tuple[ServiceStage, ...]:
        """The stages as given, or the one load as a stage."""
        load = {"stress_mpa", "strain", "bend_radius_mm"}
        return self.stage or (ServiceStage(time_s=self.life_s, **self.model_dump(include=load)),)


def read_history(path: Path) -> list[ServiceStage]:
    """The `[[stage]]` tables of a TOML file."""
    table = read_toml(path)
    stages = table.pop("stage", None)
    if table or not isinstance(stages, list) or not stages or not all(isinstance(s, dict) for s in stages):
        other = f", and not {next(iter(table))!r}" if table else ""
        raise BadInput(f"{path}: a history holds one [[stage]] table for each stage{other}.")
    return [
        validated(ServiceStage, stage, f"{path}, stage {number}") for number, stage in enumerate(stages, 1)
    ]


def parse_step(text: str, given_as: Input) -> ServiceStage:
    """A stage from `[NAME=]LOAD:TIME`."""
    name, _, step = text.rpartition("=")
    if step.count(":") != 1:
        raise BadInput(
            given_as, f": {text!r} is not LOAD:TIME. Write it like 200kpsi:10s, 0.3%:1hr or 15mm:25yr."
        )
    load, time = step.split(":")
    if (time_s := parse(time, "s", given_as)) < 0:
        raise BadInput(given_as, f": the time must be zero or more, not {time}.")
    return parse_load(load, given_as).model_copy(update={"name": name.strip(), "time_s": time_s})


def parse_load(text: str, given_as: Input) -> ServiceStage:
    """A stress, a strain in % or a bend radius; or a tension and a radius, joined by +. It takes no time."""
    parts = [_load_part(part, given_as) for part in _PLUS.split(text.strip())]
    if len(parts) > 1 and sorted(field == "bend_radius_mm" for field, _ in parts) != [False, True]:
        raise BadInput(given_as, f": {text!r} may join one tension and one bend radius, as in 35kpsi+15mm.")
    return ServiceStage.model_validate({"time_s": 0.0, **dict(parts)})


def _load_part(text: str, given_as: Input) -> tuple[str, float]:
    if re.search(r"(m|inch)\s*$", text):
        return "bend_radius_mm", parse_positive(text, "mm", Message(given_as, ": the bend radius"))
    field, unit = ("strain", "ratio") if text.strip().endswith("%") else ("stress_mpa", "MPa")
    if (value := parse(text, unit, given_as)) < 0:
        raise BadInput(given_as, f": the stress or strain must be zero or more, not {text}.")
    return field, value
