"""A Trinamic TMCM-1260 stepper drive: its parameters and its digital lines."""

import asyncio
import contextlib
import math
from dataclasses import dataclass
from functools import partial

from drivers.devices import Identity
from drivers.errors import DeviceError
from drivers.link.dialogue import Dialect, Request
from drivers.link.framing import Declined
from drivers.link.instrument import Instrument
from drivers.tmcm1260 import framing
from drivers.tmcm1260.finding import open_drive
from drivers.tmcm1260.framing import AxisParameter, TmclCommand

# One lost reply must cost well under the watchdog's time, since its edges wait in the same queue.
_REPLY_TIMEOUT_S = 0.2
MICROSTEP_SETTING = 8
_CRAWL = 100
"""A move may start and end at up to this speed, in microsteps a second. It is about 1 mm/s."""
# The harmless value of each stored setting that could change a move. The limit switches are not wired.
_HARMLESS = {
    AxisParameter.RIGHT_SWITCH_DISABLED: 1,
    AxisParameter.LEFT_SWITCH_DISABLED: 1,
    AxisParameter.START_SPEED: 0,
    AxisParameter.STOP_SPEED: 10,
    AxisParameter.WAIT_BETWEEN_MOVES: 0,
    AxisParameter.LOAD_DEPENDENT_SPEED: 0,
    AxisParameter.LOAD_DEPENDENT_CURRENT: 0,
    AxisParameter.STOP_ON_STALL: 0,
    AxisParameter.FREEWHEELING: 0,
    AxisParameter.ENCODER_CLEARING: 0,
    AxisParameter.EXTERNAL_DEVIATION_LIMIT: 0,
    AxisParameter.REVERSE_SHAFT: 0,
    AxisParameter.STEP_AND_DIRECTION: 0,
}


@dataclass(frozen=True)
class DriveSetup:
    """The settings of one TMCM-1260."""

    address: int = 1
    run_current: int = 128
    standstill_current: int = 128
    heartbeat_s: float = 1.0
    external_encoder_counts: int = 0


class Drive(Instrument[framing.Reply | framing.Version]):
    """One TMCM-1260: its commands, and its two inputs and two outputs as `DigitalLines`."""

    inputs = outputs = (0, 1)

    def __init__(self, name: str, port: str, baud: int, setup: DriveSetup) -> None:
        dialect = Dialect(
            partial(framing.TmclDecoder, setup.address),
            marker=framing.request(setup.address, TmclCommand.VERSION),
            answers_marker=lambda reply: isinstance(reply, framing.Version),
            reply_timeout_s=_REPLY_TIMEOUT_S,
        )
        super().__init__(
            f"The {name} drive at {port}", partial(open_drive, port, baud, setup.address), dialect
        )
        self._setup = setup

    def command(
        self,
        purpose: str,
        command: TmclCommand,
        kind: int = 0,
        bank: int = 0,
        value: int = 0,
        not_after: float = math.inf,
    ) -> asyncio.Future[int]:
        if not -(2**31) <= value < 2**31:
            raise DeviceError(f"{self.label} cannot {purpose}: {value} does not fit its 32 bits.")
        data = framing.request(self._setup.address, command, kind, bank, value)
        return self.ask(Request(data, partial(framing.value_of, command), purpose, not_after=not_after))

    def get(self, parameter: AxisParameter) -> asyncio.Future[int]:
        return self.command(f"read its {_in_words(parameter)}", TmclCommand.GET_AXIS, parameter)

    def put(self, parameter: AxisParameter, value: int) -> asyncio.Future[int]:
        return self.command(f"set its {_in_words(parameter)}", TmclCommand.SET_AXIS, parameter, value=value)

    async def ensure(self, parameter: AxisParameter, value: int) -> None:
        if await self.get(parameter) != value:
            await self.put(parameter, value)
            await self.confirm(parameter, value)

    async def confirm(self, parameter: AxisParameter, value: int) -> None:
        found = await self.get(parameter)
        # The drive may keep speeds and accelerations in units of its own clock, and give them back rounded.
        self._require_setting(_in_words(parameter), value, found, abs(found - value) <= value // 500)

    async def high_inputs(self) -> set[int]:
        mask = await self.command("read its inputs", TmclCommand.GET_INPUT, framing.ALL_INPUTS)
        return {number for number in self.inputs if mask >> number & 1}

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> asyncio.Future[int]:
        return self.command(
            f"set OUT{number}", TmclCommand.SET_OUTPUT, number, framing.OUTPUT_BANK, on, not_after
        )

    async def output_is_on(self, number: int) -> bool:
        return bool(
            await self.command(f"read OUT{number}", TmclCommand.GET_INPUT, number, framing.OUTPUT_BANK)
        )

    async def _identify(self) -> Identity:
        version = await self.ask(Request(self._dialect.marker, framing.version_of, "give its version"))
        if version.module != "1260":
            raise DeviceError(f"{self.label} is a TMCM-{version.module}, not a TMCM-1260. Check the port.")
        return Identity("TMCM-1260", firmware=f"V{version.firmware}")

    async def _set_up(self) -> None:
        await self._undo_leftovers()
        settings = {
            AxisParameter.UNIT_MODE: 1,
            AxisParameter.MICROSTEPS: MICROSTEP_SETTING,
            AxisParameter.KNEE_SPEED: 0,
            AxisParameter.DEVIATION_LIMIT: 0,
            AxisParameter.EXTERNAL_ENCODER_RESOLUTION: self._setup.external_encoder_counts,
            AxisParameter.RUN_CURRENT: self._setup.run_current,
            AxisParameter.STANDSTILL_CURRENT: self._setup.standstill_current,
        }
        for parameter, value in settings.items():
            await self.ensure(parameter, value)
        heartbeat_ms = round(self._setup.heartbeat_s * 1000)
        read = partial(self.command, "read its heartbeat", TmclCommand.GET_GLOBAL, framing.HEARTBEAT)
        if await read() != heartbeat_ms:  # Each write wears the EEPROM.
            await self.command(
                "set its heartbeat", TmclCommand.SET_GLOBAL, framing.HEARTBEAT, value=heartbeat_ms
            )
            self._require_setting("heartbeat", heartbeat_ms, await read())

    async def _undo_leftovers(self) -> None:
        """Reset whatever its last user stored that would change a move.

        A parameter that its firmware lacks is skipped.
        """
        with contextlib.suppress(Declined):
            state = await self.command(
                "read its program's state", TmclCommand.GET_GLOBAL, framing.PROGRAM_STATE
            )
            if state == framing.PROGRAM_RUNNING:
                self._remark("It was running a stored program. Turn its autostart off with the maker's tool.")
        with contextlib.suppress(Declined):
            await self.command("stop its program", TmclCommand.STOP_PROGRAM)
        for parameter, harmless in _HARMLESS.items():
            try:
                found = await self.get(parameter)
            except Declined:
                continue
            leeway = _CRAWL if parameter in (AxisParameter.START_SPEED, AxisParameter.STOP_SPEED) else 0
            if abs(found - harmless) > leeway:
                await self.put(parameter, harmless)
                now = await self.get(parameter)
                self._require_setting(_in_words(parameter), harmless, now, abs(now - harmless) <= leeway)
                if found:
                    self._remark(f"Its {_in_words(parameter)} ({parameter}) was {found}, and is now {now}.")


def _in_words(parameter: AxisParameter) -> str:
    return parameter.name.lower().replace("_", " ")
