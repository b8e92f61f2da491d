"""The long form of a result: paragraphs and tables, with the same figures as JSON."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.lifetime import Estimate
from analysis.lifetime.curves import LAWS
from tester.study import wording
from tester.study.blocks import Block, TextTable

_SHOWN: dict[str, Callable[[float], str]] = {
    "_mpa": wording.stress_text,
    "_s": wording.life_text,
    "_mm": wording.radius_text,
}
_OF_BREAKS = ("breaks", "probability", "failure_rate_fit")


@dataclass(frozen=True)
class Quantity:
    """One figure under each of the four laws, with its bounds. An unknown value is NaN."""

    key: str
    """The JSON key of the power law's value. It ends in the unit."""
    label: str
    estimate: Estimate

    def shown(self, value: float) -> str:
        """A value of this quantity as text, with its unit."""
        if math.isnan(value):
            return "–"
        return (
            wording.probability_text(value)
            if self.key in _OF_BREAKS
            else _SHOWN.get(self._unit, wording.rough)(value)
        )

    def without_estimates(self) -> "Quantity":
        """A copy with only the bounds, for when nothing broke."""
        return replace(self, estimate=replace(self.estimate, by_law=dict.fromkeys(LAWS, math.nan)))

    def as_json(self) -> dict[str, Any]:
        name, unit, estimate = self.key.removesuffix(self._unit), self._unit, self.estimate
        return {
            self.key: estimate.power,
            f"{name}_bounds{unit}": estimate.bounds,
            f"{name}_by_law{unit}": estimate.by_law,
            f"{name}_law_range{unit}": estimate.law_range,
            f"{name}_larger_uncertainty": None if math.isnan(estimate.power) else estimate.larger_uncertainty,
        }

    @property
    def _unit(self) -> str:
        return next((unit for unit in _SHOWN if self.key.endswith(unit)), "")


@dataclass
class Details:
    """Collects the blocks of text, the JSON and the warnings of a result."""

    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, *blocks: Block | list[Quantity], **data: Any) -> None:
        """Adds blocks of text and JSON keys. A list of quantities becomes a table under the four laws."""
        self.blocks += [under_each_law(each) if isinstance(each, list) else each for each in blocks]
        self.data |= data

    def add_quantities(self, title: str, *quantities: Quantity) -> None:
        """Adds the quantities both as a table and as JSON."""
        self.add(title, list(quantities), **json_of(*quantities))


def json_of(*quantities: Quantity) -> dict[str, Any]:
    """The JSON keys of all these quantities."""
    return {key: value for each in quantities for key, value in each.as_json().items()}


def under_each_law(quantities: list[Quantity]) -> TextTable:
    """A table with a column for each quantity, and a row for each law and bound."""
    rows = [["", *(each.label for each in quantities)]]
    rows += [[f"{law} law", *(each.shown(each.estimate.by_law[law]) for each in quantities)] for law in LAWS]
    if any(each.estimate.bounds for each in quantities):
        for side, name in enumerate(("lower", "upper")):
            ends = ((each.estimate.bounds or (math.nan, math.nan))[side] for each in quantities)
            rows.append([f"power law, {name} 95 % bound", *map(Quantity.shown, quantities, ends)])
    return TextTable(rows)
