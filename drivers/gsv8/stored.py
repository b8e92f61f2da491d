"""The settings that a GSV-8 keeps. Each is written only if it differs, since a write wears its memory."""

import contextlib
import struct
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from drivers.errors import DeviceError
from drivers.gsv8 import framing
from drivers.gsv8.framing import GsvCommand
from drivers.link.framing import Declined

# Flags that change the load, or its timing. A flag with no name here is turned off without a warning.
_MODE_FLAGS = {
    1 << 0: "six-axis calculation",
    1 << 1: "",  # It would choose the analogue filter by the sample rate.
    1 << 3: "noise cut",
    0b11 << 8: "scaling by a sensor's TEDS",
    1 << 22: "auto-zero",
}
_FILTER_FLAGS = {0x0303: "digital filter"}
_FRAME_FLAGS = {1 << 2: "sending of maxima", 1 << 3: "sending of minima"}

_LINES, _LENT_LINES, _LENT_GROUPS = range(1, 17), range(1, 9), (1, 2)
_PLAIN_INPUT, _COUNTER = 0x000004, 0x000008
_INPUT_FUNCTIONS = 0x000FFF
"""The bits of a line's input functions: those two, taring, triggering a frame, and following another
amplifier's clock.
"""

_MIDDLE_FILTER_HZ = range(800, 901)
# ME's specification has the first. An older header has 850 Hz, and one real unit wanted an integer.
_MIDDLE_FILTER_FORMS = (struct.pack(">f", 885), struct.pack(">H", 850), struct.pack(">H", 885))


class StoredSettings:
    """Reads a GSV-8's stored settings, and corrects those that differ."""

    def __init__(
        self,
        label: str,
        command: Callable[..., Awaitable[tuple[Any, ...]]],
        insist: Callable[..., None],
        remark: Callable[[str], None],
    ) -> None:
        self._label, self._command, self._require_setting, self._remark = label, command, insist, remark

    async def ensure(
        self, setting: str, command: GsvCommand, index: bytes, layout: str, wanted: float
    ) -> None:
        packed = struct.pack(f">{layout}", wanted)
        stored = struct.unpack(f">{layout}", packed)
        if await self._command(f"give its {setting}", command, index, layout) != stored:
            await self._command(f"set its {setting}", command + 1, index + packed)
            (found,) = await self._command(f"give its {setting}", command, index, layout)
            self._require_setting(setting, stored[0], found)

    async def ensure_channel(self, channel: int, input_type: int, scale: float) -> None:
        setting, index = f"input type of channel {channel}", bytes([channel])
        query = index + bytes([framing.ANY_TYPE])
        read = partial(self._command, f"give its {setting}", GsvCommand.INPUT_TYPE, query, "BI")
        if (await read())[0] != input_type:
            await self._command(f"set its {setting}", GsvCommand.INPUT_TYPE + 1, index + bytes([input_type]))
            self._require_setting(setting, input_type, (await read())[0])
        await self.ensure(f"scale of channel {channel}", GsvCommand.SCALE, index, "f", scale)
        await self.ensure(f"offset of channel {channel}", GsvCommand.OFFSET, index, "f", 0.0)

    async def ensure_middle_filter(self) -> None:
        read = partial(self._command, "give its analogue filter", GsvCommand.FILTER, b"", "H")
        for form in _MIDDLE_FILTER_FORMS:
            if (await read())[0] in _MIDDLE_FILTER_HZ:
                return
            with contextlib.suppress(Declined):
                await self._command("set its analogue filter", GsvCommand.FILTER + 1, form)
        (found,) = await read()
        self._require_setting("analogue filter", 885, found, found in _MIDDLE_FILTER_HZ)

    async def undo_leftovers(self) -> None:
        """Turn off whatever its last user left on that would change the load."""
        await self._turn_off("mode", GsvCommand.MODE, b"", "I", _MODE_FLAGS)
        await self._turn_off("digital filters", GsvCommand.DIGITAL_FILTERS, b"", "I", _FILTER_FLAGS)
        await self._turn_off("frame's flags", GsvCommand.FRAME, b"\0", "H", _FRAME_FLAGS)
        for group in _LENT_GROUPS:
            setting = f"direction of line group {group}"
            await self.ensure(setting, GsvCommand.LINE_DIRECTION, bytes([group]), "B", 1)
        for line in _LINES:
            found = await self._read("lines' functions", GsvCommand.LINE_FUNCTION, bytes([line]), "I")
            if found is None:
                break
            await self._make_plain(line, *divmod(found, 256))

    async def _make_plain(self, line: int, function: int, channel: int) -> None:
        """Make a line a plain input.

        An output on a line that the panel cannot use, such as a threshold, is left alone.
        """
        as_input = function & _INPUT_FUNCTIONS
        if as_input == _COUNTER:
            raise DeviceError(
                f"{self._label} has a counter on line {line}, which adds a channel. Turn it off in GSVmulti."
            )
        if as_input != _PLAIN_INPUT and (as_input or line in _LENT_LINES):
            plain = _PLAIN_INPUT << 8 | channel
            await self.ensure(f"function of line {line}", GsvCommand.LINE_FUNCTION, bytes([line]), "I", plain)
            self._remark(f"Its line {line} had the function {function:#08x}, and is now a plain input.")

    async def _turn_off(
        self, setting: str, command: GsvCommand, index: bytes, layout: str, flags: dict[int, str]
    ) -> None:
        found = await self._read(setting, command, index, layout)
        if found and found & sum(flags):
            await self.ensure(setting, command, index, layout, found & ~sum(flags))
            for words in (words for flag, words in flags.items() if words and found & flag):
                self._remark(f"Its {words} was on, and is now off. Calibrate it again.")

    async def _read(self, setting: str, command: GsvCommand, index: bytes, layout: str) -> int | None:
        try:
            return int((await self._command(f"give its {setting}", command, index, layout))[0])
        except Declined:
            self._remark(f"It refused to give its {setting}. Check in GSVmulti that none is in use.")
            return None
