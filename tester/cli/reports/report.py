"""`llt report`."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.record.signature import Who, signer
from tester.cli.store_flags import ConfigFlag, DbFlag
from tester.errors import BadInput, CouldNotDo
from tester.study.blocks import TextTable, as_text

if TYPE_CHECKING:
    from tester.record.store import Store
    from tester.record.store.issued_reports import IssuedReport
    from tester.study.reports.customer.issuing import Draft


def report(
    reel: Annotated[str | None, typer.Option(metavar="NAME", help="The reel.")] = None,
    lot: Annotated[str | None, typer.Option(metavar="NAME", help="Or a lot, with all its reels.")] = None,
    db: DbFlag = None,
    config: ConfigFlag = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default reel-NAME.html or lot-NAME.html.")
    ] = None,
    customer: Annotated[str | None, typer.Option(metavar="NAME", help="Whom the report is for.")] = None,
    number: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="Issue it under this number, and keep it. A used number makes a revision."
        ),
    ] = None,
    who: Who = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="An alarm that you have looked into. It then bars no pass."),
    ] = None,
    again: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Write an issued report again, byte for byte.")
    ] = None,
    revision: Annotated[
        int | None, typer.Option(metavar="K", help="With --again: which revision. By default the latest.")
    ] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="List the issued reports: all, or those of --reel or --lot.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """A test report of a reel or a lot for a customer, with pass or fail against a specification."""
    from tester.record.store import open_store
    from tester.settings.config import load_config

    of_a_new_one = {"--customer": customer, "--number": number, "--who": who, "--accept": accept or None}
    if again is not None:
        _refuse("--again", of_a_new_one | {"--reel": reel, "--lot": lot, "--list": listing or None})
    elif revision is not None:
        raise BadInput("--revision goes with --again NUMBER. A new revision gets the next number by itself.")
    elif listing and None in (reel, lot):
        _refuse("--list", of_a_new_one | {"--out": out})
    elif (reel is None) == (lot is None):
        raise BadInput("Name what to report: either --reel NAME or --lot NAME.")
    if out and (out.is_dir() or out.suffix.lower() not in (".html", ".htm")):
        raise BadInput(f"--out: {out} must be a file whose name ends in .html. A browser prints it to PDF.")
    settings = load_config(config, {"db": db, "report.customer": customer, "report.number": number})
    number = None if again is not None or listing else settings.report.number
    with open_store(settings.db, write=bool(number)) as store:
        if again is not None:
            _write_again(store, again, revision, out, json)
        elif listing:
            _list(store, reel, lot, json)
        else:
            from tester.study.reports.customer.issuing import draw_up

            draft = draw_up(
                store,
                settings,
                "lot" if reel is None else "reel",
                reel or lot or "",
                number=number,
                customer=settings.report.customer,
                who=signer(who) if number else "",
                accepted=accept or (),
            )
            out = out or draft.report.subject.default_file()
            _issue(store, draft, out)
            _show(draft, out, json)


def _refuse(flag: str, others: dict[str, Any]) -> None:
    if given := [name for name, value in others.items() if value is not None]:
        raise BadInput(f"{flag} makes no new report, so it takes no {given[0]}.")


def _issue(store: "Store", draft: "Draft", out: Path) -> None:
    """The store comes first, so that no numbered page exists that was not kept."""
    from tester.record.whole_file import not_written, replace_files

    try:  # A mistyped folder must not use up a revision.
        out.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise CouldNotDo(not_written(out, error)) from error
    draft.issue(store)
    try:
        replace_files({out: draft.page})
    except CouldNotDo as error:
        if draft.entry:
            raise CouldNotDo(f"{error} The new one was issued: get it with --again.") from error
        raise


def _show(draft: "Draft", out: Path, json: bool) -> None:
    made, entry, revision = draft.report, draft.entry, draft.revision
    warnings = made.for_the_lab()
    for warning in warnings:
        warn(warning)
    if json:
        known = _as_json(entry) if entry else {"number": None, "revision": None, **draft.figures}
        changed = revision and {
            "differences": list(map(asdict, revision.differences)),
            "corrections": revision.corrections,
        }
        print_json(known | {"changed": changed, "path": str(out), "warnings": warnings})
        return
    if made.conformity:
        print(f"Against the specification: {made.conformity.ruling}.")
        for each in made.conformity.requirements:
            print(f"  {each.ruling}: {each.asked}. {each.found}")
    if entry:
        print(f"Issued report {entry.number}, revision {entry.revision}. The store keeps it.")
    if revision:
        changes = [f"{each.what}: {each.before} -> {each.now}" for each in revision.differences]
        print(*(f"  {each}" for each in changes + revision.corrections or ["Nothing changed."]), sep="\n")
    print(f"The report is {out}")


def _write_again(store: "Store", number: str, revision: int | None, out: Path | None, json: bool) -> None:
    from tester.record.store.issued_reports import page_of
    from tester.record.whole_file import replace_files
    from tester.study.reports.customer.issuing import find_issued
    from tester.study.reports.customer.subject import file_of_revision

    entry = find_issued(store, number, revision)
    out = out or Path(file_of_revision(entry.number, entry.revision))
    replace_files({out: page_of(store, entry)})
    if json:
        print_json(_as_json(entry) | {"path": str(out)})
    else:
        print(f"Report {entry.number}, revision {entry.revision}, as issued on {entry.at.date()}.")
        print(f"The report is {out}")


def _list(store: "Store", reel: str | None, lot: str | None, json: bool) -> None:
    from tester.record.store.issued_reports import issued_reports
    from tester.study.reports.customer.issuing import subject_of

    entries = issued_reports(store, reel=reel, lot=lot)
    if json:
        print_json({"reports": list(map(_as_json, entries))})
        return
    rows = [
        (
            each.number,
            str(each.revision),
            str(each.at.date()),
            " ".join(subject_of(each)),
            each.customer,
            each.figures["ruling"] or "",
            each.who,
        )
        for each in entries
    ]
    headings = ("number", "revision", "issued", "of", "customer", "ruling", "by")
    print(as_text([TextTable([headings, *rows])]) if rows else "No report was issued.")


def _as_json(entry: "IssuedReport") -> dict[str, Any]:
    return {
        "number": entry.number,
        "revision": entry.revision,
        "id": entry.id,
        "issued_at": entry.at.isoformat(),
        "who": entry.who,
        "customer": entry.customer,
        **entry.figures,
    }
