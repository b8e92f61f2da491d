"""A whole config file, and the flags that override it."""

import contextlib
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from tester.errors import BadInput
from tester.settings.attendance import AttendanceSettings
from tester.settings.console import ConsoleSettings
from tester.settings.instruments import InstrumentSettings, PanelSettings, PluginSettings
from tester.settings.mqtt import MqttSettings
from tester.settings.nightly import NightlySettings
from tester.settings.notify import NotifySettings
from tester.settings.recipe import Recipe, ReelSettings, with_lists_replaced
from tester.settings.report import ReportSettings
from tester.settings.rig import RigSettings
from tester.settings.section import Section
from tester.settings.shipped import shipped_names
from tester.settings.toml_file import read_toml, validated

DEFAULT_DB = "llt.sqlite"
_AS_TYPED = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r", "\x1b": r"\e"})
"""What TOML makes of a backslash in a Windows path, and what was typed."""


class Config(Section):
    """A rig's config. A path in it is relative to the file."""

    db: str = DEFAULT_DB
    """The store: a path on a local disk, or an SQLAlchemy URL."""
    rig: RigSettings = RigSettings()
    test: Recipe = Recipe()
    reel: ReelSettings = ReelSettings()
    attendance: AttendanceSettings = AttendanceSettings()
    instruments: InstrumentSettings | None = None
    mqtt: MqttSettings | None = None
    notify: NotifySettings = NotifySettings()
    console: ConsoleSettings = ConsoleSettings()
    nightly: NightlySettings = NightlySettings()
    report: ReportSettings = ReportSettings()

    @model_validator(mode="after")
    def _no_port_in_virtual_time(self) -> Self:
        """Refuses real instruments in virtual time, which would skip every wait that guards the rig."""
        if not self.rig.virtual_time:
            return self
        if not self.rig.emulated:
            raise ValueError("rig.virtual_time is for models of a rig, and needs rig.emulated = true.")
        for role, table in self.instruments or ():
            if table and isinstance(table, dict):
                raise ValueError(
                    f"rig.virtual_time cannot be used with instruments.{role}, which keep real time."
                )
            if table and not isinstance(table, PluginSettings | PanelSettings):
                raise ValueError(
                    f"rig.virtual_time cannot be used with instruments.{role}: its driver, {table.driver}, "
                    "opens a port, and so keeps real time."
                )
        return self


def load_config(path: Path | None, flags: Mapping[str, Any] | None = None) -> Config:
    """Reads a config. `flags`, such as {"test.peak": "2450MPa"}, override it, unless they are None."""
    table = read_toml(path) if path else {}
    if path and not table:
        # An editor or a full disk may have emptied it.
        print(f"Warning: {path} holds no settings, so every default is used.", file=sys.stderr)
    if path:
        _anchor_paths(table, path.parent)
    for dotted, value in with_lists_replaced(flags or {}).items():
        if value is not None:
            _lay_over(table, dotted, value)
    return validated(Config, table, str(path or ""))


def load_sound_tables(path: Path, flags: Mapping[str, Any]) -> Config:
    """The valid tables of a file that `load_config` refuses, with defaults for the rest."""
    table: dict[str, Any] = {"db": str(path.parent / DEFAULT_DB)}
    with contextlib.suppress(BadInput):
        written = read_toml(path)
        _anchor_paths(written, path.parent)
        for key, value in written.items():
            with contextlib.suppress(BadInput):
                validated(Config, table | {key: value}, "")
                table[key] = value
    return validated(Config, table | {key: value for key, value in flags.items() if value is not None}, "")


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    """Makes each path relative to the config's folder. A value that is not text is left for validation."""

    def anchored(value: Any) -> Any:
        if not isinstance(value, str) or "://" in value:
            return value
        path = str(folder / Path(value).expanduser())
        if (meant := value.translate(_AS_TYPED)) != value and not os.path.lexists(path):
            raise BadInput(
                f'In double quotes a backslash starts an escape, so "{meant}" is not the path that it '
                f"looks like. Put it in single quotes: '{meant}'."
            )
        return path

    table["db"] = anchored(table.get("db", DEFAULT_DB))
    mqtt, console = table.get("mqtt"), table.get("console")
    if isinstance(report := table.get("report"), dict) and "logo" in report:
        report["logo"] = anchored(report["logo"])
    if isinstance(nightly := table.get("nightly"), dict) and isinstance(nightly.get("routes"), list):
        nightly["routes"] = list(map(anchored, nightly["routes"]))
    if isinstance(nightly, dict) and "fatigue" in nightly:
        nightly["fatigue"] = anchored(nightly["fatigue"])
    if isinstance(mqtt, dict):
        mqtt.update({key: anchored(value) for key, value in mqtt.items() if key.endswith("_file")})
    if isinstance(console, dict):
        console.update({key: anchored(value) for key, value in console.items() if key.endswith("_folder")})
    if isinstance(console, dict) and isinstance(recipes := console.get("recipes"), list):
        console["recipes"] = [
            name if name in shipped_names("recipes") else anchored(name) for name in recipes
        ]


def _lay_over(table: dict[str, Any], dotted: str, value: Any) -> None:
    *sections, key = dotted.split(".")
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise BadInput(f"{section} must be a table: write [{section}] on a line of its own.")
    table[key] = value
