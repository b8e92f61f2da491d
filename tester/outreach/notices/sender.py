"""Empties an outbox, with a thread for each destination, so that a dead one delays no other."""

import contextlib
import hashlib
import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Self

from tester.messages import Input, Message, Remedy
from tester.outreach.notices.destinations import Destination, destinations_of
from tester.outreach.notices.messages import Notice, message_of
from tester.outreach.notices.outbox import Outbox
from tester.outreach.notices.rate_limit import RateLimit
from tester.record.beside import beside_store
from tester.record.machine_lock import Held, machine_lock
from tester.settings.config import Config
from tester.settings.secrets import Censor

_TICK_S = 0.25
_FAREWELL_S = 10.0
"""How long an ending command waits for a server that is silent."""
_TURN_S = 2 * _FAREWELL_S
"""How long to wait for another process to finish with the outbox."""

_log = logging.getLogger(__name__)


class Sender:
    """Sends notices while its `with` block runs. At the end, each destination gets one more try."""

    outbox: Outbox

    def __init__(
        self, config: Config, say: Callable[[str], None], *, nightly: bool = False, turn_s: float = _TURN_S
    ) -> None:
        """Each rig has an outbox, and so has the nightly report. Raises BadInput for an unusable URL."""
        self._config, self._say, self._turn_s = config, say, turn_s
        self._name = "nightly" if nightly else config.rig.name
        owner = "nightly" if nightly else hashlib.sha256(config.rig.name.encode()).hexdigest()[:8]
        self._path = beside_store(config.db, f".notices-{owner}.json")
        self._destinations, self._censor = destinations_of(config), Censor(config)
        self._closing, self._held = threading.Event(), contextlib.ExitStack()
        self._threads = [
            threading.Thread(target=self._serve, args=(each,), name="notices", daemon=True)
            for each in self._destinations
        ]
        self.all_sent = True

    def __enter__(self) -> Self:
        keys = [each.key for each in self._destinations]
        try:
            self._held.enter_context(machine_lock(str(self._path), self._turn_s))
            self.outbox = Outbox(self._path, keys)
        except Held:
            _log.info("Another llt is sending the notices in %s.", self._path)
            self.outbox = Outbox(None, keys)
        self._held.callback(self.outbox.close)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        deadline_s = time.monotonic() + _FAREWELL_S
        with self._held, contextlib.suppress(KeyboardInterrupt):  # It ends the wait; the rig is safe by now.
            while any(thread.is_alive() for thread in self._threads) and time.monotonic() < deadline_s:
                time.sleep(0.02)
        if behind := [each.label for each in self._destinations if self.outbox.waiting(each.key)[0]]:
            self.all_sent = False
            self._tell(
                f"Notices still wait for {', '.join(behind)}. They go the next time that this command runs, "
                + Message("or ", Remedy("send them now", "notify", (Input("waiting"),)), ".")
            )

    def post(self, notices: Sequence[Notice], cursor: int | None = None) -> None:
        """Adds to the outbox those notices whose topics the user has chosen."""
        chosen = [each for each in notices if each.topic in self._config.notify.on]
        self.outbox.add([Notice(n.topic, n.kind, n.at, self._censor(n.text)) for n in chosen], cursor)

    def _serve(self, destination: Destination) -> None:
        limit, closing = RateLimit(), False
        while not closing:
            closing = self._closing.wait(_TICK_S)
            notices, dropped = self.outbox.waiting(destination.key)
            if not (notices if closing else limit.is_due(notices, time.monotonic())):
                continue
            title, body = message_of(self._name, notices, dropped)
            was_failing = limit.failing_since_s is not None
            if failure := destination.send(title, body):
                limit.failed(time.monotonic())
                if not was_failing:
                    self._tell(f"A notice could not go to {destination.label}: {failure}. It is kept.")
            else:
                self.outbox.delivered(destination.key, len(notices) + dropped)
                limit.sent(notices, time.monotonic())
                _log.info("Sent to %s: %s.", destination.label, title)
                if was_failing:
                    self._tell(f"Notices reach {destination.label} again.")

    def _tell(self, message: str) -> None:
        _log.warning("%s", message)
        self._say(message)


def send_waiting(config: Config, say: Callable[[str], None]) -> bool:
    """Sends the notices that earlier commands left unsent. Returns whether all of them went."""
    with Sender(config, say, turn_s=0) as rig, Sender(config, say, nightly=True, turn_s=0) as nightly:
        pass
    return rig.all_sent and nightly.all_sent
