"""The HTTP API of the record: history, charts and corrections."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import Field

from tester.console.charts import ReelCharts, WeibullChart, trace_points
from tester.console.desk import TheDesk
from tester.console.orders import Point
from tester.console.reel_list import ReelPage, ReelQuery, page_of_reels
from tester.console.rig_routes import Body
from tester.messages import as_data
from tester.record.correcting import correct_test
from tester.record.entries import Outcome, Reading, Reason
from tester.record.store import Correction, Cursor, Store, StoredEvent, StoredReel, StoredRun, StoredTest

router = APIRouter(prefix="/api", tags=["record"])


async def _page(
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="The last page's last `cursor`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
) -> dict[str, Any]:
    return {"before": before, "limit": limit, "newest_first": True}


Page = Annotated[dict[str, Any], Depends(_page)]


class CorrectionBody(Body):
    reel: str
    test: int
    who: str
    why: str = Field(description="The note.")
    outcome: Outcome | None = Field(None, description="Give the measured outcome to undo a change.")
    reason: Reason | None = Field(None, description="Such as grip-break, which suspends the test.")
    mode: str | None = Field(None, description="The flaw's label. An empty one removes it.")
    preview: bool = Field(False, description="Say what it would change, and change nothing.")


@dataclass(frozen=True)
class TestView:
    id: str
    row: dict[str, Any]
    """The export's columns."""
    original: Reading
    fiber_lost: bool
    corrections: tuple[Correction, ...]
    trace: list[Point]
    """Seconds and MPa, thinned so that the extremes stay."""
    effect: str = ""
    """What the correction that was just made or previewed changes."""


@dataclass(frozen=True, kw_only=True)
class EventView(StoredEvent):
    """An event, with its message also in parts for the page to word."""

    message_parts: list[Any]


def event_views(events: list[StoredEvent]) -> list[EventView]:
    return [EventView(**vars(event), message_parts=as_data(event.message)) for event in events]


@router.get("/reels")
def reels(desk: TheDesk, name: str | None = None) -> list[StoredReel]:
    """Every reel with its counts, newest first, or the one of this name."""
    return desk.store.reels(name)[::-1]


@router.get("/reels/page")
def some_reels(desk: TheDesk, query: Annotated[ReelQuery, Query()]) -> ReelPage:
    """One page of the reels that meet a search."""
    return page_of_reels(desk.store, query)


@router.get("/cursor")
def cursor(desk: TheDesk) -> Cursor:
    """How far the record has come. It changes with each test, correction and event, from any program."""
    return desk.store.cursor()


@router.get("/runs")
def runs(desk: TheDesk, page: Page, reel: str | None = None) -> list[StoredRun]:
    """The runs, newest first."""
    return desk.store.runs(reel, **page)


@router.get("/events")
def events(desk: TheDesk, page: Page, reel: str | None = None, alarms: bool = False) -> list[EventView]:
    """The events, newest first."""
    return event_views(desk.store.events(reel, alarms=alarms, **page))


@router.get("/tests")
def page_of_tests(
    desk: TheDesk, page: Page, reel: str | None = None, outcome: Outcome | None = None
) -> list[dict[str, Any]]:
    """The tests, newest first: `id`, `cursor` and the export's columns."""
    found = desk.store.tests(reel, outcome=outcome, **page)
    return [{"id": test.id, "cursor": test.cursor, **test.row} for test in found]


@router.get("/test")
def one_test(desk: TheDesk, reel: str, test: int) -> TestView:
    """One test, with its trace and its corrections."""
    return _view(desk.store, desk.store.test(reel, test))


@router.post("/correct")
def correct(body: CorrectionBody, desk: TheDesk) -> TestView:
    """Reclassify a test, label its flaw, or with neither add a note. The original stays in the record."""
    done = correct_test(
        desk.store,
        body.reel,
        body.test,
        body.who,
        body.why,
        outcome=body.outcome,
        reason=body.reason,
        mode=body.mode,
        preview=body.preview,
    )
    if not body.preview:
        desk.corrected(done)
    assert done.test
    return replace(_view(desk.store, done.test), effect=done.effect)


@router.get("/charts/reel")
def reel_charts(request: Request, reel: str) -> ReelCharts:
    """The reel's counts, its map and its run charts. During a run they may be a few seconds behind."""
    charts: ReelCharts = request.app.state.reel_charts.of(reel)
    return charts


@router.get("/charts/weibull")
def weibull_chart(request: Request, reel: str) -> WeibullChart:
    """The reel's Weibull plot. During a run it may be a few seconds behind."""
    chart: WeibullChart = request.app.state.weibull_charts.of(reel)
    return chart


def _view(store: Store, test: StoredTest) -> TestView:
    return TestView(
        test.id, test.row, test.original, test.fiber_lost, test.corrections, trace_points(store, test)
    )
