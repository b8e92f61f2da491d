"""The HTTP API of the server itself: what it serves, and signing in."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from tester.console.access import COOKIE, session_for
from tester.console.desk import TheDesk
from tester.console.rig_routes import RecipeView, recipe_view
from tester.console.station import Station
from tester.version import full_version

Kind = Literal["real", "emulated", "simulated", "none"]
_SESSION_S = 30 * 86400

router = APIRouter(prefix="/api", tags=["server"])


class StationView(BaseModel):
    rig: str
    kind: Kind = Field(description="None where it has no rig.")
    speed: float = Field(description="Times real time.")
    version: str
    store: str
    recipes: list[RecipeView]
    flaw_labels: tuple[str, ...]
    warnings: list[str]


@router.get("/station")
def describe(desk: TheDesk) -> StationView:
    """What stays the same while the server runs."""
    config, station = desk.config, desk if isinstance(desk, Station) else None
    simulation = station.simulation if station else None
    kind: Kind = "simulated" if simulation else "emulated" if config.rig.emulated else "real"
    return StationView(
        rig=config.rig.name if station else "llt",
        kind=kind if station else "none",
        speed=simulation.speed if simulation else 1.0,
        version=full_version(),
        store=desk.store.name,
        recipes=[recipe_view(name, recipe) for name, recipe in station.recipes.items()] if station else [],
        flaw_labels=config.console.flaw_labels,
        warnings=desk.store.warnings(),
    )


@router.post("/session", status_code=204)
async def sign_in(response: Response, desk: TheDesk) -> None:
    """Trade the bearer token for a cookie, which a browser then sends by itself."""
    if token := desk.config.console.token:
        session = session_for(token.get_secret_value())
        response.set_cookie(COOKIE, session, _SESSION_S, path="/api", httponly=True, samesite="strict")
