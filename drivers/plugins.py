"""Drivers for other makes, which other packages offer through an entry point."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

from drivers.cards import Card
from drivers.devices import Device
from drivers.lines import Line

GROUP = "llt.drivers"


@dataclass(frozen=True)
class Order:
    """What a driver's factory is given. It returns a device that is not yet open, or raises `ValueError`."""

    role: str
    """The table's name: payout, takeup, pressure, load_cell, panel or climate; or "card"."""
    settings: Mapping[str, Any]
    """The table's keys but `driver`, as they were typed."""
    input_line: Callable[[str], Line]
    """Finds a line such as "payout:1" or "daq:port0/line1" on any other instrument."""
    output_line: Callable[[str], Line]


def installed() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def factory(driver: str) -> Callable[[Order], Device | Card]:
    found: Callable[[Order], Device | Card] = entry_points(group=GROUP)[driver].load()
    return found
