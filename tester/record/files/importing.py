"""From a results file into a store: whole or not at all, and no test twice."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.entries import Outcome, Reason
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.results_file import FIELDS, REASON, UNMEASURED, results_in
from tester.record.files.table import Table, read_table
from tester.record.result_columns import Results
from tester.record.store import Store
from tester.record.store.bulk import imported_digests
from tester.record.store.reels import reel_names
from tester.record.store.repeats import is_same_import
from tester.record.tags import Tags, parse_tags, sorted_tags

_TESTED_AT = Field("tested_at")
_UNLOAD_RATE = Field("unload_rate", unit="MPa/s")
_TEMPERATURE = Field("temperature_c", any_unit=True)
_HUMIDITY = Field("humidity_percent", any_unit=True)
_TAGS = Field("tags")
# So many equal breaking stresses are no coincidence.
_BREAKS_TO_RECOGNISE = 3


@dataclass(frozen=True)
class FileToImport:
    name: str
    results: Results
    more: dict[str, NDArray[Any]]
    """Columns that the store keeps and the analysis does not need."""
    fingerprints: tuple[str, str]
    """Of its bytes, and of its tests: saved again in another form, it is still the same file."""
    reel: str
    """As named by the user, or ""."""


def read_for_import(
    path: Path, hints: FileHints, reel: str, details: Mapping[str, Any], tags: Tags = ()
) -> FileToImport:
    """`details` are fields of `Batch`, which fill what the file leaves unknown."""
    table = read_table(path, (*FIELDS, _TESTED_AT, _UNLOAD_RATE, _TEMPERATURE, _HUMIDITY, _TAGS), hints)
    results = results_in(table)
    reel = unicodedata.normalize("NFC", reel.strip())
    with path.open("rb") as file:
        of_bytes = hashlib.file_digest(file, "sha256")
    of_bytes.update(table.name.removeprefix(str(path)).encode())  # Each sheet is a file of its own.
    fingerprints = (of_bytes.hexdigest(), _fingerprint(results))
    if np.isnan(results.gauge_length_m).any():
        hints.note(
            Message(
                f"{table.name} lacks gauge lengths and ",
                Input("gauge"),
                " was not given, so its tests add no kilometres.",
            )
        )
    described = _tagged(_described(results, reel, path.stem, details), table, tags)
    more = _more_columns(table)
    table.show_account()
    return FileToImport(path.name, described, more, fingerprints, reel)


def import_into(store: Store, file: FileToImport) -> Results:
    """The tests that were added."""
    digest = ":".join((*file.fingerprints, file.reel))
    new = (
        (file.results.count > 0) & (not _was_imported(store, digest)) & ~_already_stored(store, file.results)
    )
    results = file.results if new.all() else file.results.select(new)
    more = {name: values[new] for name, values in file.more.items()}
    if new.any() and store.add_results(results, source=file.name, digest=digest, more=more):
        return results
    return results.select(np.zeros(len(results), bool))


def _fingerprint(results: Results) -> str:
    digest = hashlib.sha256(repr([batch.reel for batch in results.batches]).encode())
    measures = np.nan_to_num([results.stress_mpa, results.position_m], nan=-1).round(3)
    for values in (results.batch, results.outcome, results.count, measures):
        digest.update(values.tobytes())
    return digest.hexdigest()


def _described(results: Results, reel: str, file_stem: str, details: Mapping[str, Any]) -> Results:
    named = {batch.reel for batch in results.batches}
    if reel and len(named) > 1 and "" not in named:
        raise BadInput(
            Input("reel"),
            f": the file names {len(named)} reels itself. Leave ",
            Input("reel"),
            " out, or ",
            Remedy("put all of its tests on one reel", None, (Input("column", "reel="),)),
            ".",
        )
    batches = []
    for batch in results.batches:
        name = (reel if len(named) == 1 else "") or batch.reel or reel or file_stem
        unknown = {key: value for key, value in details.items() if getattr(batch, key) in (None, "")}
        batches.append(replace(batch, reel=name, **unknown))
    return replace(results, batches=tuple(batches))


def _tagged(results: Results, table: Table, given: Tags) -> Results:
    """An export brings its reels' tags. Another file's column of that name may hold anything."""
    own = [""] * len(results.batches)
    if table.has(_TAGS) and table.has(UNMEASURED):
        texts, text = table.names(_TAGS)
        for batch, row in zip(*np.unique(results.batch, return_index=True), strict=True):
            own[batch] = texts[text[row]]
    elif table.has(_TAGS):
        table.set_aside(_TAGS, "because only an export's tags are read")
    tags = (sorted_tags(dict(given) | parse_tags([each])) for each in own)
    return replace(
        results,
        batches=tuple(replace(batch, tags=each) for batch, each in zip(results.batches, tags, strict=True)),
    )


def _more_columns(table: Table) -> dict[str, NDArray[Any]]:
    reasons, reason = table.names(REASON)
    known = {each.value for each in Reason}
    return {
        "reason": np.array([name if name in known else None for name in reasons], object)[reason],
        "tested_at": _instants(table),
        "unload_rate_mpa_s": table.numbers(_UNLOAD_RATE, optional=True, least=-np.inf),
        "temperature_c": table.numbers(_TEMPERATURE, optional=True, least=-273),
        "humidity_percent": table.numbers(_HUMIDITY, optional=True, least=0),
    }


def _instants(table: Table) -> NDArray[np.datetime64]:
    if table.has(_TESTED_AT):
        column = table.column(_TESTED_AT)
        texts = pc.if_else(pc.equal(column.distinct, ""), None, column.distinct)
        try:
            instants: NDArray[np.datetime64] = texts.cast(pa.timestamp("us", "UTC")).to_numpy(False)
        except pa.ArrowInvalid:
            table.set_aside(
                _TESTED_AT, "because not all of it is written with a time zone, like 2025-01-31T14:05:00Z"
            )
        else:
            return instants.take(column.codes)
    return np.full(len(table), np.datetime64("NaT", "us"))


def _was_imported(store: Store, digest: str) -> bool:
    with store.connection() as connection:
        return any(is_same_import(earlier, digest) for earlier in imported_digests(connection))


def _already_stored(store: Store, results: Results) -> NDArray[np.bool_]:
    """Rows that their reel has already: the file has grown since its last import, or is an export."""
    stored = np.zeros(len(results), bool)
    with store.connection() as connection:
        reels = set(reel_names(connection))
    for reel in reels & {batch.reel for batch in results.batches}:
        rows = np.array([batch.reel == reel for batch in results.batches])[results.batch]
        stored[rows] = _repeats(store.results([reel]), results.select(rows))
    return stored


def _repeats(old: Results, new: Results) -> NDArray[np.bool_]:
    unmatched = Counter(_identities(old))
    repeats = np.zeros(len(new), bool)
    for row, identity in enumerate(_identities(new)):
        repeats[row] = unmatched[identity] > 0
        unmatched[identity] -= 1
    # Without positions, equal rows show a repeat only if the file holds all of the reel, breaks included.
    if repeats.sum() == len(old) and old.having(Outcome.BREAK).sum() >= _BREAKS_TO_RECOGNISE:
        return repeats
    return repeats & ~np.isnan(new.position_m)


def _identities(results: Results) -> list[tuple[float, ...]]:
    columns = np.nan_to_num([results.position_m, results.stress_mpa, results.count], nan=-1).round(3)
    return list(zip(*columns.tolist(), strict=True))
