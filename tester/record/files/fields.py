"""What a command wants from a file: what its column may be called, and in which units it may be."""

import re
from dataclasses import dataclass
from functools import cached_property

from tester.record.files import unit_names
from tester.record.files.unit_names import Measure, Unit, as_force, is_unit, squashed, unit_spelt, unit_text


@dataclass(frozen=True, eq=False)
class Field:
    """One thing that a command wants from a file, and how to recognise its column."""

    name: str
    """What a user calls it, to name its column or its unit. It is a heading too."""
    headings: tuple[str, ...] = ()
    unit: str | None = None
    """The unit that its numbers are returned in. None for text and for pure numbers."""
    also_in: tuple[str, ...] = ()
    """Units of other measures. A column of such a measure comes in that unit, for the caller to convert."""
    weighed: bool = False
    """A force that may be given as a mass."""
    ceiling: float = float("inf")
    """No real value is higher, which can show that the point in 4.512 GPa is a decimal point."""
    whole: bool = False
    incidental: bool = False
    """If its unit is not given, its column is left out with a note, and the file is still read."""
    measured: bool = False
    """It is what the tests found, so a report may give its mean and spread."""
    any_unit: bool = False
    """Its name states its unit, so its heading cannot contradict it."""
    yields_to: str = ""
    """The name of a field that makes this one unnecessary, so that nobody is asked about its columns."""
    related: str = ""
    """A pattern for words that point to this field, in a heading that is not one of its own."""
    unlike: str | None = None
    """A pattern for other things in its units. If there is one, a column may be known by its unit alone."""

    def unit_spelt(self, text: str) -> Unit | None:
        """The unit that `text` spells, if it suits this field."""
        # Squashed, `Breaks/km` and `Rate N/s` have lost their slashes.
        unit = unit_spelt(f"/{text}" if self.unit == "/km" and text == "km" else text)
        if unit and "N/s" in self.also_in and text.endswith("s") and as_force(unit).measure is Measure.FORCE:
            unit = unit_spelt(f"{text[:-1]}/s")
        unit = as_force(unit) if unit and self.weighed else unit
        return unit if unit and self.unit_for(unit.measure) else None

    def unit_for(self, measure: Measure) -> str | None:
        """The unit in which a column of that measure is returned."""
        names = (self.unit, *self.also_in) if self.unit else ()
        return next((name for name in names if (unit := unit_spelt(name)) and unit.measure is measure), None)

    def is_contradicted_by(self, unit: Unit | None) -> bool:
        if unit is None or self.any_unit or (self.whole and unit.name == "N"):
            return False
        return self.unit_spelt(unit.name) is None

    def is_headed(self, heading: str) -> bool:
        return self._after_name(heading) is not None

    def is_another_heading(self, cell: str, heading: str) -> bool:
        """Whether a cell in the column under `heading` begins another table of this field."""
        is_a_value = re.search(r"\d ?[^\W\d]\S*$", cell) or is_unit(cell)
        has_unit = not is_a_value and self.unit_spelt(unit_text(cell))
        return bool(has_unit) or squashed(cell) == squashed(heading) != ""

    def unit_text(self, heading: str) -> str:
        """Beside the field's own name, a unit needs no brackets or spaces, as in `loadN`."""
        stated = unit_text(heading)
        if unit_names.has_multiplier(heading):
            return stated
        if stated == heading.strip() and self.is_headed(heading):
            return ""
        return self._after_name(heading) or stated

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(map(squashed, (self.name, *self.headings)))

    def _after_name(self, heading: str) -> str | None:
        bare = squashed(unit_names.without_brackets(heading).replace("%", "percent" if self.also_in else ""))
        rests = [bare.removeprefix(name) for name in self._names if bare.startswith(name)]
        units = (unit for rest in rests for unit in (rest, rest.removeprefix("in") or rest))
        return next((unit for unit in units if not unit or self.unit_spelt(unit)), None)
