"""A rig on one NI card, with two Modbus drives as tractors. It needs the extra `ni`."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc

from sim.emulators.cable import Cable, Mishap
from sim.emulators.cia402 import Cia402Drive
from sim.emulators.modbus import ModbusServer
from sim.emulators.ni_card import NiCardEmulator
from sim.emulators.rig import EmulatedRig, LoadCellKind
from sim.physics import Physics

_CLIENT_THREADS = 4
_ANSWER_WITHIN_S = 10.0


class GrpcCable(Cable):
    """Serves the card over gRPC. Its threads hand each call to the event loop, which owns the physics."""

    _server: Any = None

    async def plug_in(self, *, pty: bool = False) -> None:
        self._loop = asyncio.get_running_loop()
        self._server = grpc.server(ThreadPoolExecutor(_CLIENT_THREADS), handlers=[self])
        self.port = self._server.add_insecure_port(f"127.0.0.1:{self.port}")
        self.address = f"127.0.0.1:{self.port}"
        self._server.start()

    async def unplug(self) -> None:
        server, self._server = self._server, None
        if server:
            await asyncio.to_thread(server.stop(0).wait)

    def service(self, call: Any) -> Any:
        """Give the handler for a call, as `grpc.GenericRpcHandler` requires."""
        return grpc.unary_unary_rpc_method_handler(partial(self._call, call.method.rpartition("/")[2]))

    def _call(self, method: str, body: bytes, context: Any) -> bytes:
        exchange = self._exchange(f"{method} ".encode() + body)
        reply = asyncio.run_coroutine_threadsafe(exchange, self._loop).result(_ANSWER_WITHIN_S)
        if not reply:
            context.abort(grpc.StatusCode.UNAVAILABLE, "The reply was lost.")
        if not reply.startswith(b"+"):
            code, _, words = reply.decode().partition(" ")
            context.set_trailing_metadata([("ni-error", code)])
            context.abort(grpc.StatusCode.UNKNOWN, words)
        return reply[1:]


class NiRig(EmulatedRig):
    """The emulators of that rig. With no `load_cell`, the card reads the cell too."""

    def __init__(self, physics: Physics, load_cell: LoadCellKind | None, relay_s: float) -> None:
        super().__init__(physics, load_cell, relay_s)
        self.card = NiCardEmulator(self.bench)
        self.drives = {
            "payout": Cia402Drive(self.bench, physics.payout),
            "takeup": Cia402Drive(self.bench, physics.takeup),
        }
        tractors = {role: Cable(ModbusServer(drive, rtu=False)) for role, drive in self.drives.items()}
        self._on_ethernet |= set(tractors.values())
        on_the_card = dict.fromkeys(("pressure", "panel", "load_cell"), GrpcCable(self.card))
        self.cables = tractors | on_the_card | self.cables
        self._setpoint = Mishap(b"WriteAnalogScalarF64")

    @property
    def addresses(self) -> dict[str, str]:
        return super().addresses | {role: f"tcp://127.0.0.1:{self.cables[role].port}" for role in self.drives}
