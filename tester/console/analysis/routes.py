"""The HTTP API of the analyses, and of importing a file."""

import asyncio
import contextlib
import json
import tempfile
from collections import defaultdict
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import StreamingResponse

from tester.console.access import LARGEST_UPLOAD
from tester.console.analysis.catalogue import ANALYSES, IMPORT, Analysis
from tester.console.analysis.fields import READING, WHICH_TESTS, FormField
from tester.console.analysis.uploads import Uploads
from tester.console.analysis.workers import AnalysisJob, News, Workers
from tester.console.desk import Desk, TheDesk
from tester.errors import BadInput
from tester.messages import as_data

router = APIRouter(prefix="/api/analysis", tags=["analysis"])

_LINES = "application/x-ndjson"
Fields = Annotated[
    dict[str, Any] | None, Body(description="The command's flags, and `file` for an upload's key.")
]


@router.get("")
async def offer(request: Request) -> dict[str, Any]:
    """Each analysis, with the fields of its form."""
    await request.app.state.workers.warm_up()
    return {
        "analyses": [
            {
                "name": each.name,
                "title": each.title,
                "about": each.about,
                "asks": _described(each.asks),
                "more": {heading: _described(group) for heading, group in each.more.items()},
                "defaults": each.defaults,
            }
            for each in (*ANALYSES.values(), IMPORT)
        ],
        "which_tests": _described(WHICH_TESTS),
        "reading": _described(READING),
        "largest_upload": LARGEST_UPLOAD,
    }


@router.get("/choices")
def choices(desk: TheDesk) -> dict[str, list[str]]:
    """The store's values for `reel`, `lot`, `fiber-type`, `tag` and `by`."""
    found = defaultdict[str, set[str]](set, {"by": {"lot", "reel", "rig", "fiber-type"}})
    for reel in desk.store.reel_labels():
        for name, value in reel.items():
            is_tag = name not in ("reel", "lot", "fiber-type")
            found["tag" if is_tag else name].add(f"{name}={value}" if is_tag else value)
            found["by"].add(name)
    return {name: sorted(values) for name, values in found.items()}


@router.post("/files")
async def upload(
    request: Request, name: Annotated[str, Query(description="With its suffix.")]
) -> dict[str, str]:
    """Keep the body as a file, up to 100 MB. Give the reply's `file` to an analysis or to an import."""
    uploads: Uploads = request.app.state.uploads
    return {"file": await asyncio.to_thread(uploads.keep, name, await request.body())}


def _add_route(analysis: Analysis) -> None:
    async def ask(request: Request, desk: TheDesk, body: Fields = None) -> Response:
        in_lines = _LINES in request.headers.get("accept", "")
        news = _news(request, desk, analysis, body or {}, shown=in_lines)
        if in_lines:
            return StreamingResponse(_lines(news), media_type=_LINES)
        told = await _unless_the_client_leaves(request, news)
        reply = json.dumps(told.get("problem") or told.get("json"))
        return Response(reply, told.get("status", 200), media_type="application/json")

    about = f"{analysis.about} The reply is the JSON of `llt {analysis.command}`."
    router.post(f"/{analysis.name}", name=analysis.name, description=about)(ask)


for _analysis in (*ANALYSES.values(), IMPORT):
    _add_route(_analysis)


async def _news(
    request: Request, desk: Desk, analysis: Analysis, body: dict[str, Any], *, shown: bool
) -> AsyncGenerator[News, None]:
    workers: Workers = request.app.state.workers
    with tempfile.TemporaryDirectory(prefix="llt-", ignore_cleanup_errors=True) as folder:
        key, path = body.pop("file", None), desk.store.database.path
        try:
            file = key and await asyncio.to_thread(request.app.state.uploads.copy, key, Path(folder))
        except BadInput as error:
            yield {"problem": {"detail": str(error), "detail_parts": as_data(error)}, "status": 422}
            return
        db = str(path.resolve()) if path else desk.config.db
        async with contextlib.aclosing(
            workers.news_of(AnalysisJob(analysis.name, body, db, Path(folder), file or None, shown))
        ) as news:
            async for each in news:
                yield each
    if analysis is IMPORT:
        desk.recorded()


async def _lines(news: AsyncGenerator[News, None]) -> AsyncIterator[str]:
    async with contextlib.aclosing(news):
        async for each in news:
            yield json.dumps(each) + "\n"


async def _unless_the_client_leaves(request: Request, news: AsyncIterator[News]) -> News:
    async def gather() -> News:
        return {key: value async for each in news for key, value in each.items()}

    async def leave() -> None:
        await request.body()
        await request.receive()

    work, leaving = asyncio.create_task(gather()), asyncio.create_task(leave())
    try:
        await asyncio.wait([work, leaving], return_when=asyncio.FIRST_COMPLETED)
        return work.result() if work.done() else {}
    finally:
        work.cancel()
        leaving.cancel()


def _described(fields: Iterable[FormField]) -> list[dict[str, Any]]:
    return [
        {key: getattr(each, key) for key in ("name", "label", "hint", "kind", "choices")} for each in fields
    ]
