"""Replaces a file in one step with a finished draft, even if a virus scanner has the old one open."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from tester.errors import CouldNotDo

# Windows replaces no file that is open. A scanner or an indexer lets go within this; Excel does not.
_PATIENCE_S, _RETRY_S = 2.0, 0.1


def replace_when_free(draft: Path, path: Path) -> None:
    """Renames `draft` to `path`, and waits a little if another program has `path` open."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while True:
        try:
            draft.replace(path)
            break
        except PermissionError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(_RETRY_S)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Writes a folder's entries to the disk, so that a new file name survives a power cut."""
    with suppress(OSError):  # Windows, and some network file systems, cannot do this.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def not_written(path: Path, error: OSError) -> str:
    """The message for a file that could not be written: what went wrong, and what to do."""
    if isinstance(error, PermissionError):
        remedy = "If another program has it open, close the file there. Else check the folder's rights."
    else:
        remedy = "Check that the folder is there, and that its disk is not full."
    return f"Could not write {path}: {error.strerror or error}. {remedy}"


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Writes all of the files or none. Each is complete on the disk before the first is renamed."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.new") for path in contents}
    replaced: dict[Path, bytes | None] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with drafts[path].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            before = path.read_bytes() if path.is_file() else None
            replace_when_free(draft, path)
            replaced[path] = before
    except OSError as error:
        for restored, before in replaced.items():
            restored.unlink() if before is None else restored.write_bytes(before)
        raise CouldNotDo(f"{not_written(path, error)} Any earlier report is still in place.") from error
    finally:
        for draft in filter(Path.exists, drafts.values()):
            draft.unlink()
