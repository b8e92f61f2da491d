"""A stress history, from `--step` flags or from a TOML file of named stages."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.lifetime import Stage
from analysis.strength.bending import bend_stress, stress_at_strain
from tester.errors import BadInput
from tester.settings.section import Section, in_unit
from tester.settings.toml_file import read_toml, validated
from tester.settings.units import parse, parse_positive
from tester.study import wording

_ZERO_OR_MORE = Field(ge=0)
_PLUS = re.compile(r"(?<=[^eE])\+")
"""But for a sign, or that of an exponent."""


class WrittenStage(Section):
    name: str = ""
    stress_mpa: Annotated[float, in_unit("MPa"), _ZERO_OR_MORE] | None = None
    strain: Annotated[float, in_unit("ratio"), _ZERO_OR_MORE] | None = None
    bend_radius_mm: Annotated[float, in_unit("mm"), Field(gt=0)] | None = None
    time_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE]
    loading_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE] = 0.0
    unloading_s: Annotated[float, in_unit("s"), _ZERO_OR_MORE] = 0.0
    length_m: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    ageing: Annotated[float, in_unit("ratio"), Field(ge=0, lt=1)] = 0.0

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if self.stress_mpa is not None and self.strain is not None:
            raise ValueError("give its stress or its strain, not both.")
        if self.stress_mpa is None and self.strain is None and self.bend_radius_mm is None:
            raise ValueError("it needs a stress, a strain or a bend_radius.")
        return self

    def on_glass(self, diameter_um: float) -> Stage:
        return Stage(
            stress_mpa=stress_at_strain(self.strain) if self.strain else self.stress_mpa or 0.0,
            time_s=self.time_s,
            name=self.name,
            bend_stress_mpa=bend_stress(self.bend_radius_mm, diameter_um) if self.bend_radius_mm else 0.0,
            loading_s=self.loading_s,
            unloading_s=self.unloading_s,
            length_m=self.length_m,
            ageing=self.ageing,
        )


def read_history(path: Path) -> list[WrittenStage]:
    table = read_toml(path)
    stages = table.pop("stage", None)
    if table or not isinstance(stages, list) or not stages or not all(isinstance(s, dict) for s in stages):
        other = f", and not {next(iter(table))!r}" if table else ""
        raise BadInput(f"{path}: a history holds one [[stage]] table for each stage{other}.")
    return [
        validated(WrittenStage, stage, f"{path}, stage {number}") for number, stage in enumerate(stages, 1)
    ]


def parse_step(text: str, flag: str) -> WrittenStage:
    """`[NAME=]LOAD:TIME`."""
    name, _, step = text.rpartition("=")
    if step.count(":") != 1:
        raise BadInput(
            f"{flag}: {text!r} is not LOAD:TIME. Write it like 200kpsi:10s, 0.3%:1hr or 15mm:25yr."
        )
    load, time = step.split(":")
    if (time_s := parse(time, "s", flag)) < 0:
        raise BadInput(f"{flag}: the time must be zero or more, not {time}.")
    return parse_load(load, flag).model_copy(update={"name": name.strip(), "time_s": time_s})


def parse_load(text: str, flag: str) -> WrittenStage:
    """A stress, a strain in % or a bend radius; or a tension and a radius, joined by +. It takes no time."""
    parts = [_load_part(part, flag) for part in _PLUS.split(text.strip())]
    if len(parts) > 1 and sorted(field == "bend_radius_mm" for field, _ in parts) != [False, True]:
        raise BadInput(f"{flag}: {text!r} may join one tension and one bend radius, as in 35kpsi+15mm.")
    return WrittenStage.model_validate({"time_s": 0.0, **dict(parts)})


def _load_part(text: str, flag: str) -> tuple[str, float]:
    if re.search(r"(m|inch)\s*$", text):
        return "bend_radius_mm", parse_positive(text, "mm", f"{flag}: the bend radius")
    field, unit = ("strain", "ratio") if text.strip().endswith("%") else ("stress_mpa", "MPa")
    if (value := parse(text, unit, flag)) < 0:
        raise BadInput(f"{flag}: the stress or strain must be zero or more, not {text}.")
    return field, value


def with_ageing(stages: Sequence[Stage], margin: float) -> list[Stage]:
    """Ageing takes time, so the margin comes off as the longest stage begins."""
    aged = list(stages)
    longest = max(range(len(aged)), key=lambda index: aged[index].duration_s)
    own = aged[longest].ageing
    aged[longest] = replace(aged[longest], ageing=own + margin * (1 - own))
    return aged


def load_in_words(stage: Stage) -> str:
    bend = f"{wording.stress_text(stage.bend_stress_mpa)} of bending"
    if not stage.bend_stress_mpa:
        return wording.stress_text(stage.stress_mpa)
    return f"{wording.stress_text(stage.stress_mpa)} with {bend}" if stage.stress_mpa else bend


def stage_in_words(stage: Stage) -> str:
    words = [f"{load_in_words(stage)} for {wording.duration(stage.time_s) if stage.time_s else 'an instant'}"]
    for verb, time_s in (("loaded", stage.loading_s), ("unloaded", stage.unloading_s)):
        if time_s:
            words.append(f"{verb} in {wording.duration(time_s)}")
    if stage.length_m:
        words.append(f"on {wording.length_text(stage.length_m)}")
    if stage.ageing:
        words.append(f"after ageing takes {100 * stage.ageing:.3g} % of the strength")
    return ", ".join(words)
