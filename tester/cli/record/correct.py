"""`llt correct`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from tester.cli.file_flags import with_table_flags
from tester.cli.output import JsonFlag
from tester.cli.record.signature import (
    DryRun,
    RigChoice,
    RunChoice,
    Who,
    Why,
    Yes,
    confirm,
    must_ask,
    preview_text,
    show,
    signer,
)
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import BadInput
from tester.record.entries import Outcome, Reason
from tester.record.files.hints import FileHints
from tester.record.tags import parse_tags

_TEST, _REEL = "One test", "The reel's details (an empty value clears a detail)"
_MANY = "Many tests"
_RANGE = ("first", "last", "run")
_JOBS = {
    "undo": (),
    "rename": ("rig",),
    "merge-into": ("rig",),
    "move-to": (*_RANGE, "test", "rig"),
    "withdraw": (),
    "labels": (),
    "test": ("outcome", "reason", "mode", "rig", "run"),
    "outcome": (*_RANGE, "reason", "rig"),
    "details": (),
}
"""For each job, the flags that it takes besides --reel."""


def _detail(example: str) -> Any:
    return typer.Option(metavar="VALUE", help=f"Such as {example}.", rich_help_panel=_REEL)


def _of_many(metavar: str, help: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=_MANY, **limits)


@with_table_flags
def correct(
    why: Why,
    reel: Annotated[str | None, typer.Option(metavar="NAME", help="The reel.")] = None,
    who: Who = None,
    run: RunChoice = None,
    rig: RigChoice = None,
    test: Annotated[
        int | None, typer.Option(metavar="N", help="Its number, as in the export.", rich_help_panel=_TEST)
    ] = None,
    reason: Annotated[
        Reason | None,
        typer.Option(
            metavar="WORD", help="Suspend it for this reason: grip-break, slip, ...", rich_help_panel=_TEST
        ),
    ] = None,
    outcome: Annotated[
        Outcome | None,
        typer.Option(help="Reclassify it. To undo that, give its measured outcome.", rich_help_panel=_TEST),
    ] = None,
    mode: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Label the flaw that broke it.", rich_help_panel=_TEST)
    ] = None,
    rename: Annotated[str | None, _of_many("NAME", "Give the reel this name.")] = None,
    merge_into: Annotated[
        str | None, _of_many("REEL", "Put all of the reel's tests after those of REEL.")
    ] = None,
    move_to: Annotated[
        str | None, _of_many("REEL", "Move a range of tests, or a run, to this new or existing reel.")
    ] = None,
    first: Annotated[
        int | None, _of_many("N", "The first test of a range to move or to void.", min=1)
    ] = None,
    last: Annotated[
        int | None, _of_many("N", "The range's last test. By default, the reel's last.", min=1)
    ] = None,
    withdraw: Annotated[str | None, _of_many("FILE", "Take back the import of this file.")] = None,
    labels: Annotated[
        Path | None, _of_many("FILE", "Label breaks from a table of reel, test and cause.")
    ] = None,
    undo: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Take back a correction: the start of its id in `llt status`."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    lot: Annotated[str | None, _detail("P-2291")] = None,
    fiber_type: Annotated[str | None, _detail("G.657.A2")] = None,
    proof_stress: Annotated[str | None, _detail("690MPa")] = None,
    proof_time: Annotated[str | None, _detail("0.3s")] = None,
    proof_breaks: Annotated[str | None, _detail("0.004/km")] = None,
    proof_unloading: Annotated[str | None, _detail("0.05s")] = None,
    tag: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Such as tower=B. Repeatable.", rich_help_panel=_REEL),
    ] = None,
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
    *,
    hints: FileHints,
) -> None:
    """Reclassify or label tests; rename, merge or correct a reel; move, void or withdraw tests; undo."""
    from tester.record import correcting
    from tester.record.store import open_store
    from tester.settings.recipe import typed_details

    typed = {"lot": lot, "fiber_type": fiber_type, "proof_stress": proof_stress}
    typed |= {"proof_time": proof_time, "proof_breaks": proof_breaks, "proof_unloading": proof_unloading}
    details = typed_details(typed) | ({"tags": parse_tags(tag, may_be_empty=True)} if tag else {})
    flags = {
        "reel": reel,
        "run": run,
        "rig": rig,
        "test": test,
        "reason": reason,
        "outcome": outcome,
        "mode": mode,
        "undo": undo,
        "labels": labels,
    }
    flags |= {"rename": rename, "merge-into": merge_into, "move-to": move_to, "withdraw": withdraw}
    job = _job(flags | {"first": first, "last": last, "details": details or None})
    name, signed = reel or "", (signer(who), why)
    choice = correcting.ChosenTests(reel, run, first or test, last or test, rig)
    if labels is None:
        hints.refuse_for("this", "no correction from a file")
    listed = correcting.read_labels(labels, hints, reel) if labels else []
    with open_store(chosen_db(db, config), write=True) as store:
        jobs: dict[str, partial[correcting.Corrected]] = {
            "undo": partial(correcting.undo, store, undo or "", *signed),
            "details": partial(correcting.correct_details, store, name, *signed, details),
            "test": partial(
                correcting.correct_test,
                store,
                name,
                test or 0,
                *signed,
                outcome=outcome,
                reason=reason,
                mode=mode,
                rig=rig,
                run=run,
            ),
            "rename": partial(correcting.rename_reel, store, name, rename or "", *signed, rig=rig),
            "merge-into": partial(correcting.merge_reels, store, name, merge_into or "", *signed, rig=rig),
            "move-to": partial(correcting.move_tests, store, choice, move_to or "", *signed),
            "withdraw": partial(correcting.withdraw_import, store, withdraw or "", *signed, reel=reel),
            "labels": partial(correcting.label_tests, store, listed, *signed),
            "outcome": partial(correcting.void_tests, store, choice, *signed, reason=reason),
        }
        if must_ask(yes, json, dry_run):
            confirm(preview_text(jobs[job](preview=True)))
        made = jobs[job](preview=dry_run)
    of_test = {"id": made.test.id, **made.test.row} if made.test else None
    show(made, json, {"reel": reel, **details} if job == "details" else of_test)


def _job(flags: dict[str, Any]) -> str:
    """Finds the flag that says what to do, and refuses any flag that this job would ignore."""
    given = {name for name, value in flags.items() if value is not None}
    job = next((job for job in _JOBS if job in given), None)
    if job is None or (job == "outcome" and (flags["outcome"] != Outcome.VOID or given.isdisjoint(_RANGE))):
        raise BadInput(
            "Give either --test with --reason, --outcome or --mode; or a reel's details, such as --lot; "
            "or --rename, --merge-into, --move-to, --withdraw, --labels or --undo; "
            "or --outcome void with --first, --last or --run."
        )
    named = "a reel's details" if job == "details" else f"--{job}"
    if others := given - {job, *_JOBS[job]} - (set() if job == "undo" else {"reel"}):
        other = "a reel's details" if min(others) == "details" else f"--{min(others)}"
        raise BadInput(f"Give either {named} or {other}: they do not go together.")
    if "reel" not in given and job not in ("undo", "withdraw", "labels", "move-to", "outcome"):
        raise BadInput(f"Name the reel with --reel, for {named}.")
    if job == "move-to" and (
        given.isdisjoint((*_RANGE, "test")) or ("test" in given and given & {"first", "last"})
    ):
        raise BadInput(
            "Say what to move: --first and --last, or --test, or --run. For all, use --merge-into."
        )
    return job
