"""Keeps a connection to the broker, in a thread of its own, and feeds it from the store."""

import asyncio
import contextlib
import math
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol, Self
from uuid import uuid4

import aiomqtt

from tester.errors import BadInput, CouldNotDo
from tester.outreach.mqtt import messages
from tester.outreach.mqtt.connection import QOS, Broker
from tester.outreach.mqtt.outbox import LEAVES, StoreFeed
from tester.record.entries import Event, Reading
from tester.record.store import Store, StoredEvent
from tester.rig.cycle import Status, Watcher
from tester.rig.cycle.together import until_either
from tester.settings.config import Config

_TICK_S = 0.1
_HEARTBEAT_S = 60.0
_LOOK_EVERY_S = 2.0
"""How often to look for what another process adds to the store, such as a correction."""
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 5.0
_LONGEST_HEAD_START_S = 10.0
_PATIENCE_S, _LONGEST_FAREWELL_S = 5.0, 60.0


class Steerable(Protocol):
    """What a remote command can control."""

    def pause(self) -> None: ...

    def stop(self) -> None: ...


class Publisher(Watcher):
    """Publishes to MQTT while its `with` block runs.

    Calls from the rig only set flags, so it is never slowed.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        controls: Steerable,
        say: Callable[[str], None],
        *,
        simulated: bool,
    ) -> None:
        assert config.mqtt
        self._settings, self._rig = config.mqtt, config.rig.name
        self._store, self._controls, self._say = store, controls, say
        self._simulated = simulated or config.rig.emulated
        self._broker, self._outbox = Broker(config.mqtt), StoreFeed(store, self._rig, config.mqtt.address)
        self.connected = False
        self._status: Status | None = None
        self._store_failure: Event | None = None
        self._look_at_s = 0.0
        self._told: set[str] = set()
        self._away_since_s: float | None = None
        self._hold_until_s = 0.0
        self._answered_s = -math.inf
        self._closing, self._finished, self._abandoned = threading.Event(), False, False
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        """Sends what is left, for as long as the broker keeps taking it, up to a minute."""
        began_s = time.monotonic()
        self._closing.set()
        with contextlib.suppress(KeyboardInterrupt):  # It ends the wait; the rig is safe by now.
            while self._thread.is_alive() and time.monotonic() < self._patient_until_s(began_s):
                self._thread.join(_TICK_S)
        self._abandoned = True
        if not self._finished:
            self._say(
                f"The broker at {self._settings.address} may not have every test yet. "
                "The rest is sent when llt next runs the rig with this broker."
            )

    def _patient_until_s(self, began_s: float) -> float:
        quiet_since_s = max(began_s, self._answered_s, self._hold_until_s)
        return min(quiet_since_s + _PATIENCE_S, began_s + _LONGEST_FAREWELL_S)

    def status(self, status: Status | None) -> None:
        """Sets the status to publish. None means idle."""
        self._status = status

    def test(self, number: int, reading: Reading) -> None:
        self.look()

    def event(self, event: Event) -> None:
        if event.kind == "store-failure":
            self._store_failure = event
        self.look()

    def look(self) -> None:
        """Asks the thread to look for new rows in the store."""
        self._look_at_s = 0.0

    def _keep_connected(self) -> None:
        retry_s = _FIRST_RETRY_S / 2
        while not self._finished and not self._abandoned:
            began_s, closing = time.monotonic(), self._closing.is_set()
            try:
                # Windows' default loop lacks add_reader. A loop for each try leaves nothing of it behind.
                with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                    runner.get_loop().set_exception_handler(lambda loop, context: None)
                    runner.run(self._session())
            except Exception as error:
                self._note_outage(error)
                if closing and self._answered_s == -math.inf:
                    return  # A broker that never answered is not waited for.
                lasted = time.monotonic() - began_s > _LAST_RETRY_S
                retry_s = _FIRST_RETRY_S if lasted else min(2 * retry_s, _LAST_RETRY_S)
                time.sleep(_FIRST_RETRY_S) if closing else self._closing.wait(retry_s)

    def _note_outage(self, error: Exception) -> None:
        self.connected = False
        if self._away_since_s is None:
            self._away_since_s = time.monotonic()
            self._say(
                f"No connection to the broker at {self._settings.address}: {str(error).rstrip('.')}. "
                "Testing goes on, and every test is sent once it answers."
            )

    def _note_connection(self) -> None:
        self.connected, self._answered_s = True, time.monotonic()
        if self._away_since_s is not None:
            # Subscribers of a restarted broker back off too: most return within the length of the outage.
            outage_s, self._away_since_s = self._answered_s - self._away_since_s, None
            self._hold_until_s = self._answered_s + min(outage_s + 2.0, _LONGEST_HEAD_START_S)
            self._say(f"The broker at {self._settings.address} answers again.")

    async def _session(self) -> None:
        will = messages.payload(messages.last_will(self._rig))
        async with self._broker.connection(messages.topic(self._rig, "status"), will) as client:
            await self._subscribe(client)
            self._note_connection()
            self._outbox.rewind()
            await until_either(self._listen(client), self._feed(client))
        if not self._abandoned:
            self._outbox.close()
            self._finished = True

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(messages.topic(self._rig, leaf), 0) for leaf in LEAVES])
        if self._settings.remote_control:
            (code,) = await client.subscribe(topic := messages.topic(self._rig, "command"), QOS)
            if code not in range(QOS + 1):
                self._say_once(
                    f"The broker at {self._settings.address} refuses to let llt read {topic}, so a remote "
                    "pause or stop will not work. Allow that on the broker, and start llt again."
                )

    def _report_denials(self) -> None:
        for leaf, echoes in self._outbox.echoes.items():
            if echoes.overdue:
                self._say_once(
                    f"The broker at {self._settings.address} does not pass on "
                    f"{messages.topic(self._rig, leaf)}. Allow llt to write and to read that topic. "
                    "Testing goes on, and what has not come back is sent again."
                )

    def _say_once(self, words: str) -> None:
        if words not in self._told:
            self._told.add(words)
            self._say(words)

    async def _listen(self, client: aiomqtt.Client) -> None:
        """Raises as soon as the connection is lost."""
        async for message in client.messages:
            if echoes := self._outbox.echoes.get(message.topic.value.rpartition("/")[2]):
                echoes.hear(message.payload)
                continue
            command = None if message.retain else messages.command_in(message.payload)
            if command and self._settings.remote_control:
                getattr(self._controls, command)()
                with contextlib.suppress(CouldNotDo):
                    note = Event(datetime.now(UTC), "remote-command", f"Asked over MQTT to {command}.")
                    self._store.note(self._rig, note)

    async def _feed(self, client: aiomqtt.Client) -> None:
        shown, shown_s = None, -math.inf
        while not self._abandoned:
            closing, status, now_s = self._closing.is_set(), self._status, time.monotonic()
            if status != shown or now_s - shown_s > _HEARTBEAT_S:
                await self._send_status(client, status, online=True)
                shown, shown_s = status, now_s
            if now_s >= self._hold_until_s and (closing or now_s >= self._look_at_s):
                self._look_at_s = now_s + _LOOK_EVERY_S
                if await self._send_pages(client):
                    self.look()
                    continue
                await self._send_store_failure(client)
                awaited = any(each.pending and not each.overdue for each in self._outbox.echoes.values())
                self._report_denials()
                if closing and not awaited:
                    break
                self._outbox.settle()
            await asyncio.sleep(_TICK_S)
        await self._send_status(client, self._status, online=False)

    async def _send_pages(self, client: aiomqtt.Client) -> bool:
        """Sends the next pages, and returns whether there were any. An unreadable store sends none."""
        sent = False
        with contextlib.suppress(CouldNotDo, BadInput):
            for leaf, page in self._outbox.pages():
                await asyncio.gather(*(self._send(client, leaf, fields) for fields in page))
                sent = True
        return sent

    async def _send_store_failure(self, client: aiomqtt.Client) -> None:
        """Sends the alarm that the store has failed, since the store may not have it."""
        if (event := self._store_failure) is None:
            return
        stored = []
        with contextlib.suppress(CouldNotDo, BadInput):
            stored = [alarm.at for alarm in self._store.events(alarms=True, newest_first=True, limit=5)]
        if event.at not in stored:
            reel = self._status.reel if self._status else None
            alarm = StoredEvent(str(uuid4()), 0, self._rig, reel, None, **vars(event))
            await self._send(client, "alarm", messages.of_alarm(alarm))
        self._store_failure = None

    async def _send_status(self, client: aiomqtt.Client, status: Status | None, *, online: bool) -> None:
        fields = messages.of_status(self._rig, status, simulated=self._simulated, online=online)
        await self._send(client, "status", fields)

    async def _send(self, client: aiomqtt.Client, leaf: str, fields: messages.Fields) -> None:
        topic, payload = messages.topic(self._rig, leaf), messages.payload(fields)
        await client.publish(topic, payload, QOS, retain=leaf == "status")
        self._answered_s = time.monotonic()
