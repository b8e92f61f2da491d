"""The HTTP API of correcting a reel. Each correction can be previewed and undone, and the originals stay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from tester.console.desk import Desk, TheDesk
from tester.console.rig_routes import Body
from tester.errors import BadInput, CouldNotDo
from tester.messages import as_data
from tester.record import correcting
from tester.record.store import BulkCorrection
from tester.record.tags import parse_tags
from tester.settings.recipe import typed_details
from tester.settings.section import plain_name

router = APIRouter(prefix="/api", tags=["corrections"])

_DURING_A_RUN = ("test", "details", "void")
"""The kinds of correction that can be undone during a run: they keep the name, positions and diameter."""


class Signed(Body):
    reel: str
    who: str
    why: str
    preview: bool = Field(False, description="Say what it would change, and change nothing.")


class DetailsBody(Signed):
    details: dict[str, str] = Field(
        description="Keys of [reel], and `tags`. An empty value clears one.",
        examples=[{"proof_stress": "690MPa"}],
    )


class UndoBody(Signed):
    id: str = Field(description="From /api/corrections.")


class OtherReelBody(Signed):
    to: str = Field(description="A reel's name.")


class RangeBody(Signed):
    first: int | None = Field(None, ge=1, lt=2**53, description="By default, the reel's first test.")
    last: int | None = Field(None, ge=1, lt=2**53, description="By default, its last.")

    @property
    def choice(self) -> correcting.ChosenTests:
        return correcting.ChosenTests(self.reel, first=self.first, last=self.last)


class MoveBody(RangeBody, OtherReelBody):
    pass


class RereadBody(RangeBody):
    diameter: str | None = Field(None, examples=["80um"])
    gauge: str | None = Field(None, examples=["19.6m"])
    coating_share: float | None = None


@dataclass(frozen=True)
class CorrectionReply:
    """What a correction did, or in a preview what it would do."""

    summary: str
    summary_parts: list[Any]
    reel: str
    """Where its tests are now."""
    id: str | None = None
    """For /api/mend/undo. Null in a preview, and if there was nothing to do."""
    tests: int = 0
    breaks: int = 0
    """How many of each it changes."""
    effect: str = ""
    """The same in words, with each reel's length tested before and after."""

    @classmethod
    def of(cls, done: correcting.Corrected | None, reel: str) -> "CorrectionReply":
        if done is None:
            return cls(told := "The tests were already read with these values.", [told], reel)
        return cls(done.summary, as_data(done.summary), reel, done.id, done.tests, done.breaks, done.effect)


@dataclass(frozen=True, kw_only=True)
class CorrectionView(correcting.PastCorrection):
    summary_parts: list[Any]


@router.get("/mendings")
def bulk_corrections(desk: TheDesk, reel: str) -> list[BulkCorrection]:
    """What was done to ranges of a reel's tests, newest first, with the runs that each concerned."""
    return desk.store.bulk_corrections(reel, newest_first=True)


@router.get("/corrections")
def corrections(desk: TheDesk, reel: str) -> list[CorrectionView]:
    """Every correction of a reel, of its details or of its tests, newest first."""
    past = correcting.past_corrections(desk.store, reel)
    return [CorrectionView(**vars(each), summary_parts=as_data(each.summary)) for each in past]


@router.post("/mend/details")
def change_details(body: DetailsBody, desk: TheDesk) -> CorrectionReply:
    """Change a reel's lot, fiber type, proof test or tags."""
    if not (typed := dict(body.details)):
        raise BadInput("Nothing was changed.")
    tags = parse_tags([typed.pop("tags", "")], may_be_empty=True)
    details = typed_details(typed) | ({"tags": tags} if tags else {})
    job = partial(correcting.correct_details, desk.store, body.reel, details=details)
    return _correct(desk, body, job)


@router.post("/mend/rename")
def rename(body: OtherReelBody, desk: TheDesk) -> CorrectionReply:
    """Give a reel a name that no other has."""
    job = partial(correcting.rename_reel, desk.store, body.reel, to := plain_name(body.to))
    return _correct(desk, body, job, at_rest=[body.reel], now_on=to)


@router.post("/mend/merge")
def merge(body: OtherReelBody, desk: TheDesk) -> CorrectionReply:
    """Put all of a reel's tests after those of another."""
    job = partial(correcting.merge_reels, desk.store, body.reel, to := plain_name(body.to))
    return _correct(desk, body, job, at_rest=[body.reel, to], now_on=to)


@router.post("/mend/move")
def move(body: MoveBody, desk: TheDesk) -> CorrectionReply:
    """Move a range of tests to another reel, new or known."""
    job = partial(correcting.move_tests, desk.store, body.choice, to := plain_name(body.to))
    return _correct(desk, body, job, at_rest=[body.reel, to], now_on=to)


@router.post("/mend/void")
def void(body: RangeBody, desk: TheDesk) -> CorrectionReply:
    """Take a range of tests out of the figures."""
    if body.first is None:
        raise BadInput("Give the first test to void.")
    return _correct(desk, body, partial(correcting.void_tests, desk.store, body.choice))


@router.post("/mend/reread")
def reread(body: RereadBody, desk: TheDesk) -> CorrectionReply:
    """Read the traces again with the true diameter, gauge or coating share."""
    conditions = correcting.TrueConditions.typed(body.diameter, body.gauge, body.coating_share)
    if not conditions.given():
        raise BadInput("Give the true diameter, gauge or coating share.")
    return _read_again(desk, body, conditions)


@router.post("/mend/recalibrate")
def recalibrate(body: RangeBody, desk: TheDesk) -> CorrectionReply:
    """Read the traces again under the calibration in force."""
    return _read_again(desk, body, correcting.TrueConditions())


@router.post("/mend/undo")
def undo(body: UndoBody, desk: TheDesk) -> CorrectionReply:
    """Take back one of the reel's corrections. Later corrections and tests stay."""
    past = next((c for c in correcting.past_corrections(desk.store, body.reel) if c.id == body.id), None)
    if past is None:
        raise BadInput(f"Reel {body.reel!r} has no such correction.")
    job, reels = partial(correcting.undo, desk.store, body.id), []
    if past.kind not in _DURING_A_RUN:
        reels = [body.reel, *(each.reel for each in job(body.who, body.why, preview=True).reels)]
    return _correct(desk, body, job, at_rest=reels)


def _read_again(desk: Desk, body: RangeBody, conditions: correcting.TrueConditions) -> CorrectionReply:
    job = partial(correcting.reread_tests, desk.store, body.choice, conditions=conditions)
    return _correct(desk, body, lambda **signed: job(**signed).corrected, at_rest=[body.reel])


def _correct(
    desk: Desk,
    body: Signed,
    job: Callable[..., correcting.Corrected | None],
    *,
    at_rest: Sequence[str] = (),
    now_on: str | None = None,
) -> CorrectionReply:
    """Makes a correction.

    The reels `at_rest` must not be under test, or the run would keep its old settings.
    """
    if desk.reel_under_test in at_rest:
        raise CouldNotDo(f"Reel {desk.reel_under_test!r} is under test. Stop its run first.")
    done = job(who=body.who, why=body.why, preview=body.preview)
    if done and not body.preview:
        desk.corrected(done, at_rest)
    return CorrectionReply.of(done, now_on or body.reel)
