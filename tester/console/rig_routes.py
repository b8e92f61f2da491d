"""The HTTP API of the rig: what it is doing, and the operator's commands."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, ConfigDict, Field

from drivers import Identity, PanelState
from tester.console.orders import Command, Point
from tester.console.recipes import name_of
from tester.console.start_request import StartRequest
from tester.console.station import Station
from tester.errors import BadInput
from tester.messages import Input, as_data
from tester.record.tags import parse_tags
from tester.rig.commissioning.checkup import CheckOptions
from tester.rig.cycle import Ending, Jog, State, Status
from tester.rig.reel_recipe import own_recipe
from tester.settings.recipe import Recipe, ReelSettings
from tester.settings.section import plain_name
from tester.settings.toml_file import validated_inputs
from tester.settings.units import parse, parse_positive

_LONGEST_JOG_M = 30.0
_STORE_IS_SLOW = (
    "The rig waits until it can write its record, and then goes on by itself. Keep clear. "
    "Close any program that has the store open, and check its disk."
)

router = APIRouter(prefix="/api", tags=["rig"])


async def _station(request: Request) -> Station:
    station: Station = request.app.state.station
    return station


TheStation = Annotated[Station, Depends(_station)]


class Body(BaseModel):
    """A request's JSON body. An unknown key is refused."""

    model_config = ConfigDict(extra="forbid", str_max_length=2000)


class StartBody(Body):
    reel: str
    length: str = Field(description="The total for the reel.", examples=["25km"])
    recipe: str | None = Field(
        None,
        description="A name from /api/station. By default the reel's own, or else the first.",
    )
    coating_share: float | None = Field(
        None, ge=0, lt=0.5, description="By default the reel's own, or the config's."
    )
    tags: str | None = Field(None, examples=["tower=B; coating=acrylate"])
    lot: str | None = None
    fiber_type: str | None = None
    proof_stress: str | None = Field(None, examples=["690MPa"])
    operator: str | None = Field(None, description="Who takes the shift. By default, it stays.")
    turned: bool = Field(False, description="The reel was turned end for end since its last run.")


class ContinueBody(Body):
    reel: str | None = Field(None, description="If the run is on another reel, nothing moves.")
    operator: str | None = Field(None, description="Who takes the shift.")


class ChangeReelBody(Body):
    reel: str | None = Field(
        None, description="The next reel, if it is known. Naming the present one cancels the change."
    )
    who: str | None = None


class ShiftBody(Body):
    name: str


class JogBody(Body):
    distance: str = Field(description="Positive is from reel to take-up; at most 30 m.", examples=["-0.5m"])
    tractor: Literal["both", "payout", "takeup"] = "both"


@dataclass(frozen=True)
class PulseView:
    """Seconds and MPa, thinned so that the extremes stay."""

    points: tuple[Point, ...]


@dataclass(frozen=True)
class RecipeView:
    """A recipe as the page shows it."""

    name: str
    peak_mpa: float
    rate_mpa_s: float
    hold_s: float
    gauge_m: float
    idle_stress_mpa: float
    coating_share: float | None
    """Null if the config gives none."""
    rates_mpa_s: tuple[float, ...] = ()
    peaks_mpa: tuple[float, ...] = ()
    """In a fatigue study, lengths take these in turn."""


class StatusView(BaseModel):
    """The run under way, or else the last one. Its counts have corrections applied."""

    state: State | Literal["idle", "checking", "calibrating", "waiting-for-store"]
    ending: Ending | None
    fault: str | None
    message: str = Field(description="What has happened, and what the operator must do.")
    message_parts: list[Any] = Field(description="The message, with its stresses and remedies as data.")
    broke: bool = Field(description="The wait for rethreading follows a break.")
    notice: str = Field(description="How the last jog between runs went.")
    pending: Literal["pause", "stop", "abort"] | None = Field(description="Asked for, but not yet in effect.")
    allowed: tuple[Command, ...] = Field(description="The commands that suit this state.")
    can_change_reel: bool
    next_reel: str | None = Field(
        description="While reels are being changed, the new one, or empty until it is named."
    )
    responding: bool = Field(description="False if the rig's process is silent: the rest is then stale.")
    rig: str
    operator: str | None = Field(description="Who is on shift.")
    reel: str | None
    recipe: RecipeView | None
    target_m: float
    tested_m: float
    tests: int
    breaks: int
    seconds_left: float | None = Field(description="By the rig's clock, with the nights included.")
    peak_mpa: float | None = Field(
        description="The setting of the latest pulse: the unattended peak by night."
    )
    panel: PanelState | None = Field(description="Null while it cannot be read.")
    panel_notice: str = Field(description="Why the panel's state is unknown or out of date.")
    instruments: dict[str, Identity]
    broker_connected: bool | None = Field(description="Null without MQTT.")
    record_revision: int = Field(description="Changes with each test, event and correction made here.")
    pulse_revision: int = Field(description="Changes with /api/pulse.")


