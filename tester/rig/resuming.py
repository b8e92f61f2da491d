"""Checks a run against the reel's record before it begins, and gives refusals, warnings and notes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.store import Store
from tester.record.store.writing.reels import similar_name_warning
from tester.rig.cycle import Ending
from tester.rig.reel_recipe import differences, own_recipe
from tester.settings.recipe import Recipe

_REEL = "reel"


class Remark(NamedTuple):
    """An event that is recorded as the run begins."""

    kind: str
    message: str
    alarm: bool = True


def remarks_on(store: Store, reel: str, recipe: Recipe, *, turned: bool) -> list[Remark]:
    """The warnings and notes for a run on this reel. Raises BadInput if the run contradicts the record."""
    earlier = store.runs(reel, with_tests=True)
    for run in earlier:
        if run.glass_diameter_um and not _same(run.glass_diameter_um, recipe.glass_diameter_um):
            raise BadInput(
                f"Reel {reel!r} was tested with a diameter of {run.glass_diameter_um:g} um, not "
                f"{recipe.glass_diameter_um:g} um. Check the reel's name and the diameter. "
                "If the stored one is wrong, ",
                Remedy("correct it first", "reread", (Input("diameter"),)),
                ".",
            )
    with store.connection() as connection:
        similar = similar_name_warning(connection, [reel])
    remarks = [Remark(_REEL, similar)] if similar else []
    if turned:
        if not earlier:
            raise BadInput(
                Input("turned"), f": reel {reel!r} has no tests yet. Check its name, or leave that out."
            )
        said = "The reel was turned end for end. Positions go on from its last test."
        remarks.append(Remark(_REEL, said, alarm=False))
    elif _has_run_out(store, reel):
        said = Message(
            f"Reel {reel!r} had run out. If this is other fiber, stop, and give it its own name. If the reel "
            "was turned end for end, ",
            Remedy("say so", inputs=(Input("turned"),)),
            ". Note that a length that was tested before is weakened.",
        )
        remarks.append(Remark(_REEL, said))
    return remarks + [Remark(_REEL, note, alarm=False) for note in _changes(store, reel, recipe)]


def _has_run_out(store: Store, reel: str) -> bool:
    ends = [each for each in store.events(reel, alarms=True) if each.kind == Ending.END_OF_REEL]
    latest = store.tests(reel, newest_first=True, limit=1)
    return bool(ends and latest and latest[0].number <= (ends[-1].after_test or 0))


def _changes(store: Store, reel: str, recipe: Recipe) -> Iterator[str]:
    for now, before in differences(recipe, own_recipe(store, reel) or recipe):
        yield Message("The reel goes on with ", now, ". Its last run had ", before, ".")


def _same(stored: float, given: float) -> bool:
    """Whether two values are equal, apart from the rounding of a unit."""
    return math.isclose(stored, given, rel_tol=1e-6)
