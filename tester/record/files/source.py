"""Results from wherever a command was pointed: a store or a file."""

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from tester.errors import BadInput
from tester.messages import Input, inputs
from tester.record.files.hints import FileHints
from tester.record.files.questions import listed
from tester.record.result_columns import Period, Results

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_SMALLEST_PAGE = 512


def load_results(
    source: str,
    hints: FileHints,
    reels: Sequence[str] = (),
    extras: Sequence[str] = (),
    labels: Mapping[str, Sequence[str]] | None = None,
    period: Period = (None, None),
) -> Results:
    """All of the results in `source`, or those of the named reels. Only a store gives `extras`.

    A store may leave out the reels with none of `labels`: values by "lot", "fiber-type" or a tag.
    """
    if _is_store(source):
        from tester.record.store import open_store

        hints.refuse_for(source, "a store", but=("gauge",))
        with open_store(source) as store:
            if labels and not reels:
                reels = _reels_having(labels, store.reel_labels())
            results = store.results(reels, extras=extras, period=period)
        if any(period) and not len(results):
            raise BadInput(
                "No chosen test was made on those days. Change ", inputs("since", "until", last="or"), "."
            )
        if hints.gauge_m is not None:
            if not np.isnan(results.gauge_length_m).any() and np.any(results.gauge_length_m != hints.gauge_m):
                hints.refuse(["gauge"], f"{source} records the gauge length of every test")
            results.gauge_length_m[np.isnan(results.gauge_length_m)] = hints.gauge_m
        return results
    from tester.record.files.results_file import read_results

    refuse_dates(source, period)
    results = read_results(Path(source), hints)
    return _of_reels(results, reels, source) if reels else results


def refuse_dates(file: str, period: Period) -> None:
    if any(period):
        raise BadInput(
            Input("since" if period[0] else "until"),
            f" cannot apply, because {file} is no store. Import it first.",
        )


def _reels_having(wanted: Mapping[str, Sequence[str]], reels: Sequence[Mapping[str, str]]) -> list[str]:
    """The reels with these labels. Empty, meaning all, if a value is unknown, so that the error lists all."""
    having = [
        {reel["reel"] for reel in reels if reel.get(name) == value}
        for name in wanted
        for value in wanted[name]
    ]
    return sorted(set().union(*having)) if all(having) else []


def _is_store(source: str) -> bool:
    """Whether it is a store. Text files are ruled out first, because SQLAlchemy is slow to load."""
    path = Path(source)
    if path.suffix.lower() in _TEXT_SUFFIXES and path.is_file() and path.stat().st_size % _SMALLEST_PAGE:
        return False
    from tester.record.store import is_store

    return is_store(source)


def _of_reels(results: Results, reels: Sequence[str], source: str) -> Results:
    wanted = [unicodedata.normalize("NFC", reel) for reel in reels]
    present = sorted({batch.reel for batch in results.batches} - {""})
    for reel in wanted:
        if reel not in present:
            others = f"Its reels are {listed(present)}" if present else "It names no reels"
            raise BadInput(Input("reel"), f": {source} has no reel {reel!r}. {others}.")
    return results.select(np.array([batch.reel in wanted for batch in results.batches])[results.batch])
