"""An instrument at the end of a link. Several devices may share one: a drive also serves the panel."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, Protocol

from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost
from drivers.link.dialogue import Answer, Dialect, Frame, Request
from drivers.link.ports import Port
from drivers.link.thread import Link, Streaming
from drivers.link.worker import failed

# A USB adapter that comes back takes a second or two to be listed again.
_BACK_OFF_S = (0.1, 0.2, 0.4, 0.8, 1.6)

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class Shared(Protocol):
    """A connection that stays open while any device holds it."""

    async def hold(self, holder: object) -> Identity: ...

    async def release(self, holder: object) -> None: ...


async def hold_all(hosts: Sequence[Shared], holder: object) -> Identity:
    """Open several connections, each even if another fails. Returns the identity of the first."""
    identities = []
    for each in await asyncio.gather(*(host.hold(holder) for host in hosts), return_exceptions=True):
        if isinstance(each, BaseException):
            raise each
        identities.append(each)
    return identities[0]


class Instrument(ABC, Generic[Frame]):
    """An instrument that is connected while any device holds it.

    `label` names it in errors. If `serial_number` is given, an instrument with another one is refused.
    """

    def __init__(
        self, label: str, open_port: Callable[[], Port], dialect: Dialect[Frame], serial_number: str = ""
    ) -> None:
        self.label = label
        self.remarks: list[str] = []
        """The warnings from its last opening, such as a stored setting that was changed."""
        self._open_port, self._dialect, self._serial_number = open_port, dialect, serial_number
        self._streaming: Streaming[Frame] | None = None
        self._link: Link[Frame] | None = None
        self._identity: Identity | None = None
        self._holders: set[object] = set()
        self._was_lost = False
        self._turn = asyncio.Lock()

    @abstractmethod
    async def _identify(self) -> Identity:
        """Ask what it is, and change nothing. Raises if it is not the right model."""

    @abstractmethod
    async def _set_up(self) -> None:
        """Make its settings, and read them back."""

    async def hold(self, holder: object) -> Identity:
        async with self._turn:
            if self._identity is None or self._link is None or self._link.lost:
                await self._disconnect()
                try:
                    self._identity = await self._connect()
                except BaseException:
                    await self._disconnect()
                    raise
            self._holders.add(holder)
            return self._identity

    async def release(self, holder: object) -> None:
        async with self._turn:
            self._holders.discard(holder)
            if not self._holders:
                await self._disconnect()

    def ask(self, request: Request[Answer]) -> asyncio.Future[Answer]:
        """Queue a request before returning. Requests keep their order, even if a caller is cancelled."""
        if self._link:
            return self._link.ask(request)
        return failed(LinkLost(f"{self.label} is not open."))

    def _remark(self, words: str) -> None:
        self.remarks.append(words)
        _log.warning("%s: %s", self.label, words)

    def _require_setting(
        self, setting: str, wanted: object, found: object, agree: bool | None = None
    ) -> None:
        if not (found == wanted if agree is None else agree):
            raise DeviceError(f"{self.label} was told to make its {setting} {wanted}, but it reads {found}.")

    async def _connect(self) -> Identity:
        self.remarks = []
        await self._open_link()
        identity = await self._identify()
        if self._serial_number not in ("", identity.serial_number):
            raise DeviceError(
                f"{self.label} has the serial number {identity.serial_number}, not {self._serial_number}. "
                "Check that no two cables are swapped."
            )
        self._serial_number = identity.serial_number
        await self._set_up()
        self._was_lost = False
        return identity

    def _new_link(self) -> Link[Frame]:
        return Link(self.label, self._open_port, self._dialect, self._streaming)

    async def _open_link(self) -> None:
        pauses = list(_BACK_OFF_S) if self._was_lost else []
        while True:
            self._link = self._new_link()
            try:
                await self._link.opened
                return
            except LinkLost:
                if not pauses:
                    raise
            await self._link.close()
            await asyncio.sleep(pauses.pop(0))

    async def _disconnect(self) -> None:
        link, self._link = self._link, None
        if link:
            self._was_lost |= bool(link.lost and self._identity)
            await link.close()
