"""Leaves word beside a store of where its last nightly report went, so that the console can show it."""

import contextlib
from pathlib import Path

from tester.record.beside import beside_store

_ENDING = ".nightly"


def remember_report(db: str, folder: Path) -> None:
    """Notes the report's folder beside the store. A failure, as in a read-only folder, is ignored."""
    with contextlib.suppress(OSError, UnicodeError):
        pointer = beside_store(db, _ENDING)
        pointer.parent.mkdir(exist_ok=True)
        pointer.write_text(str(folder.resolve()), encoding="utf-8")


def report_folder(db: str) -> Path | None:
    """The folder of this store's last nightly report, if one was noted."""
    try:
        return Path(beside_store(db, _ENDING).read_text(encoding="utf-8"))
    except (OSError, UnicodeError):
        return None
