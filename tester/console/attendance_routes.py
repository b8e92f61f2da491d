"""The HTTP API of attendance: whether someone is at the rig, and what that means for the night."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from tester.console.rig_routes import Body, TheStation, name_if_given
from tester.console.schedule_estimate import Alone
from tester.console.station import Station

router = APIRouter(prefix="/api", tags=["rig"])


class AttendanceBody(Body):
    here: bool = Field(description='True is "I am here", and false is "leaving now".')
    who: str | None = Field(None, description="Who says so.")


class AttendanceView(BaseModel):
    """Times are by the rig's clock, which on the simulator runs ahead."""

    in_use: bool = Field(description="False if the config has neither attended hours nor an unattended peak.")
    now: datetime
    hours: tuple[str, ...]
    attended: bool
    by_the_operator: bool = Field(description="The operator has overruled the hours, until they next begin.")
    peak_mpa: float = Field(description="The peak of the next pulse.")
    unattended_peak_mpa: float
    alone: Alone | None


@router.get("/attendance")
def attendance(station: TheStation) -> AttendanceView:
    """Whether the rig is attended, the peak in force, and the chance of running until someone is back."""
    return _view(station)


@router.post("/attendance")
def attend(body: AttendanceBody, station: TheStation) -> AttendanceView:
    """Overrule the attended hours, until they next begin. The peak changes before the next pulse."""
    station.attend(body.here, name_if_given(body.who))
    return _view(station)


def _view(station: Station) -> AttendanceView:
    presence, now, campaign, report = station.presence, station.rig_time, station.campaign, station.report
    settings, recipe = presence.settings, (campaign.config if campaign else station.config).test
    running = campaign and report.running and report.status
    return AttendanceView(
        in_use=not settings.is_constant or settings.unattended_peak_mpa is not None,
        now=now,
        hours=settings.hours,
        attended=presence.attended(now),
        by_the_operator=presence.override_in_force(now) is not None,
        peak_mpa=presence.peak_mpa(recipe.peak_mpa, now),
        unattended_peak_mpa=settings.peak_when_away_mpa(recipe.peak_mpa),
        alone=station.schedule.alone(campaign, running, now) if campaign and running else None,
    )
