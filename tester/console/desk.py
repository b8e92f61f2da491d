"""What the server has with or without a rig: the config and the store."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from tester.record.correcting import Corrected
from tester.record.entries import Event
from tester.record.store import Store, open_store
from tester.settings.config import Config

_log = logging.getLogger(__name__)


class Desk:
    """The server without a rig: it serves History and Analysis.

    `Station` adds a rig. Any thread may call it.
    """

    store: Store

    def __init__(self, config: Config) -> None:
        self.config = config
        self.revision = 0
        """Rises whenever this server adds to the store."""

    @property
    def reel_under_test(self) -> str | None:
        """The reel that this server's own rig is testing."""
        return None

    def corrected(self, done: Corrected, corrected_reels: Sequence[str] = ()) -> None:
        """Called after a correction. The `corrected_reels` may have other names or settings now."""
        self.recorded()

    def note(self, kind: str, message: str) -> None:
        _log.info("%s: %s", kind, message)
        self.store.note(self.config.rig.name, Event(datetime.now(UTC), kind, message))
        self.recorded()

    def recorded(self) -> None:
        """Called after this server has added to the store."""
        self.revision += 1


@contextlib.contextmanager
def open_desk(config: Config, say: Callable[[str], None]) -> Iterator[Desk]:
    """Opens a server with no rig. A file that does not exist becomes an empty store, to import into."""
    is_file = "://" not in config.db
    is_new = is_file and not Path(config.db).exists()
    is_archived = is_file and not is_new and not os.access(config.db, os.W_OK)
    desk = Desk(config)
    with open_store(config.db, write=not is_archived, create=is_new) as desk.store:
        if is_new:
            say(f"{config.db} did not exist, so it is a new, empty store.")
        yield desk


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.station
    return desk


TheDesk = Annotated[Desk, Depends(_desk)]
