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
    """The name of the config's table: payout, takeup, pressure, load_cell, panel or climate. Or "card"."""
    settings: Mapping[str, Any]
    """The table's keys except `driver`, with their values as typed."""
    input_line: Callable[[str], Line]
    """Finds a line such as "payout:1" or "daq:port0/line1" on any other instrument."""
    output_line: Callable[[str], Line]


def installed() -> list[str]:
    """The names of the installed plug-in drivers."""
    return sorted(entry_points(group=GROUP).names)


def factory(driver: str) -> Callable[[Order], Device | Card]:
    """Load the plug-in of this name."""
    found: Callable[[Order], Device | Card] = entry_points(group=GROUP)[driver].load()
    return found
