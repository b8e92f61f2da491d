"""The HTTP API of the reports: a reel's or a lot's, those that were issued, and the nightly one."""

import contextlib
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict

from tester.console.desk import Desk, TheDesk
from tester.console.file_routes import file_name, file_of, one_at_a_time
from tester.errors import BadInput, CouldNotDo
from tester.record.store.issued_reports import IssuedReport, issued_reports, page_of
from tester.settings.section import Name
from tester.study.reports.latest import report_folder

router = APIRouter(prefix="/api/reports", tags=["reports"])

_NIGHTLY_PAGE = "index.html"
_OF_A_REPORT = {
    "Content-Security-Policy": (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'; "
        "base-uri 'none'; form-action 'none'"
    )
}


class ToIssue(BaseModel):
    """Name either a reel or a lot."""

    model_config = ConfigDict(extra="forbid")

    reel: str | None = None
    lot: str | None = None
    number: Name
    customer: Name | None = None
    who: Name
    accept: list[str] = []
    """The kinds of alarm that the lab has looked into."""


@dataclass(frozen=True)
class Issued:
    """One revision of a numbered report."""

    id: str
    number: str
    revision: int
    at: datetime
    who: str
    customer: str
    reel: str | None
    lot: str | None
    ruling: str | None

    @classmethod
    def of(cls, entry: IssuedReport) -> Self:
        about = (entry.figures.get(key) for key in ("reel", "lot", "ruling"))
        return cls(entry.id, entry.number, entry.revision, entry.at, entry.who, entry.customer, *about)


@dataclass(frozen=True)
class JustIssued:
    report: Issued
    warnings: list[str]
    """Warnings for the lab. The customer's page leaves some of them out."""
    barring: list[str]
    """The kinds of alarm that prevent a pass, until `accept` names them."""


@router.get("/reel", **file_of("text/html"))
def reel_report(desk: TheDesk, reel: str) -> Response:
    """The page of `llt report --reel`, with no number. It is not kept."""
    return _preview(desk, "reel", reel)


@router.get("/lot", **file_of("text/html"))
def lot_report(desk: TheDesk, lot: str) -> Response:
    """The page of `llt report --lot`, with no number. It is not kept."""
    return _preview(desk, "lot", lot)


@router.post("/issued")
def issue(desk: TheDesk, asked: ToIssue) -> JustIssued:
    """Issue a report, or a new revision of it, as `llt report --number` does."""
    from tester.study.reports.customer.issuing import draw_up

    if (asked.reel is None) == (asked.lot is None):
        raise BadInput("Name what to report: either a reel or a lot.")
    with one_at_a_time:
        draft = draw_up(
            desk.store,
            desk.config,
            "lot" if asked.reel is None else "reel",
            asked.reel or asked.lot or "",
            number=asked.number,
            customer=asked.customer or desk.config.report.customer,
            who=asked.who,
            accepted=asked.accept,
        )
        draft.issue(desk.store)
    desk.recorded()
    assert draft.entry is not None
    barring = dict.fromkeys(each.kind for each in draft.report.alarms if each.bars_a_pass)
    return JustIssued(Issued.of(draft.entry), draft.report.for_the_lab(), list(barring))


@router.get("/issued")
def issued(
    desk: TheDesk,
    reel: str | None = None,
    lot: str | None = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 200,
) -> list[Issued]:
    """The issued reports, the latest first: all, or those of this reel and of this lot."""
    return [Issued.of(each) for each in issued_reports(desk.store, reel=reel, lot=lot)[::-1][:limit]]


@router.get("/again", **file_of("text/html"))
def again(
    desk: TheDesk,
    number: Annotated[str, Query(description="Or the id of one revision.")],
    revision: int | None = None,
    download: bool = False,
) -> Response:
    """A report's page exactly as it was issued, as `llt report --again` gives it."""
    from tester.study.reports.customer.issuing import find_issued
    from tester.study.reports.customer.subject import file_of_revision

    entry = find_issued(desk.store, number, revision)
    return _page(page_of(desk.store, entry), file_of_revision(entry.number, entry.revision), download)


@router.get("/nightly", **file_of("text/html"))
def nightly_report(desk: TheDesk) -> Response:
    """The page that `llt nightly` last wrote."""
    if (page := nightly_page(desk)) is None:
        raise CouldNotDo("No nightly report of this store was found. Make one now, on the Maintenance page.")
    return _page(page.read_bytes(), "nightly-report.html")


@router.get("/now", **file_of("text/html"))
def report_now(desk: TheDesk) -> Response:
    """The nightly report as of now. It is not kept, so tonight's report still lists all that is new."""
    from tester.study.reports.nightly import write_nightly

    with tempfile.TemporaryDirectory(prefix="llt-", ignore_cleanup_errors=True) as folder, one_at_a_time:
        if last := nightly_page(desk):
            for each in last.parent.glob("*.json"):
                Path(folder, each.name).write_bytes(each.read_bytes())
        write_nightly(desk.config, Path(folder))
        page = Path(folder, _NIGHTLY_PAGE).read_bytes()
    return _page(page, f"report-{datetime.now(UTC).astimezone():%Y-%m-%d}.html")


def nightly_page(desk: Desk) -> Path | None:
    """The file of the latest nightly report, if there is one."""
    folder = desk.config.console.nightly_folder or report_folder(desk.config.db)
    with contextlib.suppress(OSError):
        if folder and (folder / _NIGHTLY_PAGE).is_file():
            return folder / _NIGHTLY_PAGE
    return None


def _preview(desk: Desk, unit: Literal["reel", "lot"], name: str) -> Response:
    from tester.study.reports.customer.issuing import draw_up

    with one_at_a_time:
        draft = draw_up(desk.store, desk.config, unit, name, customer=desk.config.report.customer)
    return _page(draft.page, f"{unit}-{file_name(name)}.html")


def _page(page: bytes, name: str, download: bool = False) -> Response:
    disposition = f"{'attachment' if download else 'inline'}; filename*=UTF-8''{quote(name)}"
    return Response(page, headers=_OF_A_REPORT | {"Content-Disposition": disposition}, media_type="text/html")
