"""The HTTP API of mending a reel, as `llt correct` and `llt reread` do. The originals stay in the record."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter
from pydantic import Field

from tester.console.rig_routes import Body, TheStation
from tester.console.station import Station
from tester.errors import BadInput, CouldNotDo
from tester.record import mending
from tester.record.store import Mending
from tester.settings.recipe import typed_details
from tester.settings.section import plain_name

router = APIRouter(prefix="/api", tags=["mending"])


class Signed(Body):
    reel: str
    who: str
    why: str


class DetailsBody(Signed):
    details: dict[str, str] = Field(
        description="Keys of [reel]. An empty value makes one unknown.", examples=[{"proof_stress": "690MPa"}]
    )


class OtherReelBody(Signed):
    to: str = Field(description="A reel's name.")


class RangeBody(Signed):
    first: int | None = Field(None, ge=1, lt=2**53, description="By default, the reel's first test.")
    last: int | None = Field(None, ge=1, lt=2**53, description="By default, its last.")

    @property
    def choice(self) -> mending.Choice:
        return mending.Choice(self.reel, first=self.first, last=self.last)


class MoveBody(RangeBody, OtherReelBody):
    pass


class RereadBody(RangeBody):
    diameter: str | None = Field(None, examples=["80um"])
    gauge: str | None = Field(None, examples=["19.6m"])
    coating_share: float | None = None


@dataclass(frozen=True)
class Mended:
    summary: str
    reel: str
    """Where its tests are now."""


@router.get("/mendings")
def mendings(station: TheStation, reel: str) -> list[Mending]:
    """What was done to a reel's tests, newest first. Changes of its details are in /api/reels."""
    return station.store.mendings(reel, newest_first=True)


@router.post("/mend/details")
def mend_details(body: DetailsBody, station: TheStation) -> Mended:
    """Change a reel's lot, fiber type or proof test."""
    if not body.details:
        raise BadInput("Nothing was changed.")
    station.store.correct_reel(body.reel, body.who, body.why, typed_details(body.details))
    station.recorded()
    return Mended("The details were changed.", body.reel)


@router.post("/mend/rename")
def rename(body: OtherReelBody, station: TheStation) -> Mended:
    """Give a reel a name that no other has."""
    to = plain_name(body.to)
    with _at_rest(station, body.reel):
        return Mended(mending.rename_reel(station.store, body.reel, to, body.who, body.why).summary, to)


@router.post("/mend/merge")
def merge(body: OtherReelBody, station: TheStation) -> Mended:
    """Put all of a reel's tests after those of another."""
    to = plain_name(body.to)
    with _at_rest(station, body.reel, to):
        return Mended(mending.merge_reels(station.store, body.reel, to, body.who, body.why).summary, to)


@router.post("/mend/move")
def move(body: MoveBody, station: TheStation) -> Mended:
    """Move a range of tests to another reel, new or known."""
    to = plain_name(body.to)
    with _at_rest(station, body.reel, to):
        return Mended(mending.move_tests(station.store, body.choice, to, body.who, body.why).summary, to)


@router.post("/mend/void")
def void(body: RangeBody, station: TheStation) -> Mended:
    """Take a range of tests out of the figures."""
    if body.first is None:
        raise BadInput("Give the first test to void.")
    summary = mending.void_tests(station.store, body.choice, body.who, body.why).summary
    station.recorded()
    return Mended(summary, body.reel)


@router.post("/mend/reread")
def reread(body: RereadBody, station: TheStation) -> Mended:
    """Read the traces again with the true diameter, gauge or coating share."""
    conditions = mending.Conditions.typed(body.diameter, body.gauge, body.coating_share)
    if not conditions.given():
        raise BadInput("Give the true diameter, gauge or coating share.")
    return _read_again(station, body, conditions)


@router.post("/mend/recalibrate")
def recalibrate(body: RangeBody, station: TheStation) -> Mended:
    """Read the traces again under the rig's latest calibration."""
    return _read_again(station, body, mending.Conditions())


def _read_again(station: Station, body: RangeBody, conditions: mending.Conditions) -> Mended:
    with _at_rest(station, body.reel):
        done = mending.reread_tests(station.store, body.choice, body.who, body.why, conditions=conditions)
    return Mended(done.corrected.summary if done.corrected else "They were read so already.", body.reel)


@contextlib.contextmanager
def _at_rest(station: Station, *reels: str) -> Iterator[None]:
    """A run would go on under the name and the settings that it began with, and so would its Continue."""
    if (status := station.report.status) and station.report.running and status.reel in reels:
        raise CouldNotDo(f"Reel {status.reel!r} is under test. Stop its run first.")
    yield
    station.forget_run_on(reels)
