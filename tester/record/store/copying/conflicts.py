"""What a store and the database that it was synced to disagree about."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from sqlalchemy import Connection, Row, func, select

from tester.messages import Input, Message, Remedy
from tester.record.entries import Event
from tester.record.store.checking.bad_checksums import name_of_test
from tester.record.store.correcting.bulk_corrections import BulkKind, log_in_force
from tester.record.store.correcting.corrected_ranges import EXTENTS, replay_bulk_corrections
from tester.record.store.correcting.duplicate_imports import TwoVersions, edited_after_a_restore
from tester.record.store.correcting.forks import FORK, list_forks
from tester.record.store.opening.database import Database
from tester.record.store.reading.current import CURRENT, on_reels
from tester.record.store.schema import events, reels, reports, rigs, runs, tests
from tester.record.store.writing.adding import add_event
from tester.record.store.writing.reels import IN_USE, reel_names
from tester.record.store.writing.rigs import rig_names

_NAMES_LISTED = 3
_BY_A_RIG = (
    EXTENTS.add_columns(rigs.c.uuid.label("rig"), rigs.c.name, runs.c.rig_id.label("rig_key"))
    .join_from(runs, rigs)
    .where(runs.c.digest.is_(None))
)


def sync_warnings(source: Database, target: Database) -> list[str]:
    """Warnings about what the two stores disagree on.

    A rig whose history has forked also gets an alarm in the target, once for each run that shows it.
    """
    # The target first: a rig may add to the source, and another sync copy that, in between.
    with target.read() as there:
        theirs, settled = there.execute(_BY_A_RIG).all(), _settled_runs(there)
        with source.read() as here:
            ours = {run.uuid: run for run in here.execute(_BY_A_RIG)}
            own = {table: set(here.scalars(select(table.c.uuid))) for table in (rigs, reels, reports)}
            names = set(reel_names(here))
        lacking = defaultdict(list)
        for run in theirs:
            held = (ours[run.uuid].last or 0) if run.uuid in ours else 0
            if run.rig in own[rigs] and (run.last or 0) > held and run.uuid not in settled:
                lacking[run.rig].append((run, _count_after(there, run, held)))
        forks = list_forks(there)
        names |= set(there.scalars(select(reels.c.name).where(reels.c.uuid.in_(own[reels]))))
        warnings = [fork.message for fork in forks if fork.reel in names]
        edited = list(edited_after_a_restore(there, replay_bulk_corrections(there)))
        warnings += [_two_versions(each) for each in edited if each.later.name in names]
        explained = {fork.reel for fork in forks} | {each.later.name for each in edited}
        warnings += _shared_names(there, own[rigs], own[reels], explained)
        warnings += _issued_twice(there, own[reports])
    return [_fork_warning(target, found) for found in lacking.values()] + warnings


def overruled_warnings(target: Database, keys: Collection[int]) -> list[str]:
    """A warning that names the tests which were corrected both here and in the other store."""
    if not keys:
        return []
    with target.read() as connection:
        named = "; ".join(name_of_test(connection, key) for key in islice(keys, _NAMES_LISTED))
    return [
        Message(
            f"Tests that were corrected in two places: {len(keys):,} ({named}). ",
            "The correction that was copied just now counts. ",
            Remedy("See both", "status", (Input("reel"),)),
            ".",
        )
    ]


def _two_versions(found: TwoVersions) -> Message:
    return Message(
        f"Reel {found.later.name!r} was imported in two versions: from {found.earlier.source!r}, and after a "
        f"restore from {found.later.source!r}. Their {len(found.equal):,} equal rows count once, but "
        "the rows that differ count in both versions. In the plant's database, ",
        Remedy("withdraw the earlier import", "correct", (Input("withdraw", found.earlier.uuid[:8]),)),
        ".",
    )


def _settled_runs(connection: Connection) -> set[str]:
    return {run for row in log_in_force(connection, BulkKind.SETTLE) for run in row.effects["runs"]}


def _count_after(connection: Connection, run: Row[Any], number: int) -> int:
    query = select(func.count()).where(tests.c.run_id == run.id, tests.c.number > number)
    return connection.execute(query).scalar_one()


def _fork_warning(target: Database, lacking: list[tuple[Row[Any], int]]) -> str:
    latest = lacking[-1][0]
    message = Message(
        f"Another store has rigs of the same name: {latest.name!r}. That rig's history has a fork: "
        f"{sum(count for _, count in lacking):,} of its tests there are missing here. "
        "If this store was restored from a backup, ",
        Remedy("take them back from the plant's database", "restore", (Input("plant"),)),
        ". If there are two rigs, give each its own name in its config, and ",
        Remedy("accept their earlier runs", "settle", (Input("rig"),)),
        ".",
    )
    uuid = str(uuid5(NAMESPACE_OID, f"{FORK}:{latest.uuid}"))
    with target.write() as connection:
        if connection.scalar(select(events.c.id).where(events.c.uuid == uuid)) is None:
            said = Message(
                f"The history of rig {latest.name!r} has a fork: a restored or copied store was synced that "
                "lacks some of its tests. ",
                Remedy("Sync that store again", "sync"),
                " to see what to do.",
            )
            alarm = Event(datetime.now(UTC), FORK, said, alarm=True)
            add_event(connection, alarm, uuid=uuid, rig_id=latest.rig_key)
    return message


def _shared_names(
    connection: Connection, own_rigs: set[str], own_reels: set[str], explained: set[str]
) -> Iterator[str]:
    in_use = set(rig_names(connection))
    if shared := _shared(connection.execute(select(rigs.c.uuid, rigs.c.name)).all(), own_rigs) & in_use:
        yield _same_name(
            "rigs", shared, "Reports take them for one rig: give each rig its own name in its config."
        )
    named = connection.execute(select(reels.c.uuid, reels.c.name).where(IN_USE)).all()
    if shared := {
        name for name in _shared(named, own_reels) - explained if _has_a_number_twice(connection, name)
    }:
        remedy = Message(
            "Reports take them for one reel. If they are not, ",
            Remedy("rename one", "correct", (Input("rename"),)),
            ".",
        )
        yield _same_name("reels", shared, remedy)


def _issued_twice(connection: Connection, own: set[str]) -> Iterator[str]:
    issued = connection.execute(select(*reports.c["uuid", "number", "revision"]))
    if shared := _shared([(uuid, (number, revision)) for uuid, number, revision in issued], own):
        remedy = "Both are kept. Issue reports from one store, or give each store its own series of numbers."
        yield _same_name("reports", {number for number, _ in shared}, remedy)


def _shared(named: Any, own: set[str]) -> set[Any]:
    uses = Counter(name for _, name in named)
    return {name for uuid, name in named if uuid in own and uses[name] > 1}


def _has_a_number_twice(connection: Connection, reel: str) -> bool:
    """Whether two counted tests share a number. If not, the second reel only repeats the first."""
    twice = select(func.count() > func.count(CURRENT.c.number.distinct())).where(on_reels(CURRENT, [reel]))
    return bool(connection.scalar(twice))


def _same_name(what: str, shared: set[str], remedy: str) -> str:
    listed = ", ".join(map(repr, sorted(shared)[:_NAMES_LISTED])) + " and more" * (
        len(shared) > _NAMES_LISTED
    )
    return f"Another store has {what} of the same name: {listed}. " + remedy
