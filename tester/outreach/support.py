"""One file with all that a maintainer needs to find a fault, and no secret."""

import io
import json
import platform
import sys
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from drivers.link.ports import serial_ports
from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.log import log_files
from tester.record.pulses import stored_pulse
from tester.record.store import Store, StoredTest, open_store
from tester.settings.config import Config
from tester.settings.secrets import Censor
from tester.version import full_version

_EVENTS, _RUNS, _TESTS = 500, 20, 200
_TRACES = 10
"""How many of the last traces are packed, and how many more of tests that did not pass."""

Part = tuple[str, str | bytes]


def pack_support(config: Config, out: Path, trouble: str | None = None) -> dict[str, list[str]]:
    """Writes the support file. Returns the `files` in it, and the `problems` that kept others out.

    `trouble` is a problem that is known already. If one part fails, the others are still packed. It touches
    no instrument.
    """
    if out.suffix.lower() != ".zip":
        raise BadInput(Input("out"), f": {out} must end in .zip.")
    censor, packed = Censor(config), io.BytesIO()
    problems = [trouble] if trouble else []
    sources: dict[str, Callable[[Config], Iterator[Part]]] = {
        "versions": _versions,
        "config": _config,
        "logs": _logs,
        "store": _record,
    }
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for what, source in sources.items():
            try:
                for name, content in source(config):
                    archive.writestr(name, censor(content) if isinstance(content, str) else content)
            except Exception as error:
                problems.append(censor(f"The {what} could not all be packed: {error}"))
        if problems:
            archive.writestr("problems.txt", "\n".join(problems) + "\n")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(packed.getvalue())
    return {"files": archive.namelist(), "problems": problems}


def _versions(config: Config) -> Iterator[Part]:
    facts = {
        "llt": full_version(),
        "packed_at": datetime.now(UTC).astimezone(),
        "python": sys.version,
        "system": platform.platform(),
        "processors": psutil.cpu_count(),
        "memory_bytes": psutil.virtual_memory().total,
        "packages": sorted({f"{each.name} {each.version}" for each in distributions()}, key=str.lower),
    }
    yield "versions.json", _json(facts)
    yield "ports.json", _json(serial_ports())


def _config(config: Config) -> Iterator[Part]:
    """The config as it was understood, with its defaults. Not the file: a comment may hold a password."""
    yield "config.json", _json(config.model_dump(mode="json"))


def _logs(config: Config) -> Iterator[Part]:
    for path in filter(Path.exists, log_files(config.db)):
        yield f"logs/{path.name}", path.read_text("utf-8", "replace")


def _record(config: Config) -> Iterator[Part]:
    with open_store(config.db) as opened, opened.snapshot() as store:
        tests = store.tests(newest_first=True, limit=_TESTS)
        lists = {
            "events": map(asdict, store.events(newest_first=True, limit=_EVENTS)),
            "runs": map(asdict, store.runs(newest_first=True, limit=_RUNS)),
            "calibrations": map(asdict, store.calibrations(config.rig.name)),
            "tests": (test.row for test in tests),
        }
        for name, rows in lists.items():
            yield f"{name}.json", _json(list(rows))
        not_passed = [test for test in tests[_TRACES:] if test.row["outcome"] != Outcome.PASS]
        for place, test in enumerate(tests, 1):
            if place <= _TRACES or test in not_passed[:_TRACES]:
                # Named by its place in tests.json, since a reel's name may not be a valid file name.
                yield from _trace(store, test, f"traces/{place:03d}-test-{test.number}-{test.row['outcome']}")


def _trace(store: Store, test: StoredTest, name: str) -> Iterator[Part]:
    if packed := store.trace_of(test):
        yield f"{name}.llt", packed
        if pulse := stored_pulse(store, test):
            table = io.BytesIO()
            columns = np.column_stack([pulse.trace.time_s, pulse.trace.load_n, pulse.stress_mpa])
            np.savetxt(table, columns, "%.7g", ",", header="time_s,load_n,stress_mpa", comments="")
            yield f"{name}.csv", table.getvalue()


def _json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False, default=str).encode(errors="replace").decode()
