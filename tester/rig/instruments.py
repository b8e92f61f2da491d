"""Builds the devices that `[instruments]` describes, and checks their wiring. It opens nothing."""

import re
from functools import partial
from typing import Any

from drivers import Rig, plugins
from drivers.abilities import LendsLines
from drivers.alicat_pcd.driver import PressureController
from drivers.card.load_cell import StreamedLoadCell
from drivers.gsv8.driver import Gsv8LoadCell, Gsv8Setup
from drivers.hmp110.driver import Hmp110Climate
from drivers.keysight34465a.driver import Keysight34465aLoadCell, MeterSetup
from drivers.lines import DigitalLines, Line
from drivers.link.channels import AnalogInput, AnalogOutput
from drivers.link.polled_position import ChannelPosition, WithPolledPosition
from drivers.link.ports import USB_PREFIX
from drivers.panel.driver import PanelWiring, WiredPanel
from drivers.slide.driver import ValvedSlide
from drivers.slide.regulators import SteppedRegulator
from drivers.tmcm1260.driver import Drive, DriveSetup
from drivers.tmcm1260.tractor import Capstan, SlideScale, Tmcm1260Tractor
from tester.errors import BadInput
from tester.messages import Remedy
from tester.rig.card_parts import CardParts
from tester.rig.modbus_parts import ModbusParts
from tester.rig.text_cell import text_cell
from tester.settings import instruments as settings
from tester.settings.cards import AnalogCellSettings, AnalogPressureSettings, VoltageSettings
from tester.settings.config import Config
from tester.settings.modbus import ModbusPressureSettings, ModbusTractorSettings, RegisterSettings
from tester.settings.rig import RigSettings
from tester.settings.section import Section
from tester.settings.text_stream import TextStreamSettings

_LINE = re.compile(r"\s*(not\s+)?(\w+):(\d{1,3})\s*")
_SCALE_POLL_S = 0.02
_ADD_A_POSITION = "The rig needs the slide's position: add [instruments.slide_position]."
_NEEDED_CALLS = {
    "payout": ("start_move", "arrival", "stop", "odometer_m"),
    "takeup": ("start_move", "arrival", "stop", "odometer_m"),
    "pressure": ("ramp_to", "vent", "pressure_kpa"),
    "load_cell": ("read", "rate_hz"),
    "panel": ("read", "changed", "arm", "disarm"),
    "climate": ("read",),
}


def connect(config: Config) -> Rig:
    """Build the config's devices, not yet open. Raises BadInput for a mistake in `[instruments]`."""
    if config.instruments is None:
        raise BadInput(
            "The config has no [instruments]. ",
            Remedy("Write an example", "init"),
            ", or ",
            Remedy("start an emulated rig", "emulate"),
            ".",
        )
    tables = config.instruments.roles()
    _refuse_shared_ports(tables, config.instruments)
    builder = _Builder(config.rig, config.instruments)
    for role in tables:
        builder.device(role)
    devices = builder.devices
    return Rig(slide=devices.pop("pressure"), **devices)


def _refuse_shared_ports(tables: dict[str, Section], instruments: settings.InstrumentSettings) -> None:
    owners = {table.port: f"modbus.{name}" for name, table in instruments.modbus.items()}
    for role, table in tables.items():
        port = None if isinstance(table, settings.PluginSettings) else getattr(table, "port", None)
        remedy = "Each needs its own."
        if isinstance(table, settings.TractorSettings) and table.port.startswith(USB_PREFIX):
            port = f"{port} and the address {table.address}"
            remedy = "Give one drive another address, in the drive and here."
        if port and owners.setdefault(port, role) != role:
            raise BadInput(f"instruments.{role}: {owners[port]} has the port {port} too. {remedy}")


