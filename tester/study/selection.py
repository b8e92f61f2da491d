"""Which of a source's tests an analysis uses: by reel, lot, fiber type, tag and date."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.record.files.questions import listed
from tester.record.result_columns import Batch, Grouping, Period, Results
from tester.record.tags import parse_tags
from tester.settings.section import plain_name

Names = str | Sequence[str] | None
TagsWanted = Names | Mapping[str, str | Sequence[str]]
"""The tags to choose, such as "tower=B", ["tower=A", "tower=B"] or {"tower": "B"}."""
Day = date | str | None
"""A day in this computer's time zone, such as "2026-03-31"."""

DETAILS = {"lot": "lot", "reel": "reel", "rig": "rig", "fiber-type": "fiber_type"}
"""The labels that every test has. Each maps the name that users type to its field in `Batch`."""
_YEARS = range(1971, 3000)
"""The years for which Windows can find the time zone."""


@dataclass(frozen=True)
class Selection:
    """A choice of tests. A test must match every field, and any one of the values of a field or a tag."""

    reels: tuple[str, ...] = ()
    lots: tuple[str, ...] = ()
    fiber_types: tuple[str, ...] = ()
    tags: tuple[tuple[str, str], ...] = ()
    since: date | None = None
    until: date | None = None
    """The first and the last day. Tests with no date are left out by either."""

    @classmethod
    def of(
        cls,
        reel: Names = None,
        lot: Names = None,
        fiber_type: Names = None,
        tag: TagsWanted = None,
        since: Day = None,
        until: Day = None,
    ) -> Self:
        """Builds it from names as users type them: one, a list, or None for all.

        >>> Selection.of(lot="L7", tag={"Tower": ["A", "B"]}).tags
        (('tower', 'A'), ('tower', 'B'))
        """
        if isinstance(tag, Mapping):
            tag = [f"{name}={value}" for name, values in tag.items() for value in _names(values)]
        tags = tuple(pair for text in _names(tag) for pair in parse_tags([text]).items())
        return cls(
            _names(reel), _names(lot), _names(fiber_type), tags, _day(since, "since"), _day(until, "until")
        )

    def __bool__(self) -> bool:
        return any(vars(self).values())

    @property
    def period(self) -> Period:
        """The chosen time, from the start of the first day to the end of the last."""
        days = (self.since, self.until and self.until + timedelta(days=1))
        start, end = (datetime.combine(day, time()).astimezone() if day else None for day in days)
        return start, end

    def load(self, source: str, hints: FileHints, extras: Sequence[str] = ()) -> Results:
        """Reads the chosen tests of a store or a file.

        From a store, it reads only the reels that may match.
        """
        from tester.record.files.source import load_results

        return self.apply(load_results(source, hints, self.reels, extras, self._wanted(), self.period))

    def _wanted(self) -> dict[str, tuple[str, ...]]:
        wanted = {"reel": self.reels, "lot": self.lots, "fiber-type": self.fiber_types}
        for name, value in self.tags:
            wanted[name] = (*wanted.get(name, ()), value)
        return {name: values for name, values in wanted.items() if values}

    def apply(self, results: Results) -> Results:
        """Keeps the chosen rows. A name that no test has is an error, since it is probably mistyped."""
        wanted = self._wanted()
        kept = None
        for name, values in wanted.items():
            rows = _rows_having(results, name, values)
            kept = rows if kept is None else kept & rows
        if kept is not None and not kept.any():
            asked = (f"{name} {' or '.join(values)}" for name, values in wanted.items())
            raise BadInput(f"No test has all of these: {'; '.join(asked)}.")
        return results if kept is None or kept.all() else results.select(kept)

    def tagged(self, texts: Iterable[str]) -> list[str]:
        """Those cells of the export's column `tags` that match the chosen tags.

        It is an error if none does.
        """
        names = {name for name, _ in self.tags}
        met = [
            text for text in texts if {name for name, _ in parse_tags([text]).items() & self.tags} == names
        ]
        if not met:
            raise BadInput(Input("tag"), f": no test has {', '.join(map('='.join, self.tags))}.")
        return met


def varying_labels(results: Results) -> list[str]:
    """The details, tags and file columns in which these tests are not all alike."""
    batches = results.batches_present()
    return [
        name
        for name in _label_names(results)
        if (
            np.ptp(column.index)
            if (column := results.groupings.get(name))
            else len({_label(batch, name) for batch in batches}) > 1
        )
    ]


def grouping_name(results: Results, typed: str, flag: str = "by") -> str:
    """The name of a detail, a tag or a file's column, as these results spell it."""
    names = _label_names(results)
    for name in reversed(names):
        if _spelling(name) == _spelling(typed):
            return name
    raise BadInput(Input(flag), f": these tests have no {typed!r}. They have {listed(names)}.")


def split_by(results: Results, typed: str) -> Iterator[tuple[str, Results]]:
    """Each group's name and tests. Those with no label are a group too."""
    labels = _labels(results, grouping_name(results, typed))
    for name in dict.fromkeys(labels.names):
        if (rows := _rows_among(labels, [name])).any():
            yield name or f"(no {typed})", results.select(rows)


def _labels(results: Results, name: str) -> Grouping:
    """The label of each test. A file's column is preferred to a detail or a tag of the same name."""
    return results.groupings.get(name) or Grouping(tuple(labels_of_batches(results, name)), results.batch)


def _rows_among(labels: Grouping, names: Sequence[str]) -> NDArray[np.bool_]:
    return np.array([label in names for label in labels.names], dtype=bool)[labels.index]


def labels_of_batches(results: Results, name: str) -> list[str]:
    """Each batch's detail or tag; "" if it has none."""
    return [_label(batch, name) for batch in results.batches]


def _label(batch: Batch, name: str) -> str:
    return str(getattr(batch, DETAILS[name])) if name in DETAILS else dict(batch.tags).get(name, "")


def _label_names(results: Results) -> list[str]:
    tags = sorted({name for batch in results.batches for name, _ in batch.tags})
    return list(dict.fromkeys([*DETAILS, *tags, *results.groupings]))


def _spelling(name: str) -> str:
    return name.strip().casefold().replace("_", "-").replace(" ", "-")


def _rows_having(results: Results, name: str, values: Sequence[str]) -> NDArray[np.bool_]:
    flag = name if name in DETAILS else "tag"
    labels = _labels(results, grouping_name(results, name, flag))
    present = {labels.names[each] for each in np.flatnonzero(np.bincount(labels.index))} - {""}
    if absent := set(values) - present:
        known = ", ".join(sorted(present)[:20]) or "none"
        what = repr(min(absent) if name in DETAILS else f"{name}={min(absent)}")
        raise BadInput(Input(flag), f": no test has {what}. The results have: {known}.")
    return _rows_among(labels, values)


def _names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    if not len(names):
        raise BadInput("An empty name or list of names chooses nothing. For all tests, leave it out.")
    return tuple(map(plain_name, [names] if isinstance(names, str) else names))


def _day(day: Day, name: str) -> date | None:
    try:
        day = date.fromisoformat(day.strip()) if isinstance(day, str) else day
    except ValueError:
        raise BadInput(Input(name), f": {day!r} is no date. Write it like 2026-03-31.") from None
    if day and day.year not in _YEARS:
        raise BadInput(Input(name), f": the year must be from {_YEARS[0]} to {_YEARS[-1]}.")
    return day
