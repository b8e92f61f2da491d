"""Finds the stored rows that a broker has not had. Bookmarks in the store keep the place after a restart."""

import time
from collections.abc import Iterator
from contextlib import suppress

from tester.errors import CouldNotDo
from tester.outreach.mqtt import messages
from tester.outreach.mqtt.echoes import Echoes
from tester.record.store import Store

_PAGE = 10
"""Small, so that a rig in this process never waits long for the interpreter."""
_SETTLING_S = 10.0
LEAVES = ("alarm", "test", "correction", "mending")


class StoreFeed:
    """The messages still to send to one broker.

    A broker that dies may lose what it has just acknowledged, so the bookmarks stay behind what was sent.
    """

    def __init__(self, store: Store, rig: str, broker: str) -> None:
        self._store, self._rig = store, rig
        self._names = {leaf: f"mqtt {broker} {messages.topic(rig, leaf)}" for leaf in LEAVES}
        if store.bookmark(self._names["alarm"]) is None:
            # A new broker gets every test, but no old alarms: they would call people for nothing.
            store.set_bookmark(self._names["alarm"], store.cursor().event)
        self._kept = {leaf: store.bookmark(name) or 0 for leaf, name in self._names.items()}
        self.rewind()

    def rewind(self) -> None:
        """For a new connection: go back to the bookmarks."""
        self._sent, self._settling = dict(self._kept), dict(self._kept)
        self.echoes = {leaf: Echoes() for leaf in LEAVES}
        self._settling_since_s = time.monotonic()

    def pages(self) -> Iterator[tuple[str, list[messages.Fields]]]:
        """The next page for each topic that has one. A page counts as sent when the next is asked for."""
        for leaf in LEAVES:
            if self.echoes[leaf].worth_repeating:
                self._sent[leaf], self.echoes[leaf] = self._confirmed()[leaf], Echoes()
            page, cursor = self._page(leaf, self._sent[leaf])
            if cursor > self._sent[leaf]:
                for fields in page:
                    self.echoes[leaf].expect(messages.payload(fields).encode(), self._sent[leaf])
                yield leaf, page
                self._sent[leaf] = cursor

    def settle(self) -> None:
        """While connected: move the bookmarks to what the broker has held for a while."""
        if time.monotonic() - self._settling_since_s > _SETTLING_S:
            self._keep(self._settling)
            self._settling, self._settling_since_s = self._confirmed(), time.monotonic()

    def close(self) -> None:
        """Moves the bookmarks to all that came back. Call it after a clean disconnection."""
        self._keep(self._confirmed())

    def _confirmed(self) -> dict[str, int]:
        return {leaf: self.echoes[leaf].confirmed(sent) for leaf, sent in self._sent.items()}

    def _page(self, leaf: str, after: int) -> tuple[list[messages.Fields], int]:
        """A topic's next messages, and the cursor of the last row looked at, which may be another rig's."""
        store, rig = self._store, self._rig
        if leaf == "test":
            end = store.cursor().test
            tests = store.tests(from_rig=rig, after=after, before=end + 1, limit=_PAGE)
            return list(map(messages.of_test, tests)), tests[-1].cursor if tests else end
        if leaf == "alarm":
            alarms = store.events(alarms=True, after=after, limit=_PAGE)
            ours = [messages.of_alarm(alarm) for alarm in alarms if alarm.rig == rig]
            return ours, alarms[-1].cursor if alarms else after
        if leaf == "mending":
            bulk_corrections = store.bulk_corrections(after=after, limit=_PAGE)
            ours = [
                messages.of_bulk_correction(rig, bulk_correction)
                for bulk_correction in bulk_corrections
                if rig in bulk_correction.rigs
            ]
            return ours, bulk_corrections[-1].cursor if bulk_corrections else after
        corrections = store.corrections(after=after, limit=_PAGE)
        ours = [messages.of_correction(correction) for correction in corrections if correction.rig == rig]
        return ours, corrections[-1].cursor if corrections else after

    def _keep(self, cursors: dict[str, int]) -> None:
        for leaf, cursor in cursors.items():
            if cursor != self._kept[leaf]:
                self._kept[leaf] = cursor
                with suppress(CouldNotDo):  # A bookmark that is behind costs only repeats.
                    self._store.set_bookmark(self._names[leaf], cursor)
