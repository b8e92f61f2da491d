"""An Alicat PCD-100PSIG-D pressure controller."""

import math
import re

from sim.emulators.bench import Bench, Timeout
from sim.emulators.cable import Timing, cut_line

BAUD = 115_200

_FULL_SCALE_KPA = 689.4757
_UNITS = {4: ("kPaG", 1.0), 5: ("MPaG", 1000.0), 7: ("barG", 100.0), 10: ("PSIG", 6.894757)}
_TIME_UNITS = {"3": ("ms", 0.001), "4": ("s", 1.0), "5": ("m", 60.0)}
_REQUEST = re.compile(r"(?:\$\$)?\s*(\?\?[MD]\*|@|[A-Z]*)[ =]*(.*)", re.DOTALL)
_FRAME_LAYOUT = (
    "D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________",
    "D01 700 Unit ID                    string          1",
    "D02 006 Gauge Press                s decimal     7/2 010 02 PSIG",
    "D03 038 Gauge Press Setpt          s decimal     7/2 010 02 PSIG",
    "D04 701 *Error                     string          3 ADC",
    "D05 702 *Status                    string          3 POV",
    "D06 702 *Status                    string          3 HLD",
    "D07 702 *Status                    string          3 EXH",
)


class AlicatPcd:
    """The controller. Tests change its attributes to give it other settings or faults."""

    timing = Timing(turnaround_s=0.002, baud=BAUD)

    def __init__(self, bench: Bench) -> None:
        self._bench, self._physics = bench, bench.now()
        self.unit_id = "A"
        self.model, self.serial_number, self.firmware = "PCD-100PSIG-D", "100001", "10v20.0-R24"
        self.has_watchdog = False
        """It is not confirmed whether a PCD has a watchdog, so a test can choose."""
        self.watchdog_ms = 0
        self.source = "S"
        self.faults: list[str] = []
        self.override = ""
        self.unit, self.decimals = 10, 2
        self.deadband = 0.0
        self.rate_writes = 0
        self.refuses: set[str] = set()
        self._setpoint = self._rate = 0.0
        self._time_code = "4"
        self._ramps = ["1", "1", "0", "0"]
        self._watchdog = Timeout(self._physics, self._give_up)

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return cut_line(received, b"\r")

    async def answer(self, request: bytes) -> bytes:
        text = request.decode("ascii", "replace").strip().upper()
        parts = _REQUEST.fullmatch(text[1:])
        if text[:1] != self.unit_id or parts is None:
            return b""
        self._bench.now()
        try:
            lines = self._describe(parts[1]) or self._obey(parts[1], parts[2].split())
        except ValueError:
            return b"?\r"
        self._watchdog.restart(self.watchdog_ms / 1000)
        return "".join(f"{self.unit_id} {line}\r" for line in lines).encode()

    def streamed(self) -> bytes:
        """What it sends without a request, if its unit ID is @."""
        self._bench.now()
        return f"{self._frame()}\r".encode() if self.unit_id == "@" else b""

    def _describe(self, command: str) -> tuple[str, ...]:
        makers_data = (
            "ALICAT SCIENTIFIC", "www.alicat.com", "Ph   none", "emulated",
            f"Model Number {self.model}", f"Serial Number {self.serial_number}",
            "Date Manufactured 01/09/2025", "Date Calibrated   01/09/2025", "Calibrated By     XX",
            f"Software Revision {self.firmware}",
        )  # fmt: skip
        return {
            "??M*": tuple(f" M{index:02d} {line}" for index, line in enumerate(makers_data)),
            "??D*": _FRAME_LAYOUT,
            "VE": (f"  {self.firmware} Jan  9 2025,15:04:07",),
            "LV": ("38",),
        }.get(command, ())

    def _obey(self, command: str, arguments: list[str]) -> tuple[str, ...]:
        match command, arguments:
            case "@", [unit_id] if re.fullmatch("[A-Z@]", unit_id):
                self.unit_id = unit_id
                return ()
            case "S", [value]:
                self._set_point(float(value))
            case "H" | "HP" | "HC" | "E" | "C", []:
                self.override = {"E": "EXH", "C": ""}.get(command, "HLD")
                self._steer()
            case "" | "P", []:
                pass
            case _:
                return (self._setting(command, arguments),)
        return (self._frame(),)

    def _setting(self, command: str, arguments: list[str]) -> str:
        """Make a setting if arguments are given, and return its present value."""
        label, kpa_per_unit = _UNITS[self.unit]
        unit = f"{self.unit} {label}"
        match command, arguments:
            case _ if command in self.refuses:
                pass
            case "LS", [] | [_] | [_, "10"]:
                if arguments:
                    self._set_point(float(arguments[0]))
                ramping = self._physics.state.setpoint_kpa / kpa_per_unit
                return f"{self._shown(ramping)} {self._shown(self._setpoint)} {unit}"
            case "SR", [] | [_, "3" | "4" | "5"]:
                if arguments:
                    self._rate, self._time_code = _within(float(arguments[0]), 1e6), arguments[1]
                    self.rate_writes += 1
                    self._steer()
                per = _TIME_UNITS[self._time_code][0]
                return f"{self._rate:.{self.decimals}f} {self.unit} {self._time_code} {label}/{per}"
            case "LCDB", [] | ["0" | "1", _]:
                self.deadband = float(arguments[1]) if arguments else self.deadband
                return f"{self._shown(self.deadband)} {unit}"
            case "LSRC", [] | [_, _, _, _] if set(arguments) <= {"0", "1"}:
                self._ramps = arguments or self._ramps
                return " ".join(self._ramps)
            case "LSS", [] | ["A" | "S" | "U"]:
                self.source = arguments[0] if arguments else self.source
                return self.source
            case "WD", [] | [_] if self.has_watchdog:
                self.watchdog_ms = (
                    round(_within(float(arguments[0]), 5000)) if arguments else self.watchdog_ms
                )
                return str(self.watchdog_ms)
            case "FPF", ["6" | "38"]:
                return f"{self._shown(_FULL_SCALE_KPA / kpa_per_unit)} {unit}"
            case "DCU", ["6" | "38"]:
                return unit
            case "R", ["122"]:
                return "  122 = 38"
            case "VD", []:
                error_kpa = self._physics.state.setpoint_kpa - self._physics.state.pressure_kpa
                return " ".join(f"{min(max(0.0, drive), 100):.2f}" for drive in (error_kpa, -error_kpa))
        raise ValueError(command)

    @property
    def _kpa_per_unit(self) -> float:
        return _UNITS[self.unit][1]

    def _shown(self, value: float) -> str:
        return f"{value:+07.{self.decimals}f}"

    def _frame(self) -> str:
        state = self._physics.state
        words = [self._shown(state.pressure_kpa / self._kpa_per_unit), self._shown(self._setpoint)]
        return " ".join(filter(None, [*words, *self.faults, self.override]))

    def _set_point(self, pressure: float) -> None:
        if self.source != "A":  # An analogue source makes it ignore this, with no error.
            self._setpoint = _within(pressure, _FULL_SCALE_KPA / self._kpa_per_unit)
            self._steer()

    def _steer(self) -> None:
        physics = self._physics
        target_kpa = 0.0 if self.override == "EXH" else self._setpoint * self._kpa_per_unit
        ramped = self._ramps[2 if target_kpa == 0 else int(target_kpa < physics.state.setpoint_kpa)] == "1"
        rate_kpa_s = self._rate * self._kpa_per_unit / _TIME_UNITS[self._time_code][1]
        physics.hold_valves(self.override == "HLD")
        physics.ramp_to(target_kpa, rate_kpa_s if ramped and rate_kpa_s else math.inf)

    def _give_up(self) -> None:
        self._setpoint, self.override = 0.0, "HLD"
        self._steer()


def _within(value: float, highest: float) -> float:
    if not 0 <= value <= highest:
        raise ValueError(value)
    return value
