"""The HTTP API of what the commands write: exports, backups and the support file."""

import contextlib
import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.background import BackgroundTask

from tester.console.desk import TheDesk
from tester.errors import CouldNotDo
from tester.record.export.csv_file import csv_chunks
from tester.record.export.to_file import export_file
from tester.record.store.copying.backup import back_up, dated_backup

router = APIRouter(prefix="/api", tags=["files"])

_NOT_FOR_A_FILE_NAME = re.compile(r"[^\w. -]|^\.")
one_at_a_time = threading.Lock()
"""Held while a file is made: Matplotlib is not thread-safe, and the rig needs a core."""


@dataclass(frozen=True)
class Backup:
    path: str
    bytes: int
    at: datetime


def file_of(media_type: str) -> dict[str, Any]:
    """The arguments that declare a route which returns a file of this type."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


@router.get("/export", **file_of("text/csv"))
def export(
    desk: TheDesk,
    reel: str | None = None,
    file: Annotated[Literal["csv", "xlsx"] | None, Query(description="As `--out` writes it.")] = None,
) -> Response:
    """The CSV of `llt export`, or its file for a spreadsheet, for one reel or for all."""
    reels, name = [] if reel is None else [reel], file_name(reel or desk.config.rig.name)
    if file:
        return _written(f"{name}.{file}", lambda path: export_file(desk.store, path, reels))
    return StreamingResponse(
        csv_chunks(desk.store, reels),
        media_type="text/csv",
        headers={"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}.csv"},
    )


@router.post("/backup")
def backup(request: Request, desk: TheDesk) -> Backup:
    """As `llt backup`, even during a run: into console.backup_folder, or else beside the store."""
    folder, database = desk.config.console.backup_folder, desk.store.database
    with one_at_a_time:
        back_up(database, target := dated_backup(database, folder))
    made = request.app.state.backup = Backup(str(target.resolve()), target.stat().st_size, datetime.now(UTC))
    desk.note("backup", f"The store was backed up to {made.path}.")
    return made


@router.get("/backup", **file_of("application/octet-stream"))
def last_backup(request: Request) -> Response:
    """The backup that this console last made, to keep on another computer."""
    made: Backup | None = request.app.state.backup
    if made is None or not Path(made.path).is_file():
        raise CouldNotDo("There is no backup to fetch. Make one first.")
    return FileResponse(made.path, filename=Path(made.path).name, media_type="application/octet-stream")


@router.get("/support", **file_of("application/zip"))
def support(desk: TheDesk) -> Response:
    """The file of `llt support`."""
    from tester.outreach.support import pack_support

    return _written("llt-support.zip", lambda path: pack_support(desk.config, path))


def file_name(name: str) -> str:
    """The name with every character replaced that may not be in a file's name."""
    return _NOT_FOR_A_FILE_NAME.sub("_", name)


def _written(name: str, write: Callable[[Path], object]) -> Response:
    """Writes the whole file before sending it, so that a failure gives an error and never half a file."""
    with contextlib.ExitStack() as held:
        folder = held.enter_context(tempfile.TemporaryDirectory(prefix="llt-", ignore_cleanup_errors=True))
        path = Path(folder, f"file{Path(name).suffix}")
        with one_at_a_time:
            write(path)
        return FileResponse(
            path,
            filename=name,
            background=BackgroundTask(held.pop_all().close),
        )
