"""`llt nightly`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, warn
from tester.cli.store_flags import ConfigFlag, DbFlag
from tester.errors import BadInput


def nightly(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for index.html and summary.json.")],
    db: DbFlag = None,
    config: ConfigFlag = None,
    since: Annotated[
        Path | None,
        typer.Option(metavar="REPORT", help="Count what is new from this report, not from the one in DIR."),
    ] = None,
    again: Annotated[
        Path | None,
        typer.Option(
            metavar="REPORT", help="Remake this report, from the data and settings that it records."
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Report on all the kilometres so far. On failure the last report stays, and the exit code is not 0."""
    from tester.record.log import keeping_log
    from tester.settings.config import load_config
    from tester.study.reports.latest import remember_report
    from tester.study.reports.nightly import PAGE, write_nightly

    if since and again:
        raise BadInput("--again repeats a report as it was, so it takes no --since.")
    settings = load_config(config, {"db": db})
    with keeping_log(settings, "nightly"), contextlib.ExitStack() as held:
        tell = None
        if settings.notify.urls and not again:
            from tester.outreach.notices import telling_of_night

            tell = held.enter_context(telling_of_night(settings, warn))
        report = write_nightly(settings, out, since=since, again=again)
        if not again:
            remember_report(settings.db, out)
        if tell:
            tell(report)
    for warning in report.warnings:
        warn(warning)
    if json:
        print(report.summary_json().decode())
        return
    print(
        *report.sentences(), *(f"- {each.message} {each.step}".strip() for each in report.actions), sep="\n"
    )
    print(f"The report is {out / PAGE}")
