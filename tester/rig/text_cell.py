"""Builds a load cell that streams text. It opens nothing."""

import re
from collections.abc import Callable
from functools import partial

from drivers.link.ports import Port, SerialPort, VisaPort
from drivers.text_stream.driver import StreamSetup, TextLoadCell
from drivers.text_stream.port import Commands
from drivers.text_stream.reading import LineFormat
from tester.settings.text_stream import TextStreamSettings, worth

_RANGE_SHARE = 1.1


def text_cell(table: TextStreamSettings, capacity_n: float) -> TextLoadCell:
    """The load cell that this table of the config describes."""
    line = LineFormat(
        re.compile(table.pattern),
        worth(table.unit, "N"),
        table.range_n or _RANGE_SHARE * capacity_n,
        worth(table.position_unit or "m", "m"),
        table.position_zero_m,
        table.decimal,
        re.compile(table.overload) if table.overload else None,
    )
    start, stop = (
        [(command + table.command_end).encode("latin-1") for command in commands]
        for commands in (table.start, table.stop)
    )
    setup = StreamSetup(
        line,
        Commands(start, stop, table.command_pause_s, table.boot_time_s),
        table.rate_hz,
        table.gap_tolerance_s,
        table.clock_error,
        table.counter_step,
        table.counter_wraps_at,
    )
    serial = table.baud, table.parity, table.stop_bits, table.data_bits
    open_port: Callable[[], Port] = partial(SerialPort, str(table.port), *serial)
    if table.resource:
        open_port = partial(VisaPort, table.resource, table.visa_library, table.line_end, serial)
    return TextLoadCell(str(table.port or table.resource), open_port, setup)
