"""Locks that allow one process for each rig, and one rig for each store.

They are freed however a process ends.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from tester.errors import CouldNotDo
from tester.record.machine_lock import Held, machine_lock
from tester.settings.config import Config

_BORROWING_S = 4.0
"""An idle console releases the instruments within this time, even while it retries one that does not answer.
"""


@contextlib.contextmanager
def rig_lock(config: Config, *, simulated: bool = False) -> Iterator[None]:
    """The lock for testing fiber. It covers the store and each instrument, even against another config."""
    with store_lock(config), contextlib.nullcontext() if simulated else instruments_lock(config):
        yield


def store_lock(config: Config) -> contextlib.AbstractContextManager[None]:
    """The lock that lets only one rig write tests to this store."""
    return _held(f"the store {config.db}", _store_name(config.db))


@contextlib.contextmanager
def instruments_lock(config: Config, wait_s: float = 0.0) -> Iterator[None]:
    """The lock on each of the config's instruments."""
    with contextlib.ExitStack() as held:
        # A plug-in's device may have no address.
        held.enter_context(_held("its instruments", f"instruments of {_store_name(config.db)}", wait_s))
        for address in sorted(config.instruments.addresses()) if config.instruments else ():
            held.enter_context(_held(f"the instrument at {address}", address))
        yield


@contextlib.contextmanager
def borrowed_rig(config: Config) -> Iterator[None]:
    """Lock only the instruments, for a check or a calibration. An idle console releases them meanwhile."""
    with (
        _held("its instruments", _request_lock_name(config), _BORROWING_S),
        instruments_lock(config, _BORROWING_S),
    ):
        yield


def instruments_are_wanted(config: Config) -> bool:
    """Whether another process is waiting in `borrowed_rig`, or is inside it."""
    try:
        with machine_lock(_request_lock_name(config)):
            return False
    except Held:
        return True


@contextlib.contextmanager
def _held(what: str, name: str, wait_s: float = 0.0) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(machine_lock(name, wait_s))
        except Held:
            raise CouldNotDo(
                f"Another llt process is already driving this rig: it holds {what}. Stop that one first."
            ) from None
        yield


def _request_lock_name(config: Config) -> str:
    return f"wish for the instruments of {_store_name(config.db)}"


def _store_name(db: str) -> str:
    return db if "://" in db and not db.startswith("sqlite") else str(Path(db.split(":///")[-1]).resolve())
