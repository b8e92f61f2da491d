"""A route: elements of fiber that serve side by side, each with its own history."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tester.errors import BadInput
from tester.settings.climate import ServiceClimate
from tester.settings.section import Name
from tester.settings.service import Service
from tester.settings.toml_file import read_toml, validated

MOST_ELEMENTS = 10_000
_Names = Annotated[
    tuple[Name, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class Element(Service):
    """Identical pieces of fiber in a route, such as its closures."""

    name: Name
    count: int = Field(1, ge=1, le=10**9, strict=True)
    """The number of pieces. `length` is that of one piece."""
    reel: _Names = ()
    """Use only the tests of this reel, or of a list of reels. The next three keys work in the same way."""
    lot: _Names = ()
    fiber_type: _Names = ()
    tag: _Names = ()


class Route(ServiceClimate):
    """The file for `llt life route`. Its climate holds for every element and stage that gives none."""

    name: Name = "the route"
    budget: float | None = Field(None, gt=0, le=30)
    """The most breaks that may be expected, in installation and service together. It adds a verdict."""
    budget_fit: float | None = Field(None, gt=0)
    """The most breaks per 1e9 hours of service."""
    element: tuple[Element, ...] = Field(min_length=1, max_length=MOST_ELEMENTS)
    """Up to 10,000 elements, which serve side by side."""

    def in_climate(self, climate: ServiceClimate) -> "Route":
        """The route in a climate that is given outside its file, which overrides its own."""
        climate.refuse_if_overridden([stage.within(each) for each in self.element for stage in each.stages])
        return self.model_copy(update=vars(climate.within(self)))


def read_route(path: Path) -> Route:
    return route_of(read_toml(path), str(path))


def route_of(table: dict[str, Any], source: str) -> Route:
    """Validates a route. An error gives the name of the element, which is easier to find than its number."""
    elements = table.get("element")
    if not isinstance(elements, list) or not elements or not all(isinstance(each, dict) for each in elements):
        raise BadInput(
            f"{source}: a route holds one [[element]] table for each span, closure, drop or repair."
        )
    if len(elements) > MOST_ELEMENTS:
        raise BadInput(
            f"{source} has over {MOST_ELEMENTS:,} elements. Give identical ones once, with a count."
        )
    read = [
        validated(Element, each, f"{source}, element {each.get('name', number)!r}")
        for number, each in enumerate(elements, 1)
    ]
    return validated(Route, table | {"element": read}, source)
