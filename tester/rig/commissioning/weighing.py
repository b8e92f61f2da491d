"""Where a calibration's points come from: typed weights, a file, and the load cell."""

import math
from pathlib import Path

from analysis.arrays import Floats
from drivers import LoadCell
from tester.errors import BadInput, CouldNotDo
from tester.messages import ConfigKey, Input, Part
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.roles import in_units_of
from tester.record.files.statistics import correlation
from tester.record.files.table import Table, read_table
from tester.record.trace.conditioning import Conditioned
from tester.record.trace.smoothing import running_mean
from tester.rig.assembly import rig_runner
from tester.rig.instruments import connect
from tester.settings.cards import AnalogCellSettings, LoadVoltage
from tester.settings.config import Config
from tester.settings.units import parse, parse_positive

_LOAD = Field("load", ("applied", "applied load", "force", "weight"), "N")
_MASS = Field("mass", ("applied mass",), "kg", unlike=r"tare|error|uncertain|reading|indicat")
_READING = Field(
    "reading",
    ("indicated", "measured", "nominal"),
    "N",
    weighed=True,
    unlike=r"error|deviation|residual|uncertain",
)
_SIGNAL = Field("signal", any_unit=True)
_VOLTS_IN = {"V": 1.0, "mV": 1e-3}
_WEIGH_NOW = Meaning("To hang these weights now", Input("column", "reading="))
_AS_NEWTONS = (
    "Readings must be the forces that this rig's cell shows before calibration. To turn raw counts or volts "
    "into newtons, multiply them by the nominal load for one count or volt: the load cell's `unit` or "
    "`scale` in the rig's "
    "config, or its capacity over its full-scale output. The calibration then finds the zero and the gain."
)
_FOLLOWS_THE_LOAD = 0.999
"""A column with no unit is taken for the cell's output if it correlates this well with the load."""
_GRAVITY_ON_EARTH_M_S2 = (9.7, 9.9)
_SETTLE_S = 0.2
_AVERAGE_S = 1.0
_STEADY_SHARE = 0.001
_SWING_S = 0.02
"""A weight swings more slowly than this. Anything quicker is noise, which the average removes."""


class Unsteady(CouldNotDo):
    """The reading cannot be used, but another try may work."""


def local_gravity_m_s2(text: str, name: Part) -> float:
    """Parse the local gravity. `name` is the flag or field that an error names."""
    gravity_m_s2 = parse_positive(text, "m/s^2", name)
    if not _GRAVITY_ON_EARTH_M_S2[0] < gravity_m_s2 < _GRAVITY_ON_EARTH_M_S2[1]:
        raise BadInput(name, f": {text} is not found on Earth. Write it like 9.812m/s^2.")
    return gravity_m_s2


def weight_n(text: str, gravity_m_s2: float, capacity_n: float) -> float:
    """Parse a mass such as "2 kg", or a force such as "19.6 N", as a load that the cell can carry."""
    try:
        load_n = parse(text, "kg") * gravity_m_s2
    except BadInput:
        try:
            load_n = parse(text, "N")
        except BadInput:
            raise BadInput(f"{text!r} is no mass or force. Write it like 2kg, 500g or 19.6N.") from None
    return _within_capacity(load_n, capacity_n)


def read_weights(
    path: Path, hints: FileHints, gravity_m_s2: float, capacity_n: float, signal: LoadVoltage | None = None
) -> tuple[list[float], list[float] | None]:
    """A file's loads, and its readings if it has them. With the cell's `signal`, they may be in volts."""
    table = read_table(path, (_LOAD, _MASS, _READING), hints)
    if not table.has(_LOAD):
        table.take_by_unit(_MASS)
    if table.has(_LOAD) and table.has(_MASS):
        by_flag = _MASS.name in hints.columns and _LOAD.name not in hints.columns
        table.ignore(*((_LOAD, "you named a column of masses") if by_flag else (_MASS, "the load is given")))
    loads_n = (
        table.numbers(_MASS, least=0) * gravity_m_s2 if table.has(_MASS) else table.numbers(_LOAD, least=0)
    )
    readings_n = _from_volts(table, loads_n, signal) if signal else None
    if readings_n is None:
        readings_n = _in_newtons(table, loads_n, capacity_n)
    table.show_account()
    return [_within_capacity(load_n, capacity_n) for load_n in loads_n.tolist()], readings_n


def load_signal(config: Config) -> LoadVoltage | None:
    """How the rig turns its amplifier's volts into newtons, if a card reads them."""
    cell = config.instruments.load_cell if config.instruments else None
    return cell.load if isinstance(cell, AnalogCellSettings) else None


