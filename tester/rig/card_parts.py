"""Builds the cards of a config, and finds their channels. It opens nothing."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from drivers.card.device import CardDevice, VoltageInput, VoltageOutput, VoltScale
from drivers.card.session import Setup
from drivers.cards import Card
from drivers.lines import Line
from tester.settings.cards import NiSettings, PluginCardSettings, VoltageSettings

_CHANNEL = re.compile(r"\s*(not\s+)?([\w-]+):\s*(\S+)\s*")
NEEDS_THE_EXTRA = "An NI card needs NI's Python package. Install llt with its extra: long-length-tester[ni]."


class CardParts:
    """Gives roles their channels on cards.

    A mistake raises `ValueError`. A card that no role names is never opened.
    """

    def __init__(
        self,
        tables: Mapping[str, NiSettings | PluginCardSettings],
        plugin: Callable[[str, dict[str, Any]], object],
        *,
        stall_s: float,
        emulated: bool,
    ) -> None:
        """`plugin` builds another make's card from its driver's name and its keys."""
        self._tables, self._plugin, self._stall_s, self._emulated = tables, plugin, stall_s, emulated
        self._devices: dict[str, CardDevice] = {}

    def names_a_card(self, text: str) -> bool:
        return (match := _CHANNEL.fullmatch(text)) is not None and match[2] in self._tables

    def analog_input(self, table: VoltageSettings, what: str) -> VoltageInput:
        device, channel = self._analog(table.at)
        return device.analog_input(channel, VoltScale(table.scale, table.zero_v, table.range_v), what)

    def analog_output(self, table: VoltageSettings, what: str) -> VoltageOutput:
        device, channel = self._analog(table.at)
        return device.analog_output(channel, VoltScale(table.scale, table.zero_v, table.range_v), what)

    def line(self, text: str, *, output: bool, has_safe_level: bool) -> Line:
        device, line, inverted = self._find(text)
        what = f"the line {text!r}"
        if output:
            return device.output_line(line, inverted, what, has_safe_level=has_safe_level)
        return device.input_line(line, inverted, what)

    def _analog(self, text: str) -> tuple[CardDevice, str]:
        device, channel, inverted = self._find(text)
        if inverted:
            raise ValueError(f'{text!r}: only a line can be inverted. Drop the "not".')
        return device, channel

    def _find(self, text: str) -> tuple[CardDevice, str, bool]:
        match = _CHANNEL.fullmatch(text)
        if match is None:
            raise ValueError(f'{text!r} is not a channel of a card. Write it like "daq:ai0".')
        name = match[2]
        if name not in self._tables:
            known = f" It has {', '.join(self._tables)}." if self._tables else ""
            raise ValueError(f"the config has no table [instruments.cards.{name}].{known}")
        if name not in self._devices:
            table = self._tables[name]
            try:
                card = self._card(table)
            except ValueError as error:
                raise ValueError(f"cards.{name}: {error}") from error
            self._devices[name] = CardDevice(name, card, Setup(table.rate_hz, self._stall_s, table.watchdog))
        return self._devices[name], match[3].lower(), bool(match[1])

    def _card(self, table: NiSettings | PluginCardSettings) -> Card:
        if isinstance(table, PluginCardSettings):
            card = self._plugin(table.driver, dict(table.model_extra or {}))
            if not isinstance(card, Card) or inspect.iscoroutinefunction(card.open):
                raise ValueError(f"the driver {table.driver!r} is for a role, not for a card.")
            return card
        try:
            from drivers.ni.card import NiCard, NiSetup
        except ImportError as error:
            raise ValueError(NEEDS_THE_EXTRA) from error
        return NiCard(
            NiSetup(table.device, table.server, table.terminals, table.serial_number, self._emulated)
        )
