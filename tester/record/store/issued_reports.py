"""Numbered test reports, each revision kept as it was issued."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, or_, select

from tester.errors import CouldNotDo
from tester.record.store import checksums
from tester.record.store.schema import as_stored, reports
from tester.record.store.store import Store
from tester.record.store.writing.adding import add_row
from tester.record.store.writing.bulk import home_of


@dataclass(frozen=True)
class IssuedReport:
    """One revision of a numbered report, without its page."""

    id: str
    number: str
    revision: int
    at: datetime
    who: str
    customer: str
    figures: dict[str, Any]


_LISTED = select(reports.c.uuid, *reports.c[tuple(each.name for each in fields(IssuedReport)[1:])])


def revisions_of(store: Store, number: str) -> list[IssuedReport]:
    """The revisions of the report with this number, the oldest first."""
    with store.connection() as connection:
        return _found(connection, reports.c.number == number)


def report_with_id(store: Store, id: str) -> IssuedReport | None:
    with store.connection() as connection:
        return next(iter(_found(connection, reports.c.uuid == id)), None)


def issued_reports(store: Store, *, reel: str | None = None, lot: str | None = None) -> list[IssuedReport]:
    """The issued reports, the oldest first: all, or every revision of those about this reel or lot."""
    about = [
        reports.c.figures[unit].as_string() == as_stored(name)
        for unit, name in (("reel", reel), ("lot", lot))
        if name is not None
    ]
    chosen = [reports.c.number.in_(select(reports.c.number).where(or_(*about)))] if about else []
    with store.connection() as connection:
        return _found(connection, *chosen)


def page_of(store: Store, report: IssuedReport) -> bytes:
    """The page as it was issued. One that was changed since is refused."""
    with store.connection() as connection:
        row = connection.execute(select(*reports.c["id", "page"]).where(reports.c.uuid == report.id)).one()
        ((_, checksum, due),) = checksums.of_rows(connection, reports.name, f"t.id = {row.id}")
    if checksum != due:
        raise CouldNotDo(
            f"Revision {report.revision} of report {report.number} is damaged in the store, so it is no "
            "longer as it was issued. Take it from a backup."
        )
    return bytes(row.page)


def keep_report(store: Store, report: IssuedReport, page: bytes) -> None:
    """Stores a revision. It is refused if someone else has issued that revision in the meantime."""
    with store.database.write() as connection:
        if _found(connection, reports.c.number == report.number, reports.c.revision >= report.revision):
            raise CouldNotDo(
                f"Someone else has just issued report {report.number}. Look at it before you issue it again."
            )
        values = {name: value for name, value in vars(report).items() if name != "id"}
        add_row(connection, reports, values | {"uuid": report.id, "home": home_of(connection), "page": page})


def _found(connection: Connection, *conditions: ColumnElement[bool]) -> list[IssuedReport]:
    query = _LISTED.where(*conditions).order_by(reports.c.at, reports.c.revision)
    return [IssuedReport(*row) for row in connection.execute(query)]