@router.get("/status")
async def status(station: TheStation) -> StatusView:
    """What the rig is doing now."""
    return _view(station)


@router.get("/pulse")
async def pulse(station: TheStation) -> PulseView:
    """The pulse under way, or else the last one."""
    return PulseView(station.report.pulse)


@router.post("/start")
def start(body: StartBody, station: TheStation) -> StatusView:
    """Test a reel, or go on with one. A run that cannot begin ends with the fault `could-not-begin`."""
    typed = body.model_dump(include={"lot", "fiber_type", "proof_stress"})
    given = {key: text.strip() for key, text in typed.items() if text and text.strip()}
    length_m = parse_positive(body.length, "m", Input("length"))
    details = validated_inputs(ReelSettings, given)
    reel, tags = plain_name(body.reel), parse_tags([body.tags or ""])
    request = StartRequest(reel, length_m, body.recipe, body.coating_share, details, tags, body.turned)
    station.start(request, body.operator)
    return _view(station)


@router.post("/continue")
def go_on(station: TheStation, body: ContinueBody | None = None) -> StatusView:
    """End a pause or the wait for rethreading; or go on with the reel after a fault, a stop or an abort."""
    body = body or ContinueBody()
    station.go_on(body.reel, body.operator)
    return _view(station)


@router.post("/change-reel")
def change_reel(station: TheStation, body: ChangeReelBody | None = None) -> StatusView:
    """At a break, a pause or a stop: end the run, and turn Continue off on every console. Nothing moves."""
    body = body or ChangeReelBody()
    station.change_reel(name_if_given(body.reel), name_if_given(body.who))
    return _view(station)


@router.get("/recipe")
def recipe_of_reel(station: TheStation, reel: str) -> RecipeView | None:
    """The recipe that a reel keeps. Null for a new reel."""
    own = own_recipe(station.store, plain_name(reel))
    return recipe_view(name_of(own, station.recipes), own) if own else None


@router.post("/operator")
def change_shift(body: ShiftBody, station: TheStation) -> StatusView:
    """Take the shift. It is recorded, and so is this name with each test from the next on."""
    station.change_shift(body.name)
    return _view(station)


@router.post("/pause")
def pause(station: TheStation) -> StatusView:
    """After this cycle, make the rig safe and wait."""
    station.halt("pause")
    return _view(station)


@router.post("/stop")
def stop(station: TheStation) -> StatusView:
    """End the run after this cycle."""
    station.halt("stop")
    return _view(station)


@router.post("/abort")
def abort(station: TheStation) -> StatusView:
    """Vent and stop now, ending the run or the jog."""
    station.halt("abort")
    return _view(station)


@router.post("/jog")
def jog(body: JogBody, station: TheStation) -> StatusView:
    """Move fiber slowly, between runs or while a run waits."""
    distance_m = parse(body.distance, "m", Input("distance"))
    if not 0 < abs(distance_m) <= _LONGEST_JOG_M:
        raise BadInput(f"A jog moves more than 0 m and at most {_LONGEST_JOG_M:g} m, either way.")
    station.jog(Jog(distance_m, payout=body.tractor != "takeup", takeup=body.tractor != "payout"))
    return _view(station)


def name_if_given(typed: str | None) -> str | None:
    """The name in its plain form, or None if nothing was typed."""
    return plain_name(typed) if typed and typed.strip() else None


def recipe_view(name: str, recipe: Recipe) -> RecipeView:
    return RecipeView(
        name,
        recipe.peak_mpa,
        recipe.rate_mpa_s,
        recipe.hold_s,
        recipe.gauge_m,
        recipe.idle_stress_mpa,
        recipe.coating_share if "coating_share" in recipe.model_fields_set else None,
        recipe.rates_mpa_s,
        recipe.peaks_mpa,
    )


def _view(station: Station) -> StatusView:
    report, recipe = station.report, station.campaign and station.campaign.config.test
    run = station.shown or Status(State.ENDED, "", 0.0)
    shown = vars(run) | {"state": run.state if report.shown else "idle", "reel": run.reel or None}
    if report.running and report.waiting_for_store:
        shown |= {"state": "waiting-for-store", "message": _STORE_IS_SLOW}
    elif station.calibrating or isinstance(report.task, CheckOptions):
        shown |= {"state": "calibrating" if station.calibrating else "checking", "message": ""}
    return StatusView(
        **shown,
        message_parts=as_data(shown["message"] or ""),
        operator=station.operator or None,
        panel_notice=report.panel_notice,
        notice=report.notice,
        pending=report.pending,
        allowed=station.allowed,
        can_change_reel=station.can_change_reel,
        next_reel=station.next_reel,
        responding=station.responding,
        rig=station.config.rig.name,
        recipe=recipe_view(name_of(recipe, station.recipes), recipe) if recipe else None,
        panel=report.panel,
        instruments=report.instruments,
        broker_connected=station.publisher.connected if station.publisher else None,
        record_revision=station.revision,
        pulse_revision=report.pulse_revision,
    )
