"""Draws up a test report, issues it under a number, and gives an issued one back."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from tester.errors import BadInput
from tester.messages import Input
from tester.record.store import Store
from tester.record.store.issued_reports import IssuedReport, keep_report, report_with_id, revisions_of
from tester.record.store.schema import as_stored
from tester.settings.config import Config
from tester.study.reports.customer.report import CustomerReport, customer_report
from tester.study.reports.customer.revisions import Revision, figures_of, revision_after
from tester.study.reports.customer.subject import Subject, Unit, find_subject
from tester.study.reports.pages import render


@dataclass(frozen=True)
class Draft:
    """A report and its page. One with a number counts as issued once `issue` has kept it."""

    report: CustomerReport
    figures: dict[str, Any]
    page: bytes
    entry: IssuedReport | None
    revision: Revision | None

    def issue(self, store: Store) -> None:
        if self.entry:
            keep_report(store, self.entry, self.page)


def draw_up(
    store: Store,
    config: Config,
    unit: Unit,
    name: str,
    *,
    number: str | None = None,
    customer: str | None = None,
    who: str = "",
    accepted: Collection[str] = (),
) -> Draft:
    """Makes a report and its page from one snapshot of the store, and stores nothing.

    A revision that names no customer keeps the earlier one. `accepted` are the kinds of alarm that the
    lab has looked into, and found harmless.
    """
    with store.snapshot() as view:
        subject = find_subject(view, unit, name)
        earlier = revisions_of(view, number) if number else []
        report = customer_report(view, subject, config, accepted)
        figures = figures_of(report)
        for each in earlier:
            _require_same_subject(view, each, subject, figures["runs"])
    last = max(reversed(earlier), key=lambda each: each.revision, default=None)
    customer, entry, revision = customer or (last.customer if last else ""), None, None
    if last:
        revision = revision_after(last, customer, figures)
    if number:
        count = last.revision + 1 if last else 1
        entry = IssuedReport(str(uuid4()), as_stored(number), count, report.made_at, who, customer, figures)
    page = render("customer.html", report=report, customer=customer, issued=entry, revision=revision)
    return Draft(report, figures, page.encode(), entry, revision)


def subject_of(report: IssuedReport) -> tuple[Unit, str]:
    """Whether an issued report is of a reel or a lot, and its name."""
    unit: Unit = "lot" if "lot" in report.figures else "reel"
    return unit, report.figures[unit]


def find_issued(store: Store, number: str, revision: int | None = None) -> IssuedReport:
    """The issued report with this number, by default its latest revision. `number` may also be an id."""
    found = revisions_of(store, number) or list(filter(None, [report_with_id(store, number)]))
    if not found:
        raise BadInput(f"No report with the number {number!r} was issued from this store.")
    numbers = sorted({each.revision for each in found})
    chosen = [each for each in found if each.revision == (numbers[-1] if revision is None else revision)]
    if not chosen:
        raise BadInput(
            Input("revision"),
            f": report {number} has no revision {revision}. It has {', '.join(map(str, numbers))}.",
        )
    if len(chosen) > 1 or (revision is None and len({each.revision for each in found}) < len(found)):
        listed = "; ".join(
            f"{each.id} is revision {each.revision}, of {' '.join(subject_of(each))}" for each in found
        )
        raise BadInput(f"Two stores issued a report {number}. Give an id in place of the number: {listed}.")
    return chosen[0]


def _require_same_subject(view: Store, earlier: IssuedReport, subject: Subject, runs: list[str]) -> None:
    """Refuses a number that belongs to another reel or lot. One that was only renamed keeps its number."""
    unit, name = subject_of(earlier)
    if unit == subject.unit and (
        name == subject.name
        or (
            set(runs) & set(earlier.figures["runs"])
            and all(each.get(unit) != name for each in view.reel_labels())
        )
    ):
        return
    raise BadInput(
        f"The number {earlier.number} belongs to the report of {unit} {name}, issued on "
        f"{earlier.at.date()}. Give the report of {subject.unit} {subject.name} another number."
    )
