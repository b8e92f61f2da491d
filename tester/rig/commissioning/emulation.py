"""An emulated rig for `llt emulate`: its physics, its config file and its calibration."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from sim.emulators import alicat_pcd
from sim.emulators.rig import TAKEUP_ADDRESS, EmulatedRig, LoadCellKind, ModbusRig, ReferenceRig
from sim.faults import InjectedFault
from sim.flaws import Reel
from sim.operator import Operator
from sim.physics import Physics
from sim.population import Population
from sim.truth import PulseTruth
from tester.errors import BadInput
from tester.messages import Input
from tester.record.store import open_store
from tester.rig.assembly import calibration_of, machine_for
from tester.rig.card_parts import NEEDS_THE_EXTRA
from tester.settings.config import Config
from tester.settings.instruments import PanelSettings
from tester.settings.shipped import shipped_folder
from tester.settings.toml_file import read_toml
from tester.simulation.populations import reel_details

Parts = Literal["reference", "modbus", "modbus-rtu", "ni"]

_SLIDE_POSITION = {"at": "plc:input 4", "type": "int32", "scale": "1 um"}
_RELAY_S = PanelSettings().watchdog_time_s
_RIG_NAME = "emulated"
_HEADING = "# Written by `llt emulate`. Its addresses hold only while that command runs."


def emulated_rig(
    config: Config,
    population: Population,
    *,
    parts: Parts = "reference",
    load_cell: LoadCellKind | None = None,
    machine: Mapping[str, Any] | None = None,
    seed: int = 0,
    rethread_s: float = 2.0,
    relay_s: float = _RELAY_S,
    faults: Iterable[InjectedFault] = (),
    on_pulse: Callable[[PulseTruth], None] = lambda pulse: None,
) -> EmulatedRig:
    """Build an emulated rig, already threaded, with a simulated operator. It is not yet being served."""
    reel = Reel(population, _RIG_NAME, seed)
    physics = Physics(
        replace(machine_for(config), **machine or {}), reel, seed=seed, faults=faults, on_pulse=on_pulse
    )
    Operator(physics, config.rig.rethread_loss_m, rethread_s)
    if parts == "reference":
        return ReferenceRig(physics, load_cell or "gsv8", relay_s)
    if parts == "ni":
        try:
            from sim.emulators.ni_rig import NiRig
        except ImportError as error:
            raise BadInput(NEEDS_THE_EXTRA) from error
        return NiRig(physics, load_cell, relay_s)
    return ModbusRig(physics, load_cell or "text", relay_s, rtu=parts == "modbus-rtu")


def write_config(path: Path, rig: EmulatedRig, config: Config) -> None:
    """Write the rig's config to `path`, and store its calibration in a store beside it."""
    _refuse_to_overwrite(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    db = path.with_name(f"{path.stem}.sqlite")
    physics = rig.bench.now()
    with open_store(db, create=True) as store:
        store.add_calibration(_RIG_NAME, calibration_of(physics.machine, datetime.now(UTC)))
    lines = [_HEADING, f"db = {_value(db.name)}"]
    for name, table in _tables(rig, config, physics.reel.population).items():
        given = {key: value for key, value in table.items() if value is not None}
        lines += ["", f"[{name}]", *(f"{key} = {_value(value)}" for key, value in given.items())]
    # Whoever waits for the file must never see half of it.
    draft = path.with_name(f"{path.name}.part")
    draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    draft.replace(path)


def _refuse_to_overwrite(path: Path) -> None:
    if path.suffix == ".sqlite":
        raise BadInput(Input("out"), f": {path} is a name for a store. Give one like rig.toml.")
    if path.exists() and (table := read_toml(path)):
        rig = table.get("rig")
        if not (isinstance(rig, dict) and rig.get("emulated")):
            raise BadInput(
                Input("out"), f": {path} is not the config of an emulated rig, and would be lost. Rename one."
            )


def _tables(rig: EmulatedRig, config: Config, population: Population) -> dict[str, dict[str, object]]:
    reel, instruments = reel_details(population), instrument_tables(rig)
    devices = {
        f"{kind}.{name}": table
        for kind in ("cards", "modbus")
        for name, table in instruments.pop(kind, {}).items()
    }
    return {
        "rig": {
            "name": _RIG_NAME,
            "emulated": True,
            "tractor_speed": _quantity(config.rig.tractor_speed_m_s, "m/s"),
            "tractor_acceleration": _quantity(config.rig.tractor_acceleration_m_s2, "m/s^2"),
            "pulley_mass": _quantity(config.rig.pulley_mass_kg or None, "kg"),
            "load_delay": _quantity(config.rig.load_delay_s or None, "s"),
            "slip_limit": _quantity(config.rig.slip_limit_m, "m"),
        },
        "test": {"gauge": _quantity(config.test.gauge_m, "m"), "coating_share": config.test.coating_share},
        "reel": {
            "fiber_type": reel.fiber_type,
            "proof_stress": _quantity(reel.proof_stress_mpa, "MPa"),
            "proof_time": _quantity(reel.proof_time_s, "s"),
        },
        **{f"instruments.{name}": table for name, table in (devices | instruments).items()},
    }


def instrument_tables(rig: EmulatedRig) -> dict[str, Any]:
    """The rig's `[instruments]` tables, as typed.

    For Modbus and NI they are the shipped examples, with other addresses.
    """
    at, kind = rig.addresses, rig.load_cell_kind
    example = read_toml(shipped_folder("rigs") / "modbus.toml")["instruments"]
    cells = {
        "gsv8": {"driver": "gsv8", "port": at["load_cell"]},
        "34465a": {"driver": "34465a", "resource": at["load_cell"]},
        "text": example["load_cell"] | {"port": at["load_cell"]},
    }
    tables: dict[str, Any]
    if isinstance(rig, ModbusRig):
        tables = example
        tables["modbus"]["plc"]["port"] = at["panel"]
        if kind == "34465a":
            tables["slide_position"] = {"position": _SLIDE_POSITION}
    elif not isinstance(rig, ReferenceRig):
        tables = read_toml(shipped_folder("rigs") / "ni.toml")["instruments"]
        tables["cards"]["daq"]["server"] = at["panel"]
        for role in ("payout", "takeup"):
            tables["modbus"][f"{role}_drive"]["port"] = at[role]
        if kind == "34465a":
            tables["slide_position"] = {"position": tables["load_cell"]["position"]}
    else:
        lent = {"emergency_stop": "not load_cell:1", "fiber_at_grips": "not load_cell:2"}
        tables = {
            "payout": {"port": at["payout"], "heartbeat": "1 s"},
            "takeup": {"port": at["takeup"], "address": TAKEUP_ADDRESS, "heartbeat": "1 s"},
            "pressure": {"port": at["pressure"], "baud": alicat_pcd.BAUD},
            "load_cell": {},
            "panel": lent if kind == "gsv8" else {},
        }
    tables["panel"]["watchdog_time"] = _quantity(rig.bench.relay_s, "s")
    return tables | {
        "load_cell": cells[kind] if kind else tables["load_cell"],
        "climate": {"port": at["climate"]},
    }


def _quantity(value: float | None, unit: str) -> str | None:
    return None if value is None else f"{value:.12g} {unit}"


def _value(value: object) -> str:
    """A value as TOML. JSON's strings, integers and booleans are valid TOML too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
