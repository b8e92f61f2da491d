"""CSV, with every number to full precision."""

import csv
import io
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from tester.record.export.blocks import Export
from tester.record.export.formula_guard import guarded
from tester.record.store import EXPORT_COLUMNS, Store


def csv_chunks(store: Store, reels: Sequence[str] = ()) -> Iterator[str]:
    """The export as pieces of CSV text. An unknown reel is refused at once, before any is asked for."""
    return _chunks(Export(store, reels))


def iso_times(instants: pa.Array) -> pa.Array:
    """As `tester.record.store.reading.lookup.iso_8601`, many at a time."""
    texts = pc.floor_temporal(instants.cast(pa.timestamp("us")), unit="millisecond").cast(pa.timestamp("ms"))
    return pc.binary_join_element_wise(pc.replace_substring(texts.cast(pa.string()), " ", "T"), "Z", "")


def _chunks(export: Export) -> Iterator[str]:
    yield ",".join(EXPORT_COLUMNS) + "\n"
    for block in export.blocks():
        cells = map(_cells, block.tests.columns)
        yield "\n".join(pc.binary_join_element_wise(*cells, ",", null_handling="replace").to_pylist()) + "\n"


def _cells(column: pa.Array) -> pa.Array:
    """The column as CSV cells. Most columns repeat a few values, so each value is formatted once."""
    if pa.types.is_timestamp(column.type):
        return iso_times(column)
    encoded = column.dictionary_encode()
    values = encoded.dictionary
    if pa.types.is_string(column.type):
        return pa.array(map(_quoted, values.to_pylist()), pa.string()).take(encoded.indices)
    texts = values.cast(pa.string())
    if pa.types.is_floating(column.type):
        # Arrow writes 2450.0 as 2450, which a reader would take for a column of whole numbers.
        texts = pc.if_else(
            pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-")),
            pc.binary_join_element_wise(texts, ".0", ""),
            texts,
        )
    return texts.take(encoded.indices)


def _quoted(text: str) -> str:
    # The writer quotes a carriage return only if its own line ending has one, so that is cut afterwards.
    csv.writer(line := io.StringIO(), lineterminator="\r\n").writerow([guarded(text)])
    return line.getvalue()[:-2] if text else ""
