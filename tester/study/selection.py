"""Which of a source's tests an analysis uses: by reel, lot, fiber type and tag."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.questions import listed
from tester.record.result_columns import Grouping, Results
from tester.record.tags import parse_tags
from tester.settings.section import plain_name

Names = str | Sequence[str] | None
TagsWanted = Names | Mapping[str, str | Sequence[str]]
"""Such as "tower=B", ["tower=A", "tower=B"] or {"tower": "B"}."""

_DETAILS = {"lot": "lot", "reel": "reel", "rig": "rig", "fiber-type": "fiber_type"}
"""What every test has, by the name that users type and by its field in `Batch`."""


@dataclass(frozen=True)
class Selection:
    """A test must meet every field. Of several values for one field or one tag, it must have any."""

    reels: tuple[str, ...] = ()
    lots: tuple[str, ...] = ()
    fiber_types: tuple[str, ...] = ()
    tags: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls, reel: Names = None, lot: Names = None, fiber_type: Names = None, tag: TagsWanted = None
    ) -> Self:
        """From names as users type them: one, a list, or None for all.

        >>> Selection.of(lot="L7", tag={"Tower": ["A", "B"]}).tags
        (('tower', 'A'), ('tower', 'B'))
        """
        if isinstance(tag, Mapping):
            tag = [f"{name}={value}" for name, values in tag.items() for value in _names(values)]
        tags = tuple(pair for text in _names(tag) for pair in parse_tags([text]).items())
        return cls(_names(reel), _names(lot), _names(fiber_type), tags)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def apply(self, results: Results) -> Results:
        """The chosen rows. A name that no test has is an error, since it is probably mistyped."""
        wanted = {"reel": self.reels, "lot": self.lots, "fiber-type": self.fiber_types}
        for name, value in self.tags:
            wanted[name] = (*wanted.get(name, ()), value)
        kept = None
        for name, values in wanted.items():
            if values:
                rows = _rows_having(results, name, values)
                kept = rows if kept is None else kept & rows
        if kept is not None and not kept.any():
            asked = (f"{name} {' or '.join(values)}" for name, values in wanted.items() if values)
            raise BadInput(f"No test has all of these: {'; '.join(asked)}.")
        return results if kept is None or kept.all() else results.select(kept)

    def tagged(self, texts: Iterable[str]) -> list[str]:
        """Those cells of the export's column `tags` that meet the tags. That none does is an error."""
        names = {name for name, _ in self.tags}
        met = [
            text for text in texts if {name for name, _ in parse_tags([text]).items() & self.tags} == names
        ]
        if not met:
            raise BadInput(Input("tag"), f": no test has {', '.join(map('='.join, self.tags))}.")
        return met


def grouping_names(results: Results) -> list[str]:
    """Everything that these tests can be grouped by: their details, tags and file columns."""
    tags = sorted({name for batch in results.batches for name, _ in batch.tags})
    return list(dict.fromkeys([*_DETAILS, *tags, *results.groupings]))


def labels_by(results: Results, name: str) -> Grouping | None:
    """Each test's lot, reel, rig, fiber type, tag or cell of a file's column. None if there is no such name.

    The labels stand in the order of the batches. "" means that a test has none.
    """
    for heading, column in results.groupings.items():
        if heading.lower() == name.lower():
            return column
    if field := _DETAILS.get(name.lower().replace("_", "-").replace(" ", "-")):
        return by_batch(results, (getattr(batch, field) for batch in results.batches))
    values = [dict(batch.tags).get(name.lower(), "") for batch in results.batches]
    return by_batch(results, values) if any(values) else None


def by_batch(results: Results, labels: Iterable[str]) -> Grouping:
    """From one label for each batch."""
    places: dict[str, int] = {}
    of_batch = np.array([places.setdefault(label, len(places)) for label in labels], np.int32)
    return Grouping(tuple(places), of_batch[results.batch])


def _rows_having(results: Results, name: str, values: Sequence[str]) -> np.typing.NDArray[np.bool_]:
    flag = Input(name if name in _DETAILS else "tag")
    labels = labels_by(results, name)
    if labels is None:
        tags = listed(grouping_names(results)[len(_DETAILS) :]) or "none"
        raise BadInput(flag, f": no test has the tag {name!r}. Their tags: {tags}.")
    present = {labels.names[each] for each in np.flatnonzero(np.bincount(labels.index))} - {""}
    if absent := set(values) - present:
        known = ", ".join(sorted(present)[:20]) or "none"
        what = repr(min(absent) if name in _DETAILS else f"{name}={min(absent)}")
        raise BadInput(flag, f": no test has {what}. The results have: {known}.")
    return np.array([label in values for label in labels.names])[labels.index]


def _names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    if not len(names):
        raise BadInput("An empty name or list of names chooses nothing. For all tests, leave it out.")
    return tuple(map(plain_name, [names] if isinstance(names, str) else names))
