"""The record of every test: SQLite beside a rig, PostgreSQL for a plant."""

from tester.record.store.correcting.bulk_corrections import BulkCorrection
from tester.record.store.correcting.corrections import Correction
from tester.record.store.correcting.forks import Fork
from tester.record.store.opening.sqlite_file import is_store
from tester.record.store.reading.current import EXPORT_COLUMNS, Cursor
from tester.record.store.reading.history import StoredEvent, StoredReel, StoredRun
from tester.record.store.reading.lookup import StoredTest
from tester.record.store.store import Store, open_store
from tester.record.store.writing.recording import NewRun

__all__ = [
    "EXPORT_COLUMNS",
    "BulkCorrection",
    "Correction",
    "Cursor",
    "Fork",
    "NewRun",
    "Store",
    "StoredEvent",
    "StoredReel",
    "StoredRun",
    "StoredTest",
    "is_store",
    "open_store",
]
