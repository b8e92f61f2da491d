"""`llt status`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.output import JsonFlag, print_json, terminal, warn
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.messages import for_terminal
from tester.record.tags import tags_text

if TYPE_CHECKING:
    from tester.record.store.reading.overview import Overview

_REELS_SHOWN, _CORRECTIONS_SHOWN, _CORRECTIONS_OF_A_REEL = 30, 5, 20
_IF_ANY = ("operator", "source")
"""Columns that take room only when they hold something."""


def status(
    db: DbFlag = None,
    config: ConfigFlag = None,
    reel: Annotated[
        str | None, typer.Option(metavar="NAME", help="One reel, with its runs, corrections and events.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Show what a store holds: reels, kilometres, breaks, calibrations and the latest alarms."""
    from tester.record.correcting import past_corrections
    from tester.record.store import open_store
    from tester.record.store.reading.overview import overview

    with open_store(chosen_db(db, config)) as store:
        found = overview(store, reel)
        past = past_corrections(store, reel)[: _CORRECTIONS_OF_A_REEL if reel else _CORRECTIONS_SHOWN]
    for warning in found.warnings:
        warn(warning)
    if json:
        print_json(_plain(asdict(found) | {"past_corrections": list(map(asdict, past))}))
        return
    terminal().print(
        f"{found.store}: {found.tested_km:,.2f} km tested; tests {found.tests:,}, breaks {found.breaks:,}.",
        soft_wrap=True,
    )
    _show_reels(found)
    if reel is not None:
        _show_history(found)
    _table(
        "Latest corrections",
        ("id", "time (UTC)", "what", "who", "why"),
        (
            (each.id[:8], each.at, "(undone) " * each.undone + each.summary, each.who, each.why)
            for each in reversed(past)
        ),
    )
    _table(
        "Calibrations",
        ("rig", "date (UTC)", "gain", "certificate", "id"),
        (
            (rig, each.calibrated_at, f"{each.gain:.5f}", each.certificate, each.id)
            for rig, calibrations in found.calibrations.items()
            for each in calibrations
        ),
    )
    _table(
        "Latest alarms" if reel is None else "Latest events",
        ("time (UTC)", "reel", "kind", "message"),
        ((each.at, each.reel, each.kind, for_terminal(each.message)) for each in reversed(found.events)),
    )


def _show_reels(found: "Overview") -> None:
    shown = found.reels[-_REELS_SHOWN:]
    some = f" (the last {len(shown)} of {len(found.reels):,}; --json has all)"
    _table(
        f"Reels{some if len(shown) < len(found.reels) else ''}",
        ("reel", "origin", "km", "tests", "breaks", "susp.", "void", "weakest MPa"),
        (
            (
                each.name,
                ", ".join(each.origins),
                round(each.tested_m / 1000, 2),
                *(each.tests, each.breaks, each.suspended, each.void),
                each.weakest_break_mpa and round(each.weakest_break_mpa),
            )
            for each in shown
        ),
    )


def _show_history(found: "Overview") -> None:
    from tester.record.store.writing.reels import DETAILS

    _table(
        "Details",
        ("detail", "value"),
        ((key, _text(getattr(r, key))) for r in found.reels for key in (*DETAILS, "proof_counted_m", "tags")),
    )
    _table(
        "Runs",
        ("id", "started (UTC)", "rig", "operator", "peak MPa", "MPa/s", "gauge m", "glass um", "source"),
        (
            (
                run.id[:8],
                run.started_at,
                run.rig,
                run.operator,
                run.peak_mpa,
                run.rate_mpa_s,
                run.gauge_m,
                run.glass_diameter_um,
                run.source,
            )
            for run in found.runs
        ),
    )


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.table import Table

    if not (rows := list(rows)):
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    shown = {name: cells for name, cells in columns.items() if name not in _IF_ANY or any(cells)}
    for name, cells in shown.items():
        numeric = any(isinstance(cell, int | float) for cell in cells)
        table.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in zip(*shown.values(), strict=True):
        table.add_row(*map(_text, row))
    console = terminal()
    console.print(f"\n{title}", style="bold")
    console.print(table)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return _text(tags_text(value))
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.6g}"
    # A control character in a name could otherwise command the terminal.
    return "-" if value is None else "".join(each if each.isprintable() else " " for each in value)


def _plain(value: Any) -> Any:
    from tester.record.store.reading.lookup import iso_8601

    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if key != "cursor"}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return iso_8601(value) if isinstance(value, datetime) else value
