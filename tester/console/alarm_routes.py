"""The HTTP API of alarms: each stays open until someone acknowledges it."""

from fastapi import APIRouter
from pydantic import Field

from tester.console.record_routes import EventView, event_views
from tester.console.rig_routes import Body, TheStation

router = APIRouter(prefix="/api", tags=["alarms"])

_MOST = 500
"""The most alarms that are listed. Older ones follow as these are acknowledged."""
_CALLS_TO_THE_RIG = ("rethread", "end-of-reel")
"""Kinds that need no acknowledgement: the banner shows them until someone threads the fiber."""


class AcknowledgeBody(Body):
    alarms: list[str] = Field(description="Their `id`s.", max_length=_MOST)
    who: str


@router.get("/alarms")
def alarms(station: TheStation) -> list[EventView]:
    """The alarms that nobody has acknowledged, newest first."""
    return event_views(
        station.store.events(
            alarms=True, unacknowledged=True, but=_CALLS_TO_THE_RIG, newest_first=True, limit=_MOST
        )
    )


@router.post("/acknowledge")
def acknowledge(body: AcknowledgeBody, station: TheStation) -> list[EventView]:
    """Record who has read these alarms. Returns those that are still open."""
    with station.store.transaction() as store:
        for alarm in body.alarms:
            store.acknowledge(alarm, body.who)
    station.recorded()
    return alarms(station)
