"""What was changed in the record of some reels after testing: by whom, when and why."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from tester.record.store import Store, StoredReel
from tester.record.store.correcting.corrections import Correction
from tester.record.store.schema import LABEL, NOTE, REREAD
from tester.settings.section import key_of
from tester.study.reports.customer.discretion import for_customer
from tester.study.wording import counted

_RANGES_LISTED = 6


@dataclass(frozen=True)
class Change:
    """One signed change to the record, in words for a customer."""

    at: datetime
    who: str
    why: str
    what: str


def changes_to(view: Store, reels: Sequence[StoredReel], *, with_break_rate: bool) -> list[Change]:
    """The changes to these reels, oldest first. One that touches two of them is listed once."""
    hidden = {"tags"} if with_break_rate else {"tags", "proof_breaks_per_km"}
    changes = [change for reel in reels for change in _changes(view, reel, hidden)]
    return sorted(dict.fromkeys(changes), key=lambda change: change.at)


def _changes(view: Store, reel: StoredReel, hidden: set[str]) -> Iterator[Change]:
    bulk_corrections = view.bulk_corrections(reel.name)
    for bulk_correction in bulk_corrections:
        yield Change(
            bulk_correction.at,
            bulk_correction.who,
            bulk_correction.why,
            " ".join(for_customer([bulk_correction.summary])),
        )
    for change in reel.changes:
        # To fill in what was unknown changes nothing that was reported.
        if details := [
            f"{key_of(key).replace('_', ' ')} from {old} to {change.new[key] or 'unknown'}"
            for key, old in change.old.items()
            if old is not None and key not in hidden
        ]:
            yield Change(change.at, change.who, change.why, f"Reel {reel.name}: {'; '.join(details)}.")
    # A bulk correction that voids tests or reads them again also corrects each, under the same signature.
    alike, signed = defaultdict(list), {(each.at, each.who, each.why) for each in bulk_corrections}
    for each in view.corrections(reel.name):
        if (each.at, each.who, each.why) not in signed and each.kind != NOTE:
            alike[each.at.date(), each.who, each.why, _done(each)].append(each)
    for (_, who, why, done), corrections in alike.items():
        numbers = sorted({each.number for each in corrections})
        what = f"Reel {reel.name}: {counted(len(numbers), 'test')} {done} ({_ranges(numbers)})."
        yield Change(corrections[0].at, who, why, what)


def _done(correction: Correction) -> str:
    if correction.kind == LABEL:
        return f"labelled {correction.mode}" if correction.mode else "unlabelled"
    return "read again" if correction.kind == REREAD else f"marked as {correction.reading.outcome}"


def _ranges(numbers: list[int]) -> str:
    present = set(numbers)
    starts = [each for each in numbers if each - 1 not in present]
    ends = [each for each in numbers if each + 1 not in present]
    ranges = [
        f"{start}" if start == end else f"{start}–{end}" for start, end in zip(starts, ends, strict=True)
    ]
    return "no. " + ", ".join(ranges[:_RANGES_LISTED]) + (", …" if len(ranges) > _RANGES_LISTED else "")
