"""An Alicat dual-valve pressure controller, which makes its own ramps."""

import contextlib
import math
from collections.abc import Awaitable, Callable
from functools import partial

from drivers.alicat_pcd import framing
from drivers.devices import Identity
from drivers.errors import DeviceError, ReplyLost
from drivers.link.dialogue import Answer, Dialect, Request
from drivers.link.framing import Declined
from drivers.link.instrument import Instrument
from drivers.link.ports import SerialPort
from drivers.link.text import LineDecoder

_REPLY_TIMEOUT_S = 0.25
_OLDEST_FIRMWARE = (10, 5)
_SENT_TO_KPA = 0.01
_SETPOINT_COUNTS = 64_000
"""The controller divides its range into this many setpoints."""
_RATE_STEPS = 100
"""A rate of fewer than this many steps of the last digit is sent per minute, not per second."""

# The controller probably stores its rate, so each write would wear its memory. A rate this close is not
# rewritten.
_RISE_LEEWAY = 0.005
_FALL_LEEWAY = 0.02
# Nor is it rewritten for a ramp to the idle load: one below this share of the peak, if its time is off by
# less than this.
_IDLE_SHARE = 0.1
_IDLE_LEEWAY_S = 0.1


class PressureController(Instrument[str]):
    """An Alicat PCD, as a `Regulator`."""

    def __init__(self, port: str, baud: int, unit_id: str = "A", serial_number: str = "") -> None:
        dialect = Dialect(
            partial(LineDecoder, framing.END),
            framing.request(unit_id, "VE"),
            framing.is_firmware,
            _REPLY_TIMEOUT_S,
        )
        label = f"The pressure controller at {port}"
        super().__init__(label, partial(SerialPort, port, baud), dialect, serial_number)
        self._unit_id = unit_id
        self._kpa_per_unit = self._step_kpa = 1.0
        self._rate_kpa_s = self._highest_kpa = 0.0
        self._rate_echo: list[framing.Shown] = []
        self.full_scale_kpa = math.inf

    async def pressure_kpa(self) -> float:
        frame = await self._frame("", "give the pressure")
        if frame.faults:
            raise DeviceError(f"{self.label} reports that {' and '.join(frame.faults)}.")
        return frame.pressure * self._kpa_per_unit

    def zero(self) -> Awaitable[object]:
        """Set the setpoint to zero, with no ramp. The command is queued before this returns."""
        return self._numbers("LS 0", 2, "zero its setpoint")

    async def empty(self) -> None:
        await self.zero()

    async def set_point(self, pressure_kpa: float) -> None:
        self._highest_kpa = max(self._highest_kpa, pressure_kpa)
        wanted = self._in_its_unit(pressure_kpa)
        _, echo = await self._shown(f"LS {wanted}", 2, "take the setpoint")
        count = self.full_scale_kpa / self._kpa_per_unit / _SETPOINT_COUNTS
        self._require_setting(
            "setpoint", wanted, echo.value, abs(echo.value - float(wanted)) <= echo.step + count
        )

    async def set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        # It is read afresh, since a controller that lost its power and its rate would step.
        if not self._present_rate_serves(rate_kpa_s, from_kpa, to_kpa) or (
            await self._shown("SR", 3, "give the ramp's rate") != self._rate_echo
        ):
            await self._write_rate(rate_kpa_s)

    async def rehearse(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        await self._write_rate(rate_kpa_s)
        await self.set_rate(rate_kpa_s, 0.0, pressure_kpa)
        await self.set_point(pressure_kpa)

    def _present_rate_serves(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> bool:
        if not (self._rate_kpa_s and rate_kpa_s):
            return False
        off_s = abs((to_kpa - from_kpa) * (1 / rate_kpa_s - 1 / self._rate_kpa_s))
        if max(from_kpa, to_kpa) < _IDLE_SHARE * self._highest_kpa and off_s < _IDLE_LEEWAY_S:
            return True
        leeway = _RISE_LEEWAY if to_kpa > from_kpa else _FALL_LEEWAY
        return math.isclose(rate_kpa_s, self._rate_kpa_s, rel_tol=leeway)

    async def _write_rate(self, rate_kpa_s: float) -> None:
        self._rate_kpa_s = 0.0  # Unknown, if this fails or is cancelled.
        slow = rate_kpa_s < _RATE_STEPS * self._step_kpa
        kpa, per = (rate_kpa_s * 60, framing.PER_MINUTE) if slow else (rate_kpa_s, framing.PER_SECOND)
        if kpa < self._step_kpa:  # A rate of zero would turn the ramp into a step.
            raise DeviceError(f"{self.label} cannot ramp as slowly as {rate_kpa_s:g} kPa/s.")
        wanted = self._in_its_unit(kpa)
        self._rate_echo = await self._shown(f"SR {wanted} {per}", 3, "take the ramp's rate")
        echo, _, echo_per = self._rate_echo
        agree = echo.value > 0 and abs(echo.value - float(wanted)) <= echo.step and echo_per.value == per
        self._require_setting("ramp rate", wanted, echo.value, agree)
        self._rate_kpa_s = rate_kpa_s

    def _in_its_unit(self, kpa: float) -> str:
        decimals = max(math.ceil(math.log10(self._kpa_per_unit / _SENT_TO_KPA)), 0)
        return f"{kpa / self._kpa_per_unit:.{decimals}f}"

    async def _identify(self) -> Identity:
        firmware = await self._command("VE", framing.firmware, "give its firmware")
        makers_data = partial(framing.model_and_serial, self._unit_id)
        model, serial_number = await self._command("??M*", makers_data, "name itself", framing.MAKERS_LINES)
        if not framing.TWO_VALVES.match(model):
            raise DeviceError(f"{self.label} is a {model}. Only a dual-valve model can empty a cylinder.")
        if firmware.release < _OLDEST_FIRMWARE:
            raise DeviceError(f"{self.label} has firmware {firmware.text}; its ramps need 10v05 or later.")
        return Identity(model, serial_number, firmware.text)

    async def _set_up(self) -> None:
        if await self._numbers("LV", 1, "say what it controls") != [framing.GAUGE_SETPOINT]:
            raise DeviceError(f"{self.label} does not control gauge pressure. Choose that on its panel.")
        self._rate_kpa_s = self._highest_kpa = 0.0
        (full_scale, step), (unit, _) = await self._shown(
            f"FPF {framing.GAUGE_PRESSURE}", 2, "give its range"
        )
        if unit not in framing.KPA_PER_UNIT:
            raise DeviceError(f"{self.label} is set to an unknown unit. Choose psi, kPa, mbar or bar.")
        self._kpa_per_unit = framing.KPA_PER_UNIT[int(unit)]
        self.full_scale_kpa, self._step_kpa = full_scale * self._kpa_per_unit, step * self._kpa_per_unit
        # A saved setpoint would wear its memory, and bring the pressure back at power-up.
        await self._ensure("LSS", "U", "setpoint source")
        await self._ensure("LSRC", "1 1 0 0", "ramp options")
        # Where it has a watchdog, expiry may close both valves and trap the air.
        with contextlib.suppress(DeviceError):
            await self._words("WD 0", "turn its watchdog off")
        await self._turn_dead_band_off()
        if (await self._frame("", "give the pressure")).faults:
            await self.zero()
            await self._frame("C", "release its valves")
        await self.pressure_kpa()

    async def _turn_dead_band_off(self) -> None:
        try:
            (band,) = await self._numbers("LCDB", 1, "give its dead band")
        except (Declined, ReplyLost):  # It ignores or declines a command that it does not have.
            return
        if band:
            (now,) = await self._numbers("LCDB 0 0", 1, "turn its dead band off")
            self._require_setting("dead band", 0, now)
            self._remark(f"Its dead band of {band * self._kpa_per_unit:.3g} kPa was turned off.")

    async def _ensure(self, command: str, wanted: str, setting: str) -> None:
        if await self._words(command, f"give its {setting}") != wanted:
            await self._words(f"{command} {wanted}", f"set its {setting}")
            self._require_setting(setting, wanted, await self._words(command, f"give its {setting}"))

    async def _words(self, command: str, purpose: str) -> str:
        return " ".join(await self._command(command, partial(framing.words, self._unit_id), purpose))

    def _frame(self, command: str, purpose: str) -> Awaitable[framing.Frame]:
        return self._command(command, partial(framing.frame, self._unit_id), purpose)

    def _numbers(self, command: str, count: int, purpose: str) -> Awaitable[list[float]]:
        return self._command(command, partial(framing.numbers, self._unit_id, count), purpose)

    def _shown(self, command: str, count: int, purpose: str) -> Awaitable[list[framing.Shown]]:
        return self._command(command, partial(framing.shown, self._unit_id, count), purpose)

    def _command(
        self, command: str, parse: Callable[..., Answer], purpose: str, lines: int = 1
    ) -> Awaitable[Answer]:
        return self.ask(Request(framing.request(self._unit_id, command), parse, purpose, lines))
