"""`llt calibrate`: dead weights on the load cell."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from tester.cli.file_flags import with_table_flags
from tester.cli.output import JsonFlag, print_json, terminal, warn
from tester.cli.store_flags import DbFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from tester.rig.commissioning.calibration import CalibrationLine, Point
    from tester.settings.config import Config


@with_table_flags
def calibrate(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The rig's config.")],
    file: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="FILE",
            help="A table with a column `mass` or `load`. With a column `reading` too, the cell is not read.",
        ),
    ] = None,
    certificate: Annotated[
        str, typer.Option(help="The number of the weights' certificate. If left out, llt asks for it.")
    ] = "",
    operator: Annotated[str, typer.Option(help="The name of the person who calibrates.")] = "",
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The day on which a file's readings were taken."),
    ] = None,
    gravity: Annotated[
        str, typer.Option(help="Local gravity, which turns a mass into a load.")
    ] = "9.80665m/s^2",
    tolerance: Annotated[
        str, typer.Option(help="How far a point may be from the line, as a share of the largest load.")
    ] = "0.1%",
    db: DbFlag = None,
    as_json: JsonFlag = False,
    *,
    hints: FileHints,
) -> None:
    """Calibrate the load cell with dead weights, and store the result for the runs that follow."""
    from tester.record.log import keeping_log
    from tester.record.store import open_store
    from tester.rig.commissioning.calibration import fit_line, keep_calibration
    from tester.rig.commissioning.weighing import load_signal, local_gravity_m_s2, read_weights, weight_n
    from tester.rig.lock import borrowed_rig
    from tester.settings.config import load_config

    settings = load_config(config, {"db": db})
    capacity_n, gravity_m_s2 = settings.rig.cell_capacity_n, local_gravity_m_s2(gravity, "--gravity")
    largest_share, calibrated_at = parse_positive(tolerance, "ratio", "--tolerance"), _when(date)
    if not file:
        hints.refuse_for("this calibration", "not read from a file")
    loads_n, readings_n = (
        read_weights(file, hints, gravity_m_s2, capacity_n, load_signal(settings)) if file else (None, None)
    )
    # The store is opened first, so that a bad one is found before any weight is hung.
    with (
        keeping_log(settings, "calibrate"),
        borrowed_rig(settings),
        open_store(settings.db, create=True) as store,
    ):
        while not (certificate := certificate.strip()):
            certificate = _ask("The weights' certificate (--certificate):")
        if loads_n is not None and readings_n is not None:
            points = list(zip(loads_n, readings_n, strict=True))
        elif loads_n is not None:
            points = [_weigh(settings, load_n, f"Hang {load_n / gravity_m_s2:.6g} kg") for load_n in loads_n]
        else:
            points = list(_weigh_as_typed(settings, lambda text: weight_n(text, gravity_m_s2, capacity_n)))
        line = fit_line(points)
        if not as_json:
            _show(line, settings)
        signed = calibrated_at, certificate, operator
        calibration, warnings = keep_calibration(store, settings, line, largest_share, *signed)
    for warning in warnings:
        warn(warning)
    if as_json:
        shape = {"linearity": line.linearity, "hysteresis": line.hysteresis}
        print_json(asdict(line) | asdict(calibration) | shape | {"calibrated_at": calibrated_at.isoformat()})
    else:
        terminal().print(f"Stored for {settings.rig.name} as calibration {calibration.id}.")


def _when(date: datetime | None) -> datetime:
    now = datetime.now(UTC)
    if date and date.date() > now.astimezone().date():
        raise BadInput(f"--date: {date:%Y-%m-%d} is in the future.")
    return date.replace(tzinfo=UTC) if date and date.date() < now.astimezone().date() else now


def _ask(question: str, *, optional: bool = False) -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer and not optional:
        raise BadInput(
            "This command has a question, but no terminal to ask it in. Run it in one, or give --from and "
            "--certificate."
        )
    return answer.strip()


def _weigh(config: "Config", load_n: float, action: str = "") -> "Point":
    from tester.rig.commissioning.weighing import Unsteady, steady_reading_n

    while True:
        if action:
            _ask(f"{action}, and press Enter.")
        try:
            reading_n = steady_reading_n(config)
        except Unsteady as error:
            action = f"{error} Wait a moment"
        else:
            print(f"  {load_n:.4f} N reads {reading_n:.4f} N.", file=sys.stderr)
            return load_n, reading_n


def _weigh_as_typed(config: "Config", weight_n: Callable[[str], float]) -> Iterator["Point"]:
    yield _weigh(config, 0.0, "Take all load off the cell")
    print("Go up to the peak load in about five steps, and down again.", file=sys.stderr)
    while text := _ask(
        "Hang a weight and type the total, such as 2kg; or press Enter to finish:", optional=True
    ):
        try:
            load_n = weight_n(text)
        except BadInput as error:
            print(error, file=sys.stderr)
        else:
            yield _weigh(config, load_n)


def _show(line: "CalibrationLine", config: "Config") -> None:
    table = Table(box=None)
    for heading in ("load (N)", "reading (N)", "residual (N)", "residual (MPa)"):
        table.add_column(heading, justify="right")
    for (load_n, reading_n), residual_n in zip(line.points, line.residuals_n, strict=True):
        residual_mpa = residual_n / config.test.newtons_per_mpa
        table.add_row(f"{load_n:.4f}", f"{reading_n:.4f}", f"{residual_n:+.4f}", f"{residual_mpa:+.2f}")
    hysteresis = "" if line.hysteresis is None else f", hysteresis {line.hysteresis:.3%}"
    terminal().print(table)
    terminal().print(f"Gain {line.gain:.5f} ± {line.gain_error:.5f}, zero {line.zero_n:.4f} N.")
    terminal().print(f"Linearity {line.linearity:.3%}{hysteresis}, of {line.top_n:.1f} N.")
