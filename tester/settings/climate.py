"""The climate of fiber in service, or the factor by which it speeds up the growth of cracks."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from tester.errors import BadInput
from tester.messages import Input
from tester.settings.section import Section

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(?:°|º|deg)?\s*(.*?)\s*", re.IGNORECASE)


def _one_of(example: str, scales: dict[str, tuple[float, float]]) -> BeforeValidator:
    """Marks a quantity whose units, in lower case, each have a factor and an offset."""

    def convert(value: Any, info: ValidationInfo) -> Any:
        if value is None or not (isinstance(value, str) or info.context):
            return value
        match = _NUMBER_AND_UNIT.fullmatch(str(value))
        if not (match and (scale := scales.get(match[2].lower().replace(" ", "")))):
            raise BadInput(f"{value!r} needs a suitable unit. Write it like {example}.")
        return float(match[1]) * scale[0] + scale[1]

    return BeforeValidator(convert)


_CELSIUS = _one_of("85C", {"c": (1, 0), "℃": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)})
_PERCENT = _one_of("85%", {"%": (1, 0), "%rh": (1, 0)})
_KJ_MOL = _one_of(
    "80kJ/mol", {"kj/mol": (1, 0), "j/mol": (1e-3, 0), "kcal/mol": (4.184, 0), "ev": (96.485332, 0)}
)

_FIELDS = {
    "acceleration": "acceleration",
    "temperature_c": "temperature",
    "humidity_percent": "humidity",
    "activation_energy_kj_mol": "activation-energy",
}
"""Each field, with the name of its input."""


class ServiceClimate(Section):
    """The climate of fiber in service. Where nothing is given, cracks grow as they do in the lab."""

    acceleration: Annotated[float, Field(ge=1e-12, le=1e12)] | None = None
    """How many times faster cracks grow than in the lab. Give this, or a temperature and a humidity."""
    temperature_c: Annotated[float, _CELSIUS, Field(ge=-200, le=700)] | None = None
    """The temperature in service."""
    humidity_percent: Annotated[float, _PERCENT, Field(gt=0, le=100)] | None = None
    """The relative humidity in service."""
    activation_energy_kj_mol: Annotated[float, _KJ_MOL, Field(gt=0, le=1000)] | None = None
    """The activation energy of crack growth. It is needed over 5 °C from the lab's temperature."""

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if self.acceleration is not None and self.has_air:
            raise ValueError("give an acceleration, or a temperature and humidity, but not both.")
        return self

    @property
    def has_air(self) -> bool:
        """Whether a temperature or a humidity is given."""
        return self.temperature_c is not None or self.humidity_percent is not None

    def within(self, outer: "ServiceClimate") -> "ServiceClimate":
        """This climate, completed from `outer`. It never mixes an acceleration with the air's values."""
        own, others = (
            {name: value for name in _FIELDS if (value := getattr(each, name)) is not None}
            for each in (self, outer)
        )
        if self.has_air:
            others.pop("acceleration", None)
        return ServiceClimate(**(own if self.acceleration else others | own))

    def refuse_if_overridden(self, stages: Sequence["ServiceClimate"]) -> None:
        """Refuses each of this climate's values that none of the stages would take."""
        for name, flag in _FIELDS.items():
            if getattr(self, name) is not None and not any(
                getattr(each, name) is None and getattr(each.within(self), name) is not None
                for each in stages
            ):
                raise BadInput(
                    Input(flag), " cannot apply, because every stage has its own climate. Leave it out."
                )

    def described(self) -> str:
        """Such as "85 °C and 85 % RH". Empty if neither is given."""
        air = ((self.temperature_c, "°C"), (self.humidity_percent, "% RH"))
        return " and ".join(f"{value:.3g} {unit}" for value, unit in air if value is not None)
