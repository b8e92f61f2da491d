"""Compares a file's tests with stored ones: are they the same, more, an edited version, or other tests?

Equal rows are not always the same tests, since any two lengths may pass at 2450 MPa. So rows count as stored
only on evidence: a position on the reel, a time, or breaking stresses. With too little, a person must decide.
"""

from dataclasses import dataclass, fields
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES
from tester.record.store.correcting.duplicate_imports import EDITED_SHARE, NO_COINCIDENCE

_DECIMALS = 3
"""A file that is saved in another format keeps at least this many decimals, of MPa and of metres."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
"""An odd number with well-mixed bits, which folds the cells of a row into one key."""


@dataclass(frozen=True)
class Rows:
    """Tests in their order. NaN is unknown."""

    outcome: Floats
    stress_mpa: Floats
    count: Floats
    position_m: Floats
    tested_at_s: Floats
    gauge_length_m: Floats
    label: Floats
    """A number that stands for the flaw's label."""

    def __len__(self) -> int:
        return len(self.outcome)

    def __getitem__(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "Rows":
        return Rows(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @property
    def breaks_mpa(self) -> Floats:
        broke: NDArray[np.bool_] = self.outcome == OUTCOME_CODES[Outcome.BREAK]
        return self.stress_mpa[broke].round(_DECIMALS)

    def keys(self, *names: str) -> NDArray[np.uint64]:
        """A number for each row, equal for rows that agree in these columns."""
        keys = np.zeros(len(self), np.uint64)
        for name in names:
            cells = np.round(getattr(self, name) * 10**_DECIMALS)
            keys = (keys + np.where(np.isnan(cells), -1, cells).astype(np.int64).view(np.uint64)) * _MIXER
            keys ^= keys >> np.uint64(32)
        return keys


@dataclass(frozen=True)
class Links:
    """What links the file to the stored tests, apart from their rows."""

    same_reel: bool = False
    same_name: bool = False
    same_bytes: bool = False
    other_fiber: bool = False
    """Their lots or tags differ."""


class ImportVerdict(Enum):
    """Whether a file's rows are stored already. If it is UNSURE, a person must decide."""

    OTHERS = auto()
    """The file's rows are other tests."""
    STORED = auto()
    """The rows that are equal are stored already, and the rest are new."""
    UNSURE = auto()


@dataclass(frozen=True)
class Likeness:
    """The result of comparing a file's rows with stored ones."""

    verdict: ImportVerdict
    equal: NDArray[np.bool_]
    """Which of the file's rows have an equal among the stored ones."""
    lacking: int
    """How many of the stored rows are not in the file."""
    placed: bool
    """Equal rows have the same position or time on one reel, so they are certainly the same tests."""


def likeness(file: Rows, stored: Rows, links: Links) -> Likeness:
    """Compares a file's rows with stored ones."""
    optional = ("position_m", "tested_at_s", "gauge_length_m")
    known = [name for name in optional if _has(file, name) and _has(stored, name)]
    columns = ["outcome", "stress_mpa", "count", *known, *["label"] * _has(file, "label")]
    ours, theirs = file.keys(*columns), stored.keys(*columns)
    equal, held = _matched(ours, theirs), _matched(theirs, ours)
    place = next((name for name in optional[:2] if name in known and _is_a_place(file, stored, name)), None)
    placed = bool(place and links.same_reel)
    if links.same_bytes and links.same_name and equal.all() and not links.other_fiber:
        verdict = ImportVerdict.STORED  # Even if it is an older version of a file that has grown since.
    elif (
        "tested_at_s" in known
        and not placed
        and not np.isin(file.keys("tested_at_s"), stored.keys("tested_at_s")).any()
    ):
        verdict = ImportVerdict.UNSURE if _share_many_stresses(file, stored) else ImportVerdict.OTHERS
    elif place and placed:
        verdict = _by_place(
            file.keys(place),
            stored.keys(place),
            equal,
            held,
            getattr(file, place),
            getattr(stored, place),
            links,
        )
    elif held.all():
        verdict = _holding_all(
            stored, links, in_order=np.array_equal(ours[: len(theirs)], theirs), grown=not equal.all()
        )
    else:
        verdict = ImportVerdict.UNSURE if _looks_edited(file, stored, links) else ImportVerdict.OTHERS
    return Likeness(verdict, equal, int((~held).sum()), placed)


def _by_place(
    ours: NDArray[np.uint64],
    theirs: NDArray[np.uint64],
    equal: NDArray[np.bool_],
    held: NDArray[np.bool_],
    our_places: Floats,
    their_places: Floats,
    links: Links,
) -> ImportVerdict:
    if np.isin(ours[~equal], theirs).any():
        return ImportVerdict.UNSURE
    # A log may drop its oldest rows. Any other row that is gone from the same file was deleted on purpose.
    gone = their_places[~held]
    if links.same_name and equal.any() and len(gone) and (equal.all() or gone.max() > our_places.min()):
        return ImportVerdict.UNSURE
    return ImportVerdict.STORED if equal.any() else ImportVerdict.OTHERS


def _holding_all(stored: Rows, links: Links, *, in_order: bool, grown: bool) -> ImportVerdict:
    """The verdict on a file that has every one of the stored rows."""
    many = len(np.unique(stored.keys("stress_mpa"))) >= NO_COINCIDENCE
    broke, close = bool(len(stored.breaks_mpa)), links.same_reel or links.same_name
    if links.other_fiber:
        return ImportVerdict.UNSURE if many and (in_order or not grown) else ImportVerdict.OTHERS
    if not grown:
        return ImportVerdict.STORED if many or broke else ImportVerdict.UNSURE
    if (many and (in_order or close)) or (broke and in_order and links.same_name):
        return ImportVerdict.STORED
    return (
        ImportVerdict.UNSURE
        if close or many or (broke and in_order and len(stored) > 1)
        else ImportVerdict.OTHERS
    )


def _looks_edited(file: Rows, stored: Rows, links: Links) -> bool:
    shared = _matched(file.keys("stress_mpa"), stored.keys("stress_mpa")).sum()
    if links.same_name and links.same_reel and (shared or len(file) == len(stored)):
        return True
    if links.same_bytes and not links.other_fiber:  # It was read in another way.
        return True
    return _share_many_stresses(file, stored) or _overlap(stored.breaks_mpa, file.breaks_mpa)


def _share_many_stresses(file: Rows, stored: Rows) -> bool:
    """Whether nearly all stresses of the shorter list are in the longer, and not only the peak stress."""
    ours, theirs = file.keys("stress_mpa"), stored.keys("stress_mpa")
    fewer = min(len(ours), len(theirs))
    kinds = np.unique(ours), np.unique(theirs)
    shared_kinds = len(np.intersect1d(*kinds, assume_unique=True))
    nearly_all = _matched(ours, theirs).sum() >= fewer - max(1, EDITED_SHARE * fewer)
    return bool(nearly_all and shared_kinds >= max(2, min(map(len, kinds)) / 2))


def _overlap(earlier: Floats, later: Floats) -> bool:
    """Whether the later list begins with the last few values of the earlier."""
    starts = np.flatnonzero(earlier == later[0]) if len(later) else ()
    return any(
        np.array_equal(tail := earlier[start:], later[: len(tail)]) and len(np.unique(tail)) >= NO_COINCIDENCE
        for start in starts
    )


def _has(rows: Rows, name: str) -> bool:
    return not np.isnan(getattr(rows, name)).all()


def _is_a_place(file: Rows, stored: Rows, name: str) -> bool:
    """Whether this column identifies a row. A date that all rows of a day share does not."""
    whole = not any(np.isnan(getattr(each, name)).any() for each in (file, stored))
    return whole and (
        name == "position_m" or (len(file) > 1 and len(np.unique(file.keys(name))) == len(file))
    )


def _matched(keys: NDArray[np.uint64], others: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Which keys are in `others`. Each of those matches once: of three equal keys against two, two match."""
    order, others = np.argsort(keys, kind="stable"), np.sort(others)
    ordered = keys[order]
    rank = np.arange(len(keys)) - np.searchsorted(ordered, ordered)
    matched = np.empty(len(keys), np.bool_)
    matched[order] = rank < np.searchsorted(others, ordered, "right") - np.searchsorted(others, ordered)
    return matched
