"""Reads a results file with all that a store keeps of it."""

import hashlib
import unicodedata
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
from tester.record.entries import Reason
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.results_file import FIELDS, REASON, UNMEASURED, results_in
from tester.record.files.table import Table, read_table
from tester.record.result_columns import Results
from tester.record.store.schema import as_stored
from tester.record.tags import Tags, parse_tags, sorted_tags

_TESTED_AT = Field("tested_at")
_UNLOAD_RATE = Field("unload_rate", unit="MPa/s")
_TEMPERATURE = Field("temperature_c", any_unit=True)
_HUMIDITY = Field("humidity_percent", any_unit=True)
TIME_TO_FAILURE = Field("time_to_failure_s", any_unit=True)
_TAGS = Field("tags")


@dataclass(frozen=True)
class FileToImport:
    """A file's tests, with what identifies the file."""

    name: str
    results: Results
    more: dict[str, NDArray[Any]]
    """Columns that the store keeps and the analysis does not need."""
    fingerprints: tuple[str, str]
    """Hashes of its bytes and of its tests, so that it is recognised when saved in another format."""
    reel: str
    """The reel that the user named, or ""."""
    unnamed: str = ""
    """The reel that takes the file's own name, because neither the user nor the file names one; or ""."""


def read_for_import(
    path: Path, hints: FileHints, reel: str, details: Mapping[str, Any], tags: Tags = ()
) -> FileToImport:
    """Reads a file to import. `details` are fields of `Batch`, which fill in what the file lacks."""
    table = read_table(
        path, (*FIELDS, _TESTED_AT, _UNLOAD_RATE, _TEMPERATURE, _HUMIDITY, TIME_TO_FAILURE, _TAGS), hints
    )
    results = results_in(table)
    reel = unicodedata.normalize("NFC", reel.strip())
    with path.open("rb") as file:
        of_bytes = hashlib.file_digest(file, "sha256")
    of_bytes.update(table.name.removeprefix(str(path)).encode())  # Each sheet is a file of its own.
    fingerprints = (of_bytes.hexdigest(), _fingerprint(results))
    if np.isnan(results.gauge_length_m).any():
        lead = f"{table.name} lacks gauge lengths and "
        hints.note(Message(lead, Input("gauge"), " was not given, so its tests add no kilometres."))
    described = _tagged(_described(results, reel, path.stem, details), table, tags)
    more = _more_columns(table)
    table.show_account()
    unnamed = "" if reel or all(batch.reel for batch in results.batches) else as_stored(path.stem)
    return FileToImport(path.name, described, more, fingerprints, reel, unnamed)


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
    """Adds the given tags, and an export's own. In another file, a column `tags` may hold anything."""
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
        "time_to_failure_s": table.numbers(TIME_TO_FAILURE, optional=True, least=0),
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
