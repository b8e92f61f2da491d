"""The main loop of the rig's process. It holds the rig's lock, and aborts as soon as the server is gone."""

import contextlib
import gc
import threading
import time
from multiprocessing.connection import Connection

from tester.console.orders import OrderReply, Report, RigOrder
from tester.console.rig_worker import RigWorker
from tester.errors import BadInput, CouldNotDo
from tester.messages import parts_of
from tester.record.log import keeping_log
from tester.record.store import open_store
from tester.rig.assembly import Simulation
from tester.rig.cycle.controls import AbortCause
from tester.rig.host import high_priority
from tester.rig.lock import store_lock
from tester.rig.signals import obeying_signals
from tester.settings.config import Config

_LOOK_EVERY_S = 0.05
_HEARTBEAT_S = 0.5


def keep_rig(server: Connection, config: Config, simulation: Simulation | None) -> None:
    """Claims the rig, and carries out the server's orders until the connection closes."""
    # A first Ctrl-C reaches the server too, which then orders a stop.
    signalled: list[AbortCause | None] = []
    with obeying_signals(stop=lambda: None, abort=signalled.append), contextlib.ExitStack() as held:
        held.enter_context(keeping_log(config, "rig"))
        if simulation is None:
            held.enter_context(high_priority())
        try:
            held.enter_context(store_lock(config))
            store = held.enter_context(open_store(config.db, create=True))
            worker = RigWorker(config, simulation, store)
        except (BadInput, CouldNotDo, OSError) as error:
            server.send(OrderReply(0, _plain(error)))
            return
        gc.freeze()  # A full collection of all that is imported would outlast the time from break to vent.
        _Line(server, worker).serve(signalled)


class _Line:
    """The connection to the server. Reports go from their own thread, so a blocked server delays nothing."""

    def __init__(self, server: Connection, worker: RigWorker) -> None:
        self._server, self._worker = server, worker
        self._turn = threading.Lock()
        self._sent: Report | None = None
        self._sent_s = 0.0

    def serve(self, signalled: list[AbortCause | None]) -> None:
        threading.Thread(target=self._keep_reporting, name="reports", daemon=True).start()
        cause: AbortCause | None = AbortCause.CONSOLE_LOST
        try:
            with contextlib.suppress(EOFError, OSError):
                self._answer(OrderReply(0))
                while not signalled:
                    if self._server.poll(_LOOK_EVERY_S):
                        if (order := self._server.recv()) is None:
                            cause = AbortCause.TERMINATED
                            break
                        self._obey(order)
        finally:
            self._worker.leave(signalled[0] if signalled else cause)
        if self._turn.acquire(timeout=_HEARTBEAT_S):
            with contextlib.suppress(OSError):
                self._report()

    def _obey(self, order: RigOrder) -> None:
        try:
            with self._turn:
                self._worker.obey(order)
        except (BadInput, CouldNotDo) as error:
            self._answer(OrderReply(order.number, _plain(error)))
        else:
            self._answer(OrderReply(order.number))

    def _answer(self, answer: OrderReply) -> None:
        with self._turn:
            self._report()
            self._server.send(answer)

    def _keep_reporting(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                time.sleep(_LOOK_EVERY_S)
                with self._turn:
                    self._report()

    def _report(self) -> None:
        report = self._worker.report()
        if report != self._sent or time.monotonic() - self._sent_s > _HEARTBEAT_S:
            self._server.send(report)
            self._sent, self._sent_s = report, time.monotonic()


def _plain(error: Exception) -> Exception:
    """The error as one of our two base classes, because a subclass may not survive pickling."""
    return (BadInput if isinstance(error, BadInput) else CouldNotDo)(*parts_of(error))