def _from_volts(table: Table, loads_n: Floats, signal: LoadVoltage) -> list[float] | None:
    """The readings in newtons, from a column of volts. None if the file has no such column."""
    unnamed = table.other_columns() if table.is_open(_READING) else []
    columns = [each for each in unnamed if _follows(each, loads_n)]
    columns = [table.column(_READING)] if table.has(_READING) else columns
    found = [each for each in columns if _unit_of(each) in _VOLTS_IN]
    if len(found) > 1:
        choices = (Meaning(f"If {column} is", column.named_as(_READING.name)) for column in found)
        raise FileQuestion(f"{table.name} has columns that might be the amplifier's volts.", *choices)
    if not found:
        return None
    unit = _unit_of(found[0])
    if table.has(_READING):
        table.ignore(_READING, "")
    table.take(_SIGNAL, found[0], f"in {unit}, at {signal.scale:g} N/V")
    volts = table.numbers(_SIGNAL, least=-math.inf) * _VOLTS_IN[unit]
    readings_n: list[float] = ((volts - signal.zero_v) * signal.scale).tolist()
    return readings_n


def _in_newtons(table: Table, loads_n: Floats, capacity_n: float) -> list[float] | None:
    if table.is_open(_READING):
        _ask_about_readings(table, loads_n)
    if table.has(_READING):
        _refuse_raw_readings(table, table.column(_READING))
    return table.numbers(_READING, least=-capacity_n).tolist() if table.has(_READING) else None


def _ask_about_readings(table: Table, loads_n: Floats) -> None:
    """Ask the user about a column that may hold the readings.

    Otherwise it would be ignored, and the cell read again.
    """
    if found := in_units_of(_READING, table.other_columns()):
        choices = (Meaning(f"If {column} is", column.named_as(_READING.name)) for column in found)
        problem = f"{table.name} has a column that might be the cell's readings."
        raise FileQuestion(problem, *choices, _WEIGH_NOW)
    for column in table.other_columns():
        is_force = column.stated_unit and not _READING.is_contradicted_by(column.stated_unit)
        follows = _follows(column, loads_n)
        if not is_force and (_READING.is_headed(column.heading) or (follows and not column.is_serial)):
            _refuse_raw_readings(table, column)


def _follows(column: Column, loads_n: Floats) -> bool:
    return column.is_numeric and abs(correlation(column.values, loads_n)) > _FOLLOWS_THE_LOAD


def _unit_of(column: Column) -> str:
    if column.stated_unit:
        return column.stated_unit.name
    return _READING.unit_text(column.heading) or column.unit_row


def _refuse_raw_readings(table: Table, column: Column) -> None:
    """Refuse readings that are not forces. Counts have no unit, since their value differs from rig to rig."""
    unit = _unit_of(column)
    if _READING.unit_spelt(unit) or (not unit and _READING.name in table.hints.units):
        return
    as_force = Meaning("If they are forces", column.named_as(_READING.name), Input("unit", "reading=UNIT"))
    problem = f"{table.name}, {column} {f'is in {unit}' if unit else 'has no unit'}. {_AS_NEWTONS}"
    raise FileQuestion(problem, *([] if unit else [as_force]), _WEIGH_NOW)


def steady_reading_n(config: Config) -> float:
    """The cell's nominal load, averaged over a second. No other device is touched, so nothing can move."""
    with rig_runner(config) as runner:
        return runner.run(read_steadily(connect(config).load_cell, config))


def _within_capacity(load_n: float, capacity_n: float) -> float:
    if not 0 <= load_n <= capacity_n:
        raise BadInput(
            f"A load of {load_n:g} N is outside 0 to {capacity_n:g} N, ",
            ConfigKey("the cell's capacity", "rig.cell_capacity"),
            ".",
        )
    return load_n


async def read_steadily(cell: LoadCell, config: Config) -> float:
    """Open the cell, average its nominal load over a second, and close it. Raises `Unsteady`."""
    try:
        await cell.open()
        await cell.read(_SETTLE_S)
        samples = await cell.read(_AVERAGE_S)
    finally:
        await cell.close()
    if samples.saturated or not len(samples.load_n):
        raise Unsteady("The load cell is saturated or silent. Check its cable.")
    n_per_mpa = config.test.newtons_per_mpa
    load_n = Conditioned(samples.load_n / n_per_mpa, cell.rate_hz).clean_mpa() * n_per_mpa
    swing_n = running_mean(load_n, min(max(round(_SWING_S * cell.rate_hz), 1), len(load_n))).std()
    if swing_n > _STEADY_SHARE * config.rig.cell_capacity_n:
        raise Unsteady(f"The load varies by {swing_n:.2f} N. Let the weight come to rest.")
    return float(load_n.mean())
