"""The rig's store, for commands that must not create one."""

import contextlib
from pathlib import Path

from tester.record.store import Store, open_store
from tester.settings.config import Config


def store_if_any(config: Config, *, write: bool = False) -> contextlib.AbstractContextManager[Store | None]:
    """Open the config's store, or give None if it does not exist yet."""
    if "://" in config.db or Path(config.db).exists():
        return open_store(config.db, write=write)
    return contextlib.nullcontext()
