"""The flags that choose tests, for every analysis."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.flag_groups import flag_group

if TYPE_CHECKING:
    from tester.study.selection import Selection


def _only(what: str, metavar: str = "NAME") -> Any:
    return typer.Option(
        metavar=metavar, help=f"Only {what}. Repeatable.", rich_help_panel="Which tests", show_default=False
    )


def _day(when: str) -> Any:
    return typer.Option(metavar="DATE", help=f"Only tests made {when}.", rich_help_panel="Which tests")


def selection_flags(
    reel: Annotated[list[str] | None, _only("this reel")] = None,
    lot: Annotated[list[str] | None, _only("this lot")] = None,
    fiber_type: Annotated[list[str] | None, _only("this type of fiber")] = None,
    tag: Annotated[list[str] | None, _only("reels with this tag, such as tower=B", "NAME=VALUE")] = None,
    since: Annotated[str | None, _day("from this day on, such as 2026-03-01")] = None,
    until: Annotated[str | None, _day("up to the end of this day")] = None,
) -> "Selection":
    """Turns the flags into a choice of tests."""
    from tester.study.selection import Selection

    return Selection.of(reel or None, lot or None, fiber_type or None, tag or None, since, until)


with_selection_flags = flag_group(selection_flags, "selection")
"""Gives a command these flags in place of its parameter `selection`."""
