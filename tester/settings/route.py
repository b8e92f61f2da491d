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
    """Like pieces of fiber, such as the closures of a route. It may choose its own tests."""

    name: Name
    count: int = Field(1, ge=1, le=10**9, strict=True)
    reel: _Names = ()
    lot: _Names = ()
    fiber_type: _Names = ()
    tag: _Names = ()


class Route(ServiceClimate):
    """Its climate holds for every element and stage that gives none."""

    name: Name = "the route"
    budget: float | None = Field(None, gt=0, le=30)
    """The most breaks that may be expected, in installation and service together."""
    budget_fit: float | None = Field(None, gt=0)
    """The most breaks per 10⁹ hours of service."""
    element: tuple[Element, ...] = Field(min_length=1, max_length=MOST_ELEMENTS)

    def in_climate(self, climate: ServiceClimate) -> "Route":
        """With a climate that is given outside its file, which overrides its own."""
        return self.model_copy(update=vars(climate.within(self)))


def read_route(path: Path) -> Route:
    return route_of(read_toml(path), str(path))


def route_of(table: dict[str, Any], source: str) -> Route:
    """An error names the element, where a place in the list would be hard to find."""
    elements = table.get("element")
    if not isinstance(elements, list) or not elements or not all(isinstance(each, dict) for each in elements):
        raise BadInput(
            f"{source}: a route holds one [[element]] table for each span, closure, drop or repair."
        )
    if len(elements) > MOST_ELEMENTS:
        raise BadInput(f"{source} has over {MOST_ELEMENTS:,} elements. Give like ones once, with a count.")
    read = [
        validated(Element, each, f"{source}, element {each.get('name', number)!r}")
        for number, each in enumerate(elements, 1)
    ]
    return validated(Route, table | {"element": read}, source)
