"""Labels many breaks at once, from a table of reel, test and cause."""

from dataclasses import dataclass
from pathlib import Path

from tester.errors import BadInput
from tester.messages import Input, Message, parts_of
from tester.record.correcting.transaction import Corrected, correcting
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.outcomes import MODE
from tester.record.files.results_file import FIELDS
from tester.record.files.table import read_table
from tester.record.store import Store, StoredTest
from tester.record.store.correcting.corrector import Corrector, add_corrections
from tester.record.store.reading.lookup import find_test, stored_tests
from tester.record.store.writing.reels import signature

_REEL, _RIG = (next(field for field in FIELDS if field.name == name) for name in ("reel", "rig"))
_TEST = Field("test", ("test no", "test number"), whole=True)
_CAUSE = Field("cause", (MODE.name, "label", *(each for each in MODE.headings if each != "cause")))


@dataclass(frozen=True)
class Label:
    """One row of a table of labels: the cause of one break."""

    reel: str
    test: int
    """Its number, as in the export."""
    cause: str
    rig: str | None
    place: str
    """The file and row, for an error."""


def read_labels(path: Path, hints: FileHints, reel: str | None = None) -> list[Label]:
    """Reads the rows that give a cause. `reel` is used for every row that names no reel."""
    table = read_table(path, (_REEL, _RIG, _TEST, _CAUSE), hints)
    for needed in (_TEST, _CAUSE):
        if not table.has(needed):
            raise BadInput(
                f"{table.name} has no column “{needed.name}”. Name it with ",
                Input("column", f"{needed.name}=HEADING"),
                ".",
            )
    if not (reel or table.has(_REEL)):
        raise BadInput(
            f"{table.name} has no column “reel”. Add one, or name the reel with ", Input("reel"), "."
        )
    numbers, column = table.numbers(_TEST), table.column(_TEST)
    column.refuse(numbers != numbers.round(), "is not the number of a test.")
    reels, rigs, causes = (
        [names[each] for each in index] for names, index in map(table.names, (_REEL, _RIG, _CAUSE))
    )
    table.show_account()
    if reel and (others := set(reels) - {reel, ""}):
        raise BadInput(
            Input("reel"), f": {table.name} also names the reel {min(others)!r}. Leave one of them out."
        )
    return [
        Label(its_reel or reel or "", int(number), cause, rig or None, f"{table.name}, row {row}")
        for its_reel, number, cause, rig, row in zip(
            reels, numbers, causes, rigs, column.row_numbers, strict=True
        )
        if cause
    ]


def label_tests(store: Store, labels: list[Label], who: str, why: str, *, preview: bool = False) -> Corrected:
    """Stores all of the labels, or none if one is wrong. A test that has its label already is skipped."""
    with correcting(store, signature(who, why), preview) as work:
        given: dict[int, Label] = {}
        changed: list[tuple[StoredTest, Corrector]] = []
        for label in labels:
            try:
                test = find_test(work.connection, label.reel, label.test, label.rig)
                if (earlier := given.setdefault(test.cursor, label)).cause != label.cause:
                    raise BadInput(f"That test is given the cause {earlier.cause!r} too, in {earlier.place}.")
                if earlier is label and test.row["mode"] != label.cause:
                    changed.append((test, Corrector(test, work.signed)))
                    changed[-1][1].label(label.cause)
            except BadInput as error:
                raise BadInput(
                    Message(f"{label.place}: ", *parts_of(error), " No label was stored.")
                ) from None
        keys = [test.cursor for test, _ in changed]
        work.watch((), tests=keys)
        if not changed:
            return work.done("", f"No label is new, of the {len(given):,} that are given.")
        add_corrections(work.connection, [corrector for _, corrector in changed])
        replaced = sum(bool(test.row["mode"]) for test, _ in changed)
        summary = f"Breaks labelled: {len(changed):,}" + f", of which {replaced:,} had another label" * bool(
            replaced
        )
        return work.done(next(stored_tests(work.connection, keys[:1])).corrections[-1].id, f"{summary}.")
