"""Shares one Modbus line among its units, so that no unit can hold up the others.

No turn is longer than one reply time. A unit that misses a reply is out of step, and gets only markers until
it answers one; see `drivers.link.dialogue`. If it answers none, it is given up, and the line goes on. Vents
and stops go first, but the writes to each unit keep their order.
"""

import contextlib
import logging
import math
import queue
import time
from asyncio import Future
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from pymodbus.pdu import ModbusPDU

from drivers.errors import LinkLost, ReplyLost
from drivers.link.dialogue import MARKER_TRIES, MARKER_WAIT_S, Answer, Dialect, Dialogue, Request
from drivers.link.framing import Garbled, Refused
from drivers.link.ports import Port
from drivers.link.thread import Link
from drivers.modbus.framing import Busy, Framing, is_from_gateway

_KEEP_ALIVE_S = 0.5
"""An idle network connection gets a marker this often, since servers close idle ones.

Reconnecting instead could hide a restart of the device.
"""
_BUSY_PAUSE_S, _LONGEST_BUSY_S = 0.02, 1.0
"""A busy unit is asked again after a few scans of a PLC, for well under the time that a vent is allowed."""
_LOOK_S = 0.002
_MOST_GATEWAY_WAITS = 8
"""How often a unit's silence is blamed on a gateway that waits for another unit.

It is more than the requests that one silent unit can leave in a gateway.
"""

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


@dataclass(frozen=True, kw_only=True)
class UnitRequest(Request[Answer]):
    """A request to one unit. One with no data opens the unit, and is done once the unit is in step."""

    unit: int
    is_reply: Callable[[ModbusPDU], bool] = lambda reply: False
    writes: bool = False
    urgent: bool = False


@dataclass
class _Unit:
    in_step: bool = False
    given_up: bool = False
    due: float = 0.0
    """It gets no turn before this."""
    tries: int = 0
    gateway_waits: int = 0
    markers_owed: int = 0


@dataclass(eq=False)
class _Job:
    request: UnitRequest[Any]
    future: Future[Any]
    failures: int = 0
    busy_since: float = math.inf


