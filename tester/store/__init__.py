"""The record of every test: SQLite beside a rig, PostgreSQL for a plant."""

from tester.store.corrections import Correction
from tester.store.current import EXPORT_COLUMNS, Cursor
from tester.store.history import StoredEvent, StoredReel, StoredRun
from tester.store.recording import NewRun
from tester.store.sqlite_file import is_store
from tester.store.store import Store, open_store
from tester.store.stored_tests import StoredTest

__all__ = [
    "EXPORT_COLUMNS",
    "Correction",
    "Cursor",
    "NewRun",
    "Store",
    "StoredEvent",
    "StoredReel",
    "StoredRun",
    "StoredTest",
    "is_store",
    "open_store",
]
