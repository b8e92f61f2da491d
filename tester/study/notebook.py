"""The record from Python: `tester.read_tests`, `read_sample` and `read_pulse`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis import Sample
from analysis.arrays import Floats
from tester.errors import BadInput, CouldNotDo
from tester.record.export.blocks import SCHEMA, Export
from tester.record.files.hints import FileHints
from tester.record.files.importing import read_for_import
from tester.record.imports.adding import import_into
from tester.record.pulses import stored_pulse
from tester.record.store import Store, is_store, open_store
from tester.settings.section import plain_name
from tester.study.keywords import Source, SourceKeywords, hints_of, log, refuse_unknown, selection_of
from tester.study.strength import FitOptions
from tester.study.strength.fitting import observe_with_options
from tester.study.strength.options import GrowthConstants
from tester.study.strength.source import load_tests


class Pulse(NamedTuple):
    """The trace of one load pulse, as three arrays of the same length."""

    time_s: Floats
    stress_mpa: Floats
    slide_m: Floats
    """The position of the slide. It is stored at a lower rate than the load, and is interpolated."""


def read_tests(
    source: Source,
    **keywords: Unpack[SourceKeywords],
) -> pa.Table:
    """Reads every test as a table, with the columns of the export and with corrections applied.

    Args:
        source: A store's path or URL, or a file of results.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Returns:
        A PyArrow table. Its `to_pandas()` gives a DataFrame.

    Example:
        >>> table = tester.read_tests("tests.db")
        >>> sum(table["count"].to_pylist())
        19300
    """
    refuse_unknown(keywords, SourceKeywords)
    hints, selection = hints_of(keywords), selection_of(keywords)
    with _as_store(os.fspath(source), hints) as store:
        blocks = Export(store, selection.reels).blocks()
        table = pa.Table.from_batches((each.tests for each in blocks), SCHEMA)
    for column, wanted in (("lot", selection.lots), ("fiber_type", selection.fiber_types)):
        present = set(table[column].drop_null().unique().to_pylist()) if wanted else set()
        if absent := set(wanted) - present:
            known = ", ".join(sorted(present)[:20]) or "none"
            raise BadInput(f"{column}: no test has {min(absent)!r}. The results have: {known}.")
        if wanted:
            table = table.filter(pc.is_in(table[column], pa.array(wanted)))
    if selection.tags:
        texts = table["tags"].drop_null().unique().to_pylist()
        table = table.filter(pc.is_in(table["tags"], pa.array(selection.tagged(texts))))
    for meets, instant in zip((pc.greater_equal, pc.less), selection.period, strict=True):
        if instant:
            table = table.filter(meets(table["tested_at"], instant))
    if hints.gauge_m:
        place = SCHEMA.get_field_index("gauge_length_m")
        table = table.set_column(place, SCHEMA.field(place), table[place].fill_null(hints.gauge_m))
    return table


def read_sample(
    source: Source,
    *,
    tests: int | None = None,
    peak_mpa: float | None = None,
    n: float | None = None,
    b_mpa2_s: float | None = None,
    **keywords: Unpack[SourceKeywords],
) -> Sample:
    """Reads the tests as `llt fit` does: without void tests, and censored at the top of each steady ramp.

    Args:
        source: A store's path or URL, or a file of results.
        tests: For a file that lists only the breaks: the number of all tests.
        peak_mpa: With `tests`: the stress that the unlisted tests withstood, in MPa.
        n: The fatigue exponent. With it, tests at different rates are converted to one rate.
        b_mpa2_s: B for that conversion, in MPa²·s.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Example:
        >>> tester.read_sample("tests.db")
        <Sample: 90 breaks in 19300 tests>
    """
    refuse_unknown(keywords, SourceKeywords)
    options = FitOptions(
        model="weibull",
        tests=tests,
        peak_mpa=peak_mpa,
        growth=GrowthConstants(n, b_mpa2_s),
    )
    seen = observe_with_options(
        load_tests(os.fspath(source), hints_of(keywords), selection_of(keywords)), options
    )
    for warning in seen.warnings:
        log.warning(warning)
    return seen.sample


def read_pulse(source: Source, reel: str, test: int, *, rig: str | None = None) -> Pulse:
    """Reads the trace of one test's load pulse, with the calibration that applies to it now.

    Args:
        source: A store's path or URL.
        reel: The name of the reel.
        test: The number of the test on that reel, as in the export.
        rig: The name of the rig, if two rigs have a reel of this name.

    Example:
        >>> pulse = tester.read_pulse("run.db", "R1", 1)
        >>> len(pulse.time_s) == len(pulse.stress_mpa) == len(pulse.slide_m)
        True
    """
    if Path(source).is_file() and not is_store(os.fspath(source)):
        raise BadInput(f"{source} is not a store, and only a store holds pulses.")
    with open_store(os.fspath(source)) as store:
        # A number from a DataFrame is a NumPy integer, which the database does not accept.
        pulse = stored_pulse(store, store.test(plain_name(reel), int(test), rig=rig))
    if pulse is None or not len(pulse.trace.load_counts):
        raise CouldNotDo(f"Test {test} of {reel!r} has no trace: it is imported, synthetic or void.")
    time_s, stride = pulse.trace.time_s, pulse.trace.position_stride
    return Pulse(time_s, pulse.stress_mpa, np.interp(time_s, time_s[::stride], pulse.trace.position_m))


@contextmanager
def _as_store(source: str, hints: FileHints) -> Iterator[Store]:
    """Opens a store. A file is imported into a temporary one, so that it reads exactly as an import would."""
    if is_store(source):
        hints.refuse_for(source, "a store", but=("gauge",))
        with open_store(source) as store:
            yield store
        return
    file = read_for_import(Path(source), hints, "", {})
    with TemporaryDirectory() as folder, open_store(Path(folder, "file.sqlite"), create=True) as store:
        import_into(store, file)
        yield store