class ModbusLink(Link[ModbusPDU]):
    """The thread of one Modbus connection, which decides whose request goes next."""

    def __init__(
        self,
        label: str,
        open_port: Callable[[], Port],
        dialect: Dialect[ModbusPDU],
        framing: Framing,
        units: Collection[int],
        *,
        networked: bool,
    ) -> None:
        self._framing, self._reply_s = framing, dialect.reply_timeout_s
        self._idle_s = _KEEP_ALIVE_S if networked else None
        self._units = {unit: _Unit() for unit in units}
        self._jobs: list[_Job] = []
        self._last_heard: int | None = None
        self._reserved_until = 0.0
        """Until then only units in step get a turn: the next write of a vent or a stop is queued only after
        the last one is answered.
        """
        self._ending = False
        super().__init__(label, open_port, dialect)

    def reaches(self, unit: int) -> bool:
        """Whether the line is open, and this unit has not been given up."""
        return not (self.lost or self._units[unit].given_up)

    # All that follows runs on the link's thread.

    def _greet(self, dialogue: Dialogue[ModbusPDU]) -> None:
        """Do nothing: each unit gets its first marker when it is opened."""

    def _converse(self, dialogue: Dialogue[ModbusPDU]) -> None:
        while not self.lost and (self._jobs or not self._ending):
            self._rounds += 1
            self._take_queued()
            self._receive(dialogue, 0.0)
            if job := self._next_job():
                self._take_turn(dialogue, job)
            elif self._jobs:
                self._receive(dialogue, _LOOK_S)
            elif not self._ending and self._last_heard is not None:
                self._send_marker(dialogue, self._last_heard)
            if not self._jobs and all(unit.given_up for unit in self._units.values()):
                raise TimeoutError("it does not answer")

    def _take_queued(self) -> None:
        with contextlib.suppress(queue.Empty):
            while queued := self._queue.get(not self._jobs, self._idle_s):
                request, future = queued
                assert isinstance(request, UnitRequest)
                if not request.data:
                    self._units[request.unit] = _Unit()
                self._jobs.append(_Job(request, future))
            self._ending = True

    def _next_job(self) -> _Job | None:
        now, ready = time.monotonic(), []
        for job in self._jobs:
            unit = self._units[job.request.unit]
            if unit.given_up and not job.request.urgent:
                return job
            if now >= unit.due and (unit.in_step or now >= self._reserved_until):
                ready.append(job)
        urgent = [job.request.unit for job in ready if job.request.urgent]
        if not urgent:
            return ready[0] if ready else None
        first = min(urgent, key=lambda number: not self._units[number].in_step)
        return next(job for job in ready if job.request.unit == first and job.request.writes)

    def _take_turn(self, dialogue: Dialogue[ModbusPDU], job: _Job) -> None:
        request = job.request
        unit = self._units[request.unit]
        if unit.given_up:
            if request.urgent:  # It may still receive, though it cannot answer.
                dialogue.send(request.data)
                self._receive(dialogue, self._reply_s, request.is_reply)
            self._finish(job, None, self._silence_error(request))
        elif not unit.in_step and unit.tries >= MARKER_TRIES:
            _log.warning("%s: unit %d does not answer.", self._label, request.unit)
            unit.given_up = True
        elif not unit.in_step:
            unit.tries += 1
            unit.due = time.monotonic() + MARKER_WAIT_S
            self._send_marker(dialogue, request.unit)
        elif not request.data:
            self._finish(job, None, None)
        elif time.monotonic() > request.not_after:
            self._fail(job, ReplyLost("it was too late to send"))
        else:
            self._exchange(dialogue, job, unit)
        if not unit.in_step:
            self._jobs.sort(key=lambda each: each.request.unit == request.unit)

    def _exchange(self, dialogue: Dialogue[ModbusPDU], job: _Job, unit: _Unit) -> None:
        request = job.request
        dialogue.send(request.data)
        try:
            if (reply := self._receive(dialogue, self._reply_s, request.is_reply)) is None:
                raise Garbled("no reply came")
            self._finish(job, request.parse(reply), None)
            unit.markers_owed = 0  # A unit answers in order, so the markers before this request were lost.
            if request.urgent:
                self._reserved_until = time.monotonic() + self._reply_s / 2
        except Refused as error:
            self._fail(job, error)
        except Busy as error:  # It did nothing, so any request may be sent again.
            now = time.monotonic()
            unit.due, job.busy_since = now + _BUSY_PAUSE_S, min(job.busy_since, now)
            if now - job.busy_since > _LONGEST_BUSY_S:
                self._fail(job, error)
        except Garbled as error:
            unit.in_step = False
            job.failures += 1
            if job.failures > request.repeatable:
                self._fail(job, error)

    def _send_marker(self, dialogue: Dialogue[ModbusPDU], number: int) -> None:
        unit = self._units[number]
        unit.in_step, unit.markers_owed = False, min(unit.markers_owed + 1, MARKER_TRIES)
        dialogue.send(self._framing.marker(number))
        deadline, owed = time.monotonic() + self._reply_s, unit.markers_owed
        while unit.markers_owed == owed and (reply := dialogue.next_frame(deadline)) is not None:
            self._note(reply)
            if time.monotonic() > deadline:
                break

    def _receive(
        self,
        dialogue: Dialogue[ModbusPDU],
        wait_s: float,
        wanted: Callable[[ModbusPDU], bool] = lambda reply: False,
    ) -> ModbusPDU | None:
        deadline = time.monotonic() + wait_s
        while (reply := dialogue.next_frame(deadline)) is not None:
            if not self._note(reply) and wanted(reply):
                return reply
            if time.monotonic() > deadline + self._reply_s:  # The line may never become quiet.
                break
        return None

    def _note(self, reply: ModbusPDU) -> bool:
        """Update the units' states from a reply. Returns whether it answers a marker."""
        if reply.transaction_id:
            self._accept_late_reply(reply)
        if is_from_gateway(reply):
            # While the gateway waited for that unit, no other could answer.
            for address, other in self._units.items():
                if address != reply.dev_id and other.tries and other.gateway_waits < _MOST_GATEWAY_WAITS:
                    other.tries, other.gateway_waits = 0, other.gateway_waits + 1
        number = self._framing.marked_unit(reply)
        unit = self._units.get(number)
        if not (unit and unit.markers_owed and self._framing.answers_marker(reply)):
            return False
        unit.markers_owed -= 1
        if not (unit.given_up or is_from_gateway(reply)):
            unit.in_step, unit.tries, unit.gateway_waits, self._last_heard = True, 0, 0, number
            unit.due = time.monotonic() + self._reply_s if unit.markers_owed else 0.0
        return True

    def _accept_late_reply(self, reply: ModbusPDU) -> None:
        """Finish a request whose reply came late.

        TCP numbers its replies, so this is safe, and saves the second try.
        """
        for job in self._jobs:
            unit = self._units[job.request.unit]
            if job.failures and not (unit.in_step or unit.given_up) and job.request.is_reply(reply):
                with contextlib.suppress(Garbled, Busy, Refused):
                    self._finish(job, job.request.parse(reply), None)
                return

    def _silence_error(self, request: UnitRequest[Any]) -> LinkLost:
        return LinkLost(
            f"{self._label} could not {request.purpose}: unit {request.unit} does not answer. "
            "Check its power, its cable and its settings."
        )

    def _fail(self, job: _Job, error: Exception) -> None:
        self._finish(job, None, self._failure(job.request, error))

    def _finish(self, job: _Job, answer: object, error: Exception | None) -> None:
        self._jobs.remove(job)
        self._report(job.future, answer, error)
