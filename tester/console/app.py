"""Puts the page, the routes and the doorkeeper together, and turns errors into answers."""

import mimetypes
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from tester.console import (
    alarm_routes,
    attendance_routes,
    file_routes,
    mending_routes,
    record_routes,
    rig_routes,
    upkeep_routes,
)
from tester.console.access import Doorkeeper
from tester.console.chart_cache import ChartCache
from tester.console.charts import reel_charts, weibull_chart
from tester.console.station import Station
from tester.errors import BadInput, CouldNotDo
from tester.version import full_version


class Problem(BaseModel):
    detail: str


_PROBLEMS: dict[int | str, dict[str, Any]] = {
    code: {"model": Problem, "description": description}
    for code, description in {
        401: "The token is missing or wrong.",
        403: "The Host or the Origin is not this console's.",
        409: "It cannot be done now.",
        422: "Bad input.",
    }.items()
}


def console_app(station: Station) -> FastAPI:
    app = FastAPI(
        title="llt console",
        version=full_version(),
        docs_url=None,  # FastAPI's own pages load their scripts from a CDN.
        redoc_url=None,
        responses=_PROBLEMS,
        exception_handlers=dict.fromkeys((BadInput, CouldNotDo, OSError, RequestValidationError), _problem),
        # Only declares the token in the schema; the doorkeeper checks it.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if station.config.console.token else [],
    )
    app.state.station = station
    app.state.reel_charts = ChartCache(station.store, reel_charts)
    app.state.weibull_charts = ChartCache(station.store, weibull_chart)
    app.state.check = app.state.backup = None
    of_the_rig = rig_routes, attendance_routes, alarm_routes, upkeep_routes
    for routes in (*of_the_rig, record_routes, mending_routes, file_routes):
        app.include_router(routes.router)
    # Windows' registry may call these plain text, and browsers would then refuse them.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_middleware(Doorkeeper, station.config.console)
    return app


async def _problem(request: Request, error: Exception) -> JSONResponse:
    detail = str(error)
    if isinstance(error, RequestValidationError):
        detail = " ".join(f"{'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
    encodable = detail.encode(errors="replace").decode()
    return JSONResponse({"detail": encodable}, 409 if isinstance(error, CouldNotDo | OSError) else 422)