class _Builder:
    """Builds each role when it is first needed, so that any role may use another's lines."""

    def __init__(self, rig: RigSettings, instruments: settings.InstrumentSettings) -> None:
        self._rig, self._position, self._tables = rig, instruments.slide_position, instruments.roles()
        self._modbus = ModbusParts(instruments.modbus)
        panel = instruments.panel
        relay_s = (
            panel if isinstance(panel, settings.PanelSettings) else settings.PanelSettings()
        ).watchdog_time_s
        self._cards = CardParts(
            instruments.cards, partial(self._from_plugin, "card"), stall_s=relay_s, emulated=rig.emulated
        )
        self._hosts: dict[str, DigitalLines] = {}
        self.devices: dict[str, Any] = {}
        self._begun: set[str] = set()
        self._taken: set[tuple[str, str, int]] = set()

    def device(self, role: str) -> Any:
        if role in self.devices:
            return self.devices[role]
        if role in self._begun:
            raise ValueError(f"{role} cannot lend a line to itself, or to a role whose lines it borrows.")
        self._begun.add(role)
        try:
            device: Any = self._build(role, self._tables[role])
            if isinstance(device, LendsLines):
                self._hosts[role] = device.lines
            if role == "load_cell" and self._position:
                source = ChannelPosition(self._analog_input(self._position.position, "the slide's position"))
                device = WithPolledPosition(device, source, self._position.poll_time_s)
        except ValueError as error:
            raise BadInput(f"instruments.{role}: {error}") from error
        self.devices[role] = device
        return device

    def _build(self, role: str, table: Section) -> object:
        match table:
            case settings.TractorSettings():
                return _tractor(role, table)
            case settings.PressureSettings():
                controller = PressureController(table.port, table.baud, table.unit_id, table.serial_number)
                return ValvedSlide(controller, self._output(table.dump_valve), self._rig.max_pressure_kpa)
            case ModbusTractorSettings():
                return self._modbus.tractor(role, table)
            case ModbusPressureSettings():
                regulator = self._modbus.regulator(table, self._rig.max_pressure_kpa)
                return ValvedSlide(regulator, self._output(table.dump_valve), self._rig.max_pressure_kpa)
            case AnalogPressureSettings():
                pressure = self._analog_input(table.pressure, "the pressure")
                regulator = SteppedRegulator(self._setpoint(table.setpoint), pressure, table.step_time_s)
                return ValvedSlide(regulator, self._output(table.dump_valve), self._rig.max_pressure_kpa)
            case AnalogCellSettings():
                return self._streamed_cell(table)
            case TextStreamSettings():
                if not (table.position_unit or self._position):
                    raise ValueError(f"its pattern has no position. {_ADD_A_POSITION}")
                return text_cell(table, self._rig.cell_capacity_n)
            case settings.Gsv8Settings():
                return self._amplifier(table)
            case settings.MeterSettings():
                return self._meter(table)
            case settings.PanelSettings():
                return self._panel(table)
            case settings.ClimateSettings():
                return Hmp110Climate(table.port, table.baud)
        return self._plugin(role, table.model_dump())

    def _analog_input(self, table: VoltageSettings | RegisterSettings, what: str) -> AnalogInput:
        if isinstance(table, VoltageSettings):
            return self._cards.analog_input(table, what)
        return self._modbus.register(table, what)

    def _setpoint(self, table: VoltageSettings | RegisterSettings) -> AnalogOutput:
        if isinstance(table, VoltageSettings):
            return self._cards.analog_output(table, "the setpoint")
        return self._modbus.setpoint(table)

    def _streamed_cell(self, table: AnalogCellSettings) -> StreamedLoadCell:
        load = self._cards.analog_input(table.load, "the load")
        if self._position:
            return StreamedLoadCell(load, None)
        if table.position is None:
            raise ValueError(f"it has no position. {_ADD_A_POSITION}")
        position = self._cards.analog_input(table.position, "the slide's position")
        if position.host is not load.host:
            raise ValueError("load and position are on two cards. Move it to [instruments.slide_position].")
        return StreamedLoadCell(load, position)

    def _amplifier(self, table: settings.Gsv8Settings) -> Gsv8LoadCell:
        setup = Gsv8Setup(
            self._rig.cell_capacity_n,
            table.position_span_m or self._rig.slide_stroke_m,
            table.sensitivity_mv_v,
            table.position_zero_m,
            table.rate_hz,
            table.gap_tolerance_s,
        )
        return Gsv8LoadCell(table.port, table.baud, setup, table.serial_number)

    def _meter(self, table: settings.MeterSettings) -> object:
        setup = MeterSetup(self._rig.cell_capacity_n, table.output_at_capacity_v, table.rate_hz)
        meter = Keysight34465aLoadCell(table.resource, table.visa_library, setup, table.serial_number)
        if self._position:
            return meter
        tractor = self.device(table.scale_on)
        if not isinstance(tractor, Tmcm1260Tractor):
            raise ValueError(
                f"{table.scale_on} is not a TMCM-1260, so it cannot count the position. {_ADD_A_POSITION}"
            )
        return WithPolledPosition(meter, SlideScale(tractor.drive, table.scale_step_m), _SCALE_POLL_S)

    def _panel(self, table: settings.PanelSettings) -> WiredPanel:
        door = self._input(table.door)
        shared = table.emergency_stop in (None, table.door)
        wiring = PanelWiring(
            door=door,
            emergency_stop=door if shared else self._input(str(table.emergency_stop)),
            fiber_at_payout=self._input(table.fiber_at_payout),
            fiber_in_gauge=self._input(table.fiber_in_gauge),
            ready=self._input(table.ready),
            watchdog=self._output(table.watchdog, has_safe_level=False),
            fiber_at_grips=self._input(table.fiber_at_grips) if table.fiber_at_grips else None,
        )
        return WiredPanel(wiring, table.watchdog_time_s)

    def _plugin(self, role: str, table: dict[str, Any]) -> object:
        driver = table.pop("driver")
        device = self._from_plugin(role, driver, table)
        if lacking := [call for call in ("open", "close", *_NEEDED_CALLS[role]) if call not in dir(device)]:
            raise ValueError(f"the driver {driver!r} is for another role: it lacks {', '.join(lacking)}.")
        return device

    def _from_plugin(self, role: str, driver: str, keys: dict[str, Any]) -> object:
        if driver not in plugins.installed():
            known = ", ".join(
                [*(["ni"] if role == "card" else settings.own_drivers(role)), *plugins.installed()]
            )
            raise ValueError(f"there is no driver {driver!r}. Install its package, or choose from: {known}.")
        try:
            factory = plugins.factory(driver)
        except (ImportError, AttributeError) as error:
            raise ValueError(f"the driver {driver!r} cannot be loaded: {error}. Install it again.") from error
        return factory(
            plugins.Order(role, keys, self._input, partial(self._output, has_safe_level=role != "panel"))
        )

    def _input(self, text: str) -> Line:
        return self._line(text, "inputs", has_safe_level=False)

    def _output(self, text: str, has_safe_level: bool = True) -> Line:
        """Find an output line.

        A card turns it off when opened or closed, if it `has_safe_level`. The relay's has none.
        """
        return self._line(text, "outputs", has_safe_level)

    def _line(self, text: str, kind: str, has_safe_level: bool) -> Line:
        if self._cards.names_a_card(text) or "/" in text:
            return self._cards.line(text, output=kind == "outputs", has_safe_level=has_safe_level)
        if self._modbus.is_an_address(text):
            return self._modbus.line(text, output=kind == "outputs")
        match = _LINE.fullmatch(text)
        if match is None:
            raise ValueError(
                f'{text!r} is not a line. Write it like "payout:0" or "plc:coil 3"; "not" inverts one.'
            )
        role, number = match[2], int(match[3])
        if role in self._tables:
            self.device(role)
        hosts = self._hosts
        offered = [f"{name}:{each}" for name, host in hosts.items() for each in getattr(host, kind)]
        if f"{role}:{number}" not in offered:
            raise ValueError(f"{text!r} is not among this rig's {kind}: {', '.join(offered) or 'none'}.")
        if (kind, role, number) in self._taken:
            raise ValueError(
                f"{text!r} is wired twice. Only the door and the emergency stop may share a line."
            )
        self._taken.add((kind, role, number))
        return Line(hosts[role], number, inverted=bool(match[1]))


def _tractor(role: str, table: settings.TractorSettings) -> Tmcm1260Tractor:
    setup = DriveSetup(
        table.address,
        table.run_current,
        table.standstill_current,
        table.heartbeat_s,
        table.external_encoder_counts,
    )
    capstan = Capstan(
        table.circumference_m, table.full_steps, table.encoder_counts, table.reversed, table.deviation_limit_m
    )
    return Tmcm1260Tractor(Drive(role, table.port, table.baud, setup), capstan)
