"""A whole config file, with flags laid over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tester.errors import BadInput
from tester.settings.console import ConsoleSettings
from tester.settings.instruments import InstrumentSettings
from tester.settings.mqtt import MqttSettings
from tester.settings.nightly import NightlySettings
from tester.settings.recipe import Recipe, ReelSettings
from tester.settings.rig import RigSettings
from tester.settings.section import Section
from tester.settings.toml_file import read_toml, validated

DEFAULT_DB = "llt.sqlite"


class Config(Section):
    db: str = DEFAULT_DB
    """A path, which in a file is relative to that file, or an SQLAlchemy URL."""
    rig: RigSettings = RigSettings()
    test: Recipe = Recipe()
    reel: ReelSettings = ReelSettings()
    instruments: InstrumentSettings | None = None
    mqtt: MqttSettings | None = None
    console: ConsoleSettings = ConsoleSettings()
    nightly: NightlySettings = NightlySettings()


def load_config(path: Path | None, flags: Mapping[str, Any] | None = None) -> Config:
    """The file, or the defaults, under `flags` such as {"test.peak": "2450MPa"}. A flag of None is unset."""
    table = read_toml(path) if path else {}
    db = table.get("db", DEFAULT_DB)
    if path and isinstance(db, str) and "://" not in db:
        table["db"] = str(path.parent / Path(db).expanduser())
    for dotted, value in (flags or {}).items():
        if value is not None:
            _lay_over(table, dotted, value)
    return validated(Config, table, str(path or ""))


def _lay_over(table: dict[str, Any], dotted: str, value: Any) -> None:
    *sections, key = dotted.split(".")
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise BadInput(f"{section} must be a table: write [{section}] on a line of its own.")
    table[key] = value
