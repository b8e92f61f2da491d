"""The panel, on other instruments' digital lines: interlocks, sensors, the ready button and the watchdog."""

import asyncio
import contextlib
import time
from dataclasses import dataclass

from drivers.abilities import ReadsOutputs
from drivers.devices import Identity, PanelState
from drivers.errors import DeviceError, ReplyLost
from drivers.lines import Line

_POLL_S = 0.03
_EDGE_S = 0.08
_RELAY_CLOSES_S = 0.03
_MARGIN_S = 0.1


@dataclass(frozen=True)
class PanelWiring:
    """The panel's lines.

    Each input is on when all is well, or while the button is pressed. A cut wire must turn it off.
    """

    door: Line
    emergency_stop: Line
    fiber_at_payout: Line
    fiber_in_gauge: Line
    ready: Line
    watchdog: Line
    fiber_at_grips: Line | None = None


class WiredPanel:
    """A `Panel` on the digital lines of other instruments."""

    def __init__(self, wiring: PanelWiring, relay_s: float) -> None:
        """The relay drops `relay_s` after the last edge.

        After a pause of nearly that long, no further edge is sent.
        """
        self.wiring, self._lapse_s = wiring, relay_s - _MARGIN_S
        inputs = (line for name, line in vars(wiring).items() if line and name != "watchdog")
        self._input_hosts = list(dict.fromkeys(line.host for line in inputs))
        self._hosts = list(dict.fromkeys([wiring.watchdog.host, *self._input_hosts]))
        self._pulsing: asyncio.Task[None] | None = None
        self._disarms = 0
        self._lapse: DeviceError | None = None

    async def open(self) -> Identity:
        self._lapse = None
        for host in self._hosts:
            await host.hold(self)
        return Identity("Wired panel")

    async def close(self) -> None:
        await self.disarm()
        await asyncio.gather(*(host.release(self) for host in self._hosts))

    async def read(self) -> PanelState:
        found = await asyncio.gather(*(host.high_inputs() for host in self._input_hosts))
        high = dict(zip(self._input_hosts, found, strict=True))

        def level(line: Line | None) -> bool:
            return line is None or (line.number in high[line.host]) != line.inverted

        wiring = self.wiring
        return PanelState(
            door_closed=level(wiring.door),
            emergency_stop=not level(wiring.emergency_stop),
            fiber_at_payout=level(wiring.fiber_at_payout),
            fiber_in_gauge=level(wiring.fiber_in_gauge),
            fiber_at_grips=level(wiring.fiber_at_grips),
            ready_pressed=level(wiring.ready),
        )

    async def rehearse(self) -> None:
        """Write the watchdog's output with its present level, which makes no edge."""
        line = self.wiring.watchdog
        if isinstance(line.host, ReadsOutputs):
            await line.host.set_output(line.number, await line.host.output_is_on(line.number))

    async def changed(self, known: PanelState) -> PanelState:
        while True:
            state = known if self._lapse else await self.read()
            if self._lapse:
                raise type(self._lapse)(*self._lapse.args)
            if state != known:
                return state
            await asyncio.sleep(_POLL_S)

    async def arm(self) -> None:
        if self._pulsing and not self._pulsing.done():
            return
        disarms = self._disarms
        await self.wiring.watchdog.set(False)
        edge_at = time.monotonic()
        await self.wiring.watchdog.set(True)
        if disarms == self._disarms and (self._pulsing is None or self._pulsing.done()):
            self._lapse = None
            self._pulsing = asyncio.create_task(self._keep_alive(edge_at))
            await asyncio.sleep(_RELAY_CLOSES_S)

    async def disarm(self) -> None:
        self._disarms += 1
        pulsing, self._pulsing = self._pulsing, None
        if pulsing:
            pulsing.cancel()
            await asyncio.wait([pulsing])

    async def _keep_alive(self, edge_at: float) -> None:
        """Send edges to the relay until disarmed, or until one is too late.

        `edge_at` is never later than the last edge. The link checks the deadline just as it writes.
        """
        level = True
        try:
            while (now := time.monotonic()) - edge_at <= self._lapse_s:
                with contextlib.suppress(ReplyLost):
                    await self.wiring.watchdog.set(not level, not_after=edge_at + self._lapse_s)
                    level, edge_at = not level, now
                await asyncio.sleep(now + _EDGE_S - time.monotonic())
        except DeviceError as error:
            self._lapse = error
        finally:
            # Also when disarmed: a stall's effects may be noticed, and acted on, before this task wakes.
            if not self._lapse and (silent_s := time.monotonic() - edge_at) > self._lapse_s:
                self._lapse = DeviceError(
                    f"The watchdog relay went {silent_s:.1f} s without a pulse, as this computer or the "
                    "drive's link stalled. Look for the cause, such as sleep, an update or a virus scan."
                )
