"""All the emulators of one rig, wired as the hardware page says, and served until they are closed."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from typing import Literal

from sim.emulators.alicat_pcd import AlicatPcd
from sim.emulators.bench import Bench
from sim.emulators.cable import Cable, Mishap
from sim.emulators.gsv8 import Gsv8
from sim.emulators.hmp110 import Hmp110
from sim.emulators.keysight34465a import Keysight34465a
from sim.emulators.modbus import ModbusServer
from sim.emulators.plc import SETPOINT, Plc
from sim.emulators.text_cell import TextCell
from sim.emulators.tmcm1260 import Tmcm1260
from sim.faults import FaultKind
from sim.physics import Physics

TAKEUP_ADDRESS = 3

_USB_FRAME_S = 0.001
_TICK_S = 0.02
_LATE_S = 0.15
_PLC_ROLES = ("payout", "takeup", "pressure", "panel")
_WRITE_REGISTERS = b"\x10"

LoadCellKind = Literal["gsv8", "34465a", "text"]


class EmulatedRig:
    """The base of the emulated rigs: the load cell and the climate probe. A subclass adds the other parts."""

    def __init__(self, physics: Physics, load_cell: LoadCellKind | None, relay_s: float) -> None:
        self.bench = bench = Bench(physics, relay_s)
        self.load_cell_kind = load_cell
        self.load_cell: Gsv8 | Keysight34465a | TextCell | None = None
        if load_cell == "gsv8":
            self.load_cell = Gsv8(
                bench, lambda: [not physics.inputs.emergency_stop, physics.inputs.fiber_at_grips]
            )
        elif load_cell:
            self.load_cell = TextCell(bench) if load_cell == "text" else Keysight34465a(bench)
        self.climate = Hmp110()
        self.cables = {"load_cell": Cable(self.load_cell)} if self.load_cell else {}
        self.cables["climate"] = Cable(self.climate)
        self._on_ethernet = {self.cables["load_cell"]} if load_cell == "34465a" else set()
        self._streams = {"climate": (self.climate.streamed, 1.0)}
        self._setpoint = Mishap()
        """Matches a request that sets the pressure."""

    @property
    def addresses(self) -> dict[str, str]:
        addresses = {role: cable.address for role, cable in self.cables.items()}
        if isinstance(self.load_cell, Keysight34465a):
            addresses["load_cell"] = f"TCPIP0::127.0.0.1::{self.cables['load_cell'].port}::SOCKET"
        return addresses

    @contextlib.asynccontextmanager
    async def serving(self, *, pty: bool = False) -> AsyncIterator[None]:
        """Serve every instrument during this block. With `pty`, those that have a serial port use a pty."""
        async with contextlib.AsyncExitStack() as stack:
            for cable in dict.fromkeys(self.cables.values()):
                stack.push_async_callback(cable.unplug)
                await cable.plug_in(pty=pty and cable not in self._on_ethernet)
            streams = (self._stream(role, *stream) for role, stream in self._streams.items())
            work = asyncio.gather(self._sample(), self._apply_link_faults(), *streams)
            try:
                yield
            finally:
                work.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await work
                self.bench.now().end_pulse()

    async def _sample(self) -> None:
        cell, cable = self.load_cell, self.cables["load_cell"]
        while isinstance(cell, Keysight34465a):
            cell.acquire()
            await asyncio.sleep(_TICK_S)
        while cell:
            cable.stream(cell.streamed())
            await asyncio.sleep(_USB_FRAME_S if cable.clients and cell.rate_hz > 1 / _TICK_S else _TICK_S)

    async def _stream(self, role: str, due: Callable[[], bytes], every_s: float) -> None:
        while True:
            await asyncio.sleep(every_s)
            self.cables[role].stream(due())

    async def _apply_link_faults(self) -> None:
        """Apply the link faults that the physics has recorded to the regulator's cable."""
        cable = self.cables["pressure"]
        mishaps = {
            FaultKind.LOST_REPLY: replace(self._setpoint, reply_lost=True),
            FaultKind.LATE_TURNAROUND: replace(self._setpoint, request_late_s=_LATE_S),
        }
        while FaultKind.LINK_LOSS not in (struck := self.bench.now().struck):
            for kind in struck & mishaps.keys():
                struck.remove(kind)
                cable.mishaps.append(mishaps[kind])
            await asyncio.sleep(_TICK_S)
        await cable.unplug()


class ReferenceRig(EmulatedRig):
    """A rig of two TMCM-1260 drives, whose lines serve the panel, and an Alicat regulator."""

    def __init__(self, physics: Physics, load_cell: LoadCellKind, relay_s: float) -> None:
        super().__init__(physics, load_cell, relay_s)
        bench = self.bench

        def payout_inputs() -> list[bool]:
            inputs = physics.inputs
            chain = inputs.door_closed if load_cell == "gsv8" else inputs.interlocks_closed
            return [chain, inputs.fiber_at_payout]

        self.payout = Tmcm1260(bench, physics.payout, payout_inputs, lambda _: bench.watchdog_edge())
        self.takeup = Tmcm1260(
            bench,
            physics.takeup,
            lambda: [physics.inputs.fiber_in_gauge, physics.inputs.ready_pressed],
            lambda energised: physics.set_dump(not energised),
            TAKEUP_ADDRESS,
        )
        self.takeup.second_address = 1  # For clients and configs that leave it at the factory's.
        self.pressure = AlicatPcd(bench)
        ours = {"payout": Cable(self.payout), "takeup": Cable(self.takeup), "pressure": Cable(self.pressure)}
        self.cables = ours | self.cables
        self._streams["pressure"] = self.pressure.streamed, 0.05
        self._setpoint = Mishap(b"ALS")


class ModbusRig(EmulatedRig):
    """A rig whose tractors, regulator and panel are all on one PLC."""

    def __init__(self, physics: Physics, load_cell: LoadCellKind, relay_s: float, *, rtu: bool) -> None:
        super().__init__(physics, load_cell, relay_s)
        self.plc = Plc(self.bench)
        self.server = ModbusServer(self.plc, rtu=rtu)
        cable = Cable(self.server)
        self.cables = dict.fromkeys(_PLC_ROLES, cable) | self.cables
        if not rtu:
            self._on_ethernet.add(cable)
        self._setpoint = Mishap(_WRITE_REGISTERS + SETPOINT.to_bytes(2), offset=self.server.header_bytes)

    @property
    def addresses(self) -> dict[str, str]:
        tcp = {role: f"tcp://127.0.0.1:{self.cables[role].port}" for role in _PLC_ROLES}
        return super().addresses | ({} if self.server.rtu else tcp)
