"""An open store: each call is one transaction, and any thread may make it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray
from sqlalchemy import Connection, select

from tester.record.calibrations import in_force
from tester.record.entries import Calibration, Event, Outcome, Reading, Reason, Recorder, ReelProgress
from tester.record.result_columns import Period, Results
from tester.record.store import schema
from tester.record.store.copying.restore_detector import RestoreDetector
from tester.record.store.correcting.bulk_corrections import BulkCorrection, page_of_bulk_corrections
from tester.record.store.correcting.corrections import Correction, page_of_corrections
from tester.record.store.correcting.corrector import correct
from tester.record.store.correcting.forks import Fork, list_forks
from tester.record.store.opening.connecting import open_database
from tester.record.store.opening.database import Database
from tester.record.store.opening.sqlite_file import network_share_warning
from tester.record.store.reading import history
from tester.record.store.reading import lookup as stored_tests
from tester.record.store.reading.columns import load_results
from tester.record.store.reading.current import Cursor, cursor_now
from tester.record.store.reading.history import StoredEvent, StoredReel, StoredRun
from tester.record.store.reading.lookup import StoredTest
from tester.record.store.reading.paging import Page
from tester.record.store.writing import bulk, people, recording, reels, rigs
from tester.record.tags import Tags


def open_store(db: str | Path, *, write: bool = False, create: bool = False) -> "Store":
    """Opens the store at a path or a URL. `create` implies `write`.

    An older format is backed up and migrated.
    """
    return Store(open_database(db, write=write or create, create=create))


class Store:
    """An open store of tests.

    Methods that return lists take `after` and `before` (cursors), `limit` and `newest_first`. By default they
    return everything, the oldest first.
    """

    def __init__(self, database: Database) -> None:
        self.database = database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.engine.dispose()

    @property
    def name(self) -> str:
        """Its path, or its URL without the password."""
        return self.database.name

    def warnings(self, onto_reels: Iterable[str] = ()) -> list[str]:
        """What a command that writes should say at its start."""
        found = [network_share_warning(self.database.path) if self.database.path else None]
        found.append(RestoreDetector(replace(self.database, held=None)).vanished())
        if names := list(onto_reels):
            with self.database.read() as connection:
                found.append(reels.similar_name_warning(connection, names))
        return [warning for warning in found if warning]

    def connection(self) -> AbstractContextManager[Connection]:
        """A consistent view, for queries over `schema` and `current`."""
        return self.database.read()

    @contextmanager
    def snapshot(self) -> Iterator["Store"]:
        """The store at one instant, for one thread, while writers go on."""
        with self.database.read() as connection:
            cursor_now(connection)  # The first read fixes the instant.
            yield Store(self.database.within(connection, writable=False))

    @contextmanager
    def transaction(self) -> Iterator["Store"]:
        """Groups several writes, so that all or none are stored. A rig waits meanwhile, so compute first."""
        with self.database.write() as connection:
            yield Store(self.database.within(connection, writable=True))

    # Recording

    def begin_run(self, run: recording.NewRun) -> Recorder:
        """Adds a run, and returns the recorder that takes its tests."""
        return recording.RunRecorder(self.database, run)

    def note(self, rig: str, event: Event, reel: str | None = None) -> None:
        """Stores an event outside any run.

        With `reel`, it follows that reel's last test, if the reel has a run.
        """
        with self.database.write() as connection:
            recording.note(connection, rig, event, reel)

    def change_shift(self, rig: str, operator: str) -> None:
        """Records who has taken over the rig.

        A run under way, in any process, names them from its next length.
        """
        with self.database.write() as connection:
            people.change_shift(connection, rig, operator)

    def acknowledge(self, event_id: str, who: str) -> None:
        """Acknowledges an alarm. Only the first acknowledgement is kept."""
        with self.database.write() as connection:
            people.acknowledge(connection, event_id, who)

    def add_calibration(self, rig: str, calibration: Calibration) -> Calibration:
        with self.database.write() as connection:
            return rigs.add_calibration(connection, rig, calibration)

    def add_results(
        self,
        results: Results,
        *,
        source: str,
        digest: str,
        settings: Mapping[str, Any] | None = None,
        more: Mapping[str, NDArray[Any]] | None = None,
    ) -> bool:
        """Adds all of the tests or none. Returns False, and adds nothing, if `digest` is there already.

        A rig that writes meanwhile waits for one step at a time, outside `transaction`.
        A batch with no reel goes on one named `source`. `more` gives further columns of `schema.tests`:
        floats with NaN, datetime64 in UTC with NaT, or for `reason` objects that are a str or None.
        """
        return bulk.BulkLoad(self.database, source, digest, settings or {}).add(results, more or {})

    def correct(
        self,
        reel: str,
        number: int,
        who: str,
        why: str,
        *,
        outcome: Outcome | None = None,
        reason: Reason | None = None,
        mode: str | None = None,
        reading: Reading | None = None,
        calibration_id: str | None = None,
        rig: str | None = None,
        run: str | None = None,
    ) -> StoredTest:
        """Reclassify (`outcome`, `reason`), label the flaw (`mode`), or add a new `reading`.

        A `reason` alone suspends the test, or leaves it void if it has no stress.
        With nothing to change, `why` is kept as a note.
        """
        with self.database.write() as connection:
            test = stored_tests.find_test(connection, reel, number, rig, run)
            given: dict[str, Any] = {"outcome": outcome, "reason": reason, "mode": mode, "reading": reading}
            return correct(
                connection, test, reels.signature(who, why), calibration_id=calibration_id, **given
            )

    def set_bookmark(self, name: str, value: int) -> None:
        with self.database.write() as connection:
            connection.execute(schema.bookmarks.delete().where(schema.bookmarks.c.name == name))
            connection.execute(schema.bookmarks.insert().values(name=name, value=value))

    # Reading

    def bookmark(self, name: str) -> int | None:
        """A cursor that a reader saved with `set_bookmark`, to continue after a restart."""
        with self.database.read() as connection:
            query = select(schema.bookmarks.c.value).where(schema.bookmarks.c.name == name)
            value: int | None = connection.scalar(query)
        return value

    def cursor(self) -> Cursor:
        """How far the record has come now."""
        with self.database.read() as connection:
            return cursor_now(connection)

    def results(
        self,
        reels: Sequence[str] = (),
        *,
        tags: Tags = (),
        as_of: Cursor | None = None,
        extras: Sequence[str] = (),
        period: Period = (None, None),
    ) -> Results:
        """The tests as arrays, in the order of storing, with corrections applied.

        `as_of` leaves out what came later. `tags` chooses the reels that have all of them. `extras` names
        further columns of numbers.
        """
        chosen = self.reels_tagged(tags, reels) if tags else reels
        with self.database.read() as connection:
            return load_results(connection, chosen, as_of, extras, period)

    def reel_labels(self) -> list[dict[str, str]]:
        """Each reel's "reel", "lot", "fiber-type" and tags, where it has them. No test is read."""
        with self.database.read() as connection:
            return reels.labels(connection)

    def reels_tagged(self, tags: Tags, among: Sequence[str] = ()) -> list[str]:
        """The names of the reels that have all of these tags. Raises BadInput if none has."""
        with self.database.read() as connection:
            return reels.reels_tagged(connection, tags, among)

    def reel_progress(self, reel: str) -> ReelProgress:
        with self.database.read() as connection:
            return recording.reel_progress(connection, reel)

    def rigs(self) -> list[str]:
        with self.database.read() as connection:
            return rigs.rig_names(connection)

    def calibration(self, id: str) -> Calibration:
        with self.database.read() as connection:
            return rigs.find_calibration(connection, id)

    def calibrations(self, rig: str) -> list[Calibration]:
        with self.database.read() as connection:
            return rigs.calibrations_of(connection, rig)

    def calibration_in_force(self, rig: str, *, simulated: bool = False) -> Calibration | None:
        """The rig's latest calibration by date.

        Only a `simulated` or emulated rig may use the simulator's.
        """
        return in_force(self.calibrations(rig), simulated=simulated)

    def test(self, reel: str, number: int, *, rig: str | None = None) -> StoredTest:
        with self.database.read() as connection:
            return stored_tests.find_test(connection, reel, number, rig)

    def trace(self, reel: str, number: int, *, rig: str | None = None) -> bytes | None:
        with self.database.read() as connection:
            return stored_tests.trace_of(connection, stored_tests.find_test(connection, reel, number, rig))

    def trace_of(self, test: StoredTest) -> bytes | None:
        with self.database.read() as connection:
            return stored_tests.trace_of(connection, test)

    def tests(
        self,
        reel: str | None = None,
        *,
        outcome: Outcome | None = None,
        from_rig: str | None = None,
        **page: Any,
    ) -> list[StoredTest]:
        """A list of tests. `from_rig` chooses those that this rig recorded itself, and so no imports."""
        with self.database.read() as connection:
            return stored_tests.page_of_tests(connection, reel, outcome, from_rig, Page(**page))

    def corrections(self, reel: str | None = None, **page: Any) -> list[Correction]:
        """The corrections of single tests."""
        with self.database.read() as connection:
            return page_of_corrections(connection, reel, Page(**page))

    def bulk_corrections(self, reel: str | None = None, **page: Any) -> list[BulkCorrection]:
        """The corrections of reels, runs, imports and ranges of tests."""
        with self.database.read() as connection:
            return page_of_bulk_corrections(connection, reel, Page(**page))

    def forks(self, reel: str | None = None) -> list[Fork]:
        """The forks that nobody has settled."""
        with self.database.read() as connection:
            return list_forks(connection, reel)

    def reels(self, name: str | Sequence[str] | None = None) -> list[StoredReel]:
        """The reels of this name or these names; by default all."""
        with self.database.read() as connection:
            return history.list_reels(connection, [name] if isinstance(name, str) else name)

    def runs(self, reel: str | None = None, *, with_tests: bool = False, **page: Any) -> list[StoredRun]:
        with self.database.read() as connection:
            return history.page_of_runs(connection, reel, with_tests, Page(**page))

    def on_shift(self, rig: str) -> str | None:
        """The operator who last took over the rig."""
        with self.database.read() as connection:
            return people.on_shift(connection, rig)

    def operators(self, reel: str) -> list[str]:
        with self.database.read() as connection:
            return history.operators_of(connection, reel)

    def events(
        self,
        reel: str | None = None,
        *,
        alarms: bool = False,
        unacknowledged: bool = False,
        but: Sequence[str] = (),
        kinds: Sequence[str] = (),
        rig: str | None = None,
        **page: Any,
    ) -> list[StoredEvent]:
        """A list of events. `but` are kinds to leave out. `kinds`, if given, are the only ones to keep."""
        with self.database.read() as connection:
            return history.page_of_events(
                connection, reel, alarms, unacknowledged, but, kinds, rig, Page(**page)
            )
