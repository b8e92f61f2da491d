"""Puts the page, the routes and the access middleware together, and turns errors into answers."""

import html
import json
import mimetypes
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, Response
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from tester.console import (
    alarm_routes,
    attendance_routes,
    correction_routes,
    desk_routes,
    file_routes,
    maintenance_routes,
    record_routes,
    report_routes,
    rig_routes,
)
from tester.console.access import AccessMiddleware
from tester.console.analysis import routes as analysis_routes
from tester.console.analysis.uploads import Uploads
from tester.console.analysis.workers import Workers
from tester.console.chart_cache import ChartCache
from tester.console.charts import reel_charts, weibull_chart
from tester.console.desk import Desk
from tester.console.station import Station
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, as_data, parts_of
from tester.version import full_version


class Problem(BaseModel):
    detail: str
    detail_parts: list[Any]


_PROBLEMS: dict[int | str, dict[str, Any]] = {
    code: {"model": Problem, "description": description}
    for code, description in {
        401: "The token is missing or wrong.",
        403: "The Host or the Origin is not this console's.",
        409: "It cannot be done now.",
        422: "Bad input.",
    }.items()
}


_PROBLEM_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>llt</title><link rel="stylesheet" href="/page.css">
<main><h1>This could not be shown</h1><p class="problem" role="alert">{}</p>
<p><a class="button" href="/#history">Back to the console</a></p></main></html>"""


def console_app(station: Desk) -> FastAPI:
    """The console's web application. It has the rig's routes only if `station` is a `Station`."""
    app = FastAPI(
        title="llt console",
        version=full_version(),
        docs_url=None,  # FastAPI's own pages load their scripts from a CDN.
        redoc_url=None,
        responses=_PROBLEMS,
        exception_handlers=dict.fromkeys((BadInput, CouldNotDo, OSError, RequestValidationError), _problem),
        # Only declares the token in the schema; the access middleware checks it.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if station.config.console.token else [],
    )
    app.state.station = station
    app.state.reel_charts = ChartCache(station.store, reel_charts)
    app.state.weibull_charts = ChartCache(station.store, weibull_chart)
    app.state.check = app.state.backup = None
    app.state.workers, app.state.uploads = Workers(), Uploads()
    of_the_rig = (rig_routes, attendance_routes, alarm_routes, maintenance_routes) * isinstance(
        station, Station
    )
    for routes in (
        *of_the_rig,
        desk_routes,
        record_routes,
        correction_routes,
        file_routes,
        report_routes,
        analysis_routes,
    ):
        app.include_router(routes.router)
    # Windows' registry may call these plain text, and browsers would then refuse them.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_middleware(AccessMiddleware, station.config.console)
    return app


async def _problem(request: Request, error: Exception) -> Response:
    detail = Message(*parts_of(error))
    if isinstance(error, RequestValidationError):
        detail = Message(" ").join(_invalid(each["loc"], each["msg"]) for each in error.errors())
    status = 409 if isinstance(error, CouldNotDo | OSError) else 422
    if "text/html" in request.headers.get("accept", ""):  # A browser followed a link, as to a report.
        return HTMLResponse(_PROBLEM_PAGE.format(html.escape(detail)).encode(errors="replace"), status)
    # As ASCII, since a mistyped name may hold half of a surrogate pair, which UTF-8 cannot.
    body = json.dumps({"detail": detail, "detail_parts": as_data(detail)})
    return Response(body, status, media_type="application/json")


def _invalid(location: Sequence[str | int], reason: str) -> Message:
    """The message for an invalid field. `location` is such as ("body", "length")."""
    names = [part for part in location[1:] if isinstance(part, str)]
    return Message(Input(names[-1].replace("_", "-")) if names else "The request", f": {reason}.")
