"""Seeded random histories of three rigs and a plant, beside a plain model of what each store should hold.

Every measured test has a stress of its own, by which the model knows it wherever it goes.
"""

import itertools
import random
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
from sqlalchemy import select

from tester.errors import BadInput
from tester.record import mending
from tester.record.entries import Outcome, Reading, Reason, Result
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.record.store import Cursor, open_store, schema
from tester.record.store.backup import back_up
from tester.record.store.conflicts import sync_warnings
from tester.record.store.current import CURRENT, EVERY_TEST
from tester.record.store.marks import marks_of, news_between, store_identity
from tester.record.store.restore import restore
from tester.record.store.sync import Sync
from tester.record.store.verify import verify
from tester.study.reports.provenance import EarlierReport
from tests.tester.record.store.bench_rig import BREAK, PASS, TRACE, BenchRig

SIGNED = ("Ann", "By chance")
EPISODES = 9
WEIGHTS = {
    "run": 3,
    "run back_up": 2,
    "restore": 1,
    "back_up run sync restore run": 3,
    "run nightly restore run run nightly": 1,
    "copy run": 2,
    "correct": 4,
    "import_": 2,
    "sync": 2,
    "sync settle": 1,
    "nightly": 1,
}


@dataclass
class Place:
    """A store, with what the model says it holds and what its nightly reports have told."""

    store: object
    rig: str = ""
    holds: set = field(default_factory=set)
    backups: list = field(default_factory=list)
    report: EarlierReport | None = None
    told: set = field(default_factory=set)


class Lab:
    """The stores stay open from one history to the next, which saves compiling their queries again."""

    def __init__(self, folder, plant=None):
        self.folder, self.counts = folder, Counter()
        open_store(folder / "empty", create=True).close()
        self.stores = [open_store(folder / f"rig-{n}.sqlite", create=True) for n in (1, 2, 3)]
        self.plant = open_store(plant or folder / "plant.sqlite", create=True)
        self.plant_url = str(plant or self.plant.name)

    def close(self):
        for store in (*self.stores, self.plant):
            store.close()

    def put(self, file, store):
        store.close()
        shutil.copyfile(file, store.database.path)

    def play(self, seed):
        for store in (*self.stores, self.plant):
            if store.database.path:
                self.put(self.folder / "empty", store)
            else:
                with store.database.write() as connection:
                    for table in reversed(schema.metadata.sorted_tables):
                        connection.execute(table.delete())
        for pattern in ("backup-*", "*.replaced", "*.history"):
            for file in self.folder.glob(pattern):
                file.unlink()
        history = History(self, seed)
        try:
            history.play()
        except Exception as error:
            error.add_note(f"Seed {seed}: {', '.join(history.steps)}")
            raise


class History:
    def __init__(self, lab, seed):
        self.lab, self.chance, self.steps = lab, random.Random(seed), []
        self.rigs = [Place(store, f"rig-{n}") for n, store in enumerate(lab.stores, start=1)]
        self.plant = Place(lab.plant)
        self.stresses, self.names = itertools.count(100.0), itertools.count()
        self.breaks, self.imported = set(), set()
        self.discarded = set()
        """By a person's decision, anywhere."""
        self.kept_apart = False
        self.files = [[self.reading() for _ in range(3)] for _ in range(2)]

    def play(self):
        self.run(self.rigs[0])
        self.back_up(self.rigs[0])
        for episode in self.chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=EPISODES):
            place = self.chance.choices(self.rigs, (4, 2, 1))[0]
            for step in episode.split():
                self.steps.append(f"{step} {self.rigs.index(place) + 1}")
                getattr(self, step)(place)
        for place in self.rigs:
            if place.holds - self.plant.holds:
                self.sync(place)
        if self.chance.random() < 0.3:
            self.settle(self.plant)
        self.nightly(self.plant)
        forks = [fork.message for fork in self.plant.store.forks()]
        assert verify(self.plant.store.database).problems == forks
        self.lab.counts.update(histories=1, with_forks=bool(forks), tests=len(self.plant.holds))

    def reading(self):
        reading = replace(self.chance.choice((PASS, PASS, BREAK)), stress_mpa=next(self.stresses))
        if reading.outcome == Outcome.BREAK:
            self.breaks.add(reading.stress_mpa)
        return reading

    def run(self, place):
        reel = self.chance.choice((*[f"{place.rig} A"] * 4, f"{place.rig} B", "anyone's"))
        rig = BenchRig(place.store, reel, place.rig)
        if rig.recorder.progress().unfinished:
            rig.recorder.complete(Result(Reading(Outcome.VOID, Reason.INTERRUPTED), False))
        for _ in range(self.chance.randint(1, 4)):
            rig.intend()
            if self.chance.random() < 0.1:
                self.back_up(place)
            if self.chance.random() < 0.1:
                self.lab.counts["kills"] += 1
                return
            reading = self.reading()
            rig.recorder.complete(Result(reading, reading.outcome == Outcome.BREAK, 0.0, TRACE))
            place.holds.add(reading.stress_mpa)

    def back_up(self, place):
        back_up(place.store.database, file := self.lab.folder / f"backup-{next(self.names)}")
        place.backups.append((file, set(place.holds)))

    def restore(self, place):
        if not place.backups:
            return
        file, held = self.chance.choice([*place.backups, *place.backups[-1:] * 2])
        self.lab.counts["restores"] += 1
        if self.chance.random() < 0.9:
            self.lab.put(file, place.store)
            place.holds = set(held)
            return
        place.store.close()
        with suppress(BadInput):  # The plant may know nothing of this store yet.
            restore(place.store.name, file, self.lab.plant_url)
            place.holds = set(recorded(place.store))
            assert held <= place.holds <= held | self.plant.holds
            warned = " ".join(sync_warnings(place.store.database, self.plant.store.database))
            assert "history has a fork" not in warned

    def copy(self, place):
        other = self.chance.choice([each for each in self.rigs if each is not place])
        place.store.close()
        self.lab.put(place.store.database.path, other.store)
        other.holds, other.rig = set(place.holds), self.chance.choice((place.rig, other.rig))

    def correct(self, place):
        store, chance = place.store, self.chance
        if not (tests := store.tests()):
            return
        test, other = chance.choice(tests), chance.choice(tests)
        some = mending.Choice(test.reel, first=test.number, last=test.number + chance.randint(0, 2))
        before = counted(store)
        with suppress(BadInput):
            match kind := chance.choice(("label", "void", "rename", "merge", "move", "withdraw")):
                case "label":
                    store.correct(test.reel, test.number, *SIGNED, mode="")
                case "void":
                    mending.void_tests(store, some, *SIGNED)
                case "rename":
                    mending.rename_reel(store, test.reel, f"name {next(self.names)}", *SIGNED)
                case "merge":
                    mending.merge_reels(store, test.reel, other.reel, *SIGNED)
                case "move":
                    mending.move_tests(store, some, chance.choice((other.reel, "moved")), *SIGNED)
                case "withdraw":
                    mending.withdraw_import(store, "0.csv", *SIGNED)
            self.lab.counts["corrections"] += 1
        if kind == "void":
            self.discarded |= {each.original.stress_mpa for each in store.tests() if each.corrections}
            self.discarded |= {stress for stress, row in rows(store).items() if row.outcome == Outcome.VOID}
        elif kind == "withdraw":
            self.discarded |= {each.stress_mpa for each in self.files[0]}
        else:
            assert counted(store) == before

    def import_(self, place):
        readings = self.files[number := self.chance.randrange(2)]
        unknown = dict.fromkeys(("ramp_top_mpa", "load_rate_mpa_s", "position_m"), np.full(3, np.nan))
        results = Results(
            (Batch(f"file {number}"),),
            (),
            batch=np.zeros(3, np.int32),
            outcome=np.array([OUTCOME_CODES[each.outcome] for each in readings], np.int8),
            count=np.ones(3, np.int64),
            stress_mpa=np.array([each.stress_mpa for each in readings]),
            gauge_length_m=np.full(3, 20.0),
            mode=np.full(3, -1, np.int16),
            unmeasured_break=np.zeros(3, bool),
            **unknown,
        )
        place.store.add_results(results, source=f"{number}.csv", digest=f"bytes{number}:tests{number}:")
        place.holds |= set(results.stress_mpa)
        self.imported |= set(results.stress_mpa)

    def sync(self, place):
        plant = self.plant.store

        def interrupt(done, total):
            if self.chance.random() < 0.1:
                raise KeyboardInterrupt

        try:
            Sync(place.store.database, plant.database).run(interrupt)
        except KeyboardInterrupt:
            assert max(counted(plant).values(), default=1) == 1
            Sync(place.store.database, plant.database).run()
        known = {fork.message for fork in plant.forks()}
        said = sync_warnings(place.store.database, plant.database)
        self.plant.holds |= place.holds
        named = self.check_plant()
        if named & place.holds:
            assert known.intersection(said)

    def check_plant(self):
        """Returns the tests that do not count, and that a fork names."""
        plant = self.plant.store
        held, counts, found = recorded(plant), counted(plant), rows(plant)
        assert set(held) == self.plant.holds
        assert all(times == 1 for stress, times in held.items() if stress not in self.imported)
        assert max(counts.values(), default=1) == 1
        branches = [branch for fork in plant.forks() for branch in fork.branches]
        named = self.plant.holds - set(counts) - self.discarded
        for row in map(found.get, named):
            assert any(each.run_id == row.run and each.first <= row.number <= each.last for each in branches)
        numbers = Counter(
            (row.reel_key, row.recorded_number) for row in found.values() if row.counted and not row.digest
        )
        assert self.kept_apart or max(numbers.values(), default=1) == 1
        return named

    def settle(self, place):
        plant = self.plant.store
        for fork in plant.forks()[:1]:
            named, size = self.check_plant(), len(plant.results())
            keep = self.chance.choice((*mending.KEEP_WORDS, fork.branches[0].run_id))
            before = set(counted(plant))
            mending.settle_fork(plant, fork.reel, keep, *SIGNED)
            self.lab.counts["settled"] += 1
            if keep == "all":
                self.kept_apart = True
                assert set(counted(plant)) >= before
                assert len(plant.results()) > size
            else:
                self.discarded |= (named | before) - set(counted(plant))
                assert len(plant.results()) == size
            assert keep not in mending.KEEP_WORDS or not plant.forks(fork.reel)
            self.check_plant()

    def nightly(self, place):
        for each in {id(each): each for each in (place, self.plant)}.values():
            with each.store.snapshot() as view:
                since = Cursor()
                with suppress(BadInput):
                    since = each.report.progress(view).since if each.report else since
                results, forks = view.results(), view.forks()
                first_new = len(results) - news_between(view, since, view.cursor(), len(results)).rows
                then = SimpleNamespace(store_id=store_identity(view), seen=marks_of(view))
            assert Counter(results.stress_mpa[~np.isnan(results.stress_mpa)]) == counted(each.store)
            each.report = EarlierReport.model_construct(provenance=then)
            each.told |= set(results.stress_mpa[first_new:])
            each.told |= {stress for fork in forks for stress in fork.breaks_not_counted_mpa}
            assert (self.breaks & each.holds) - self.discarded <= each.told


def recorded(store):
    query = select(schema.tests.c.stress_mpa).join(schema.runs).where(~schema.runs.c.staged)
    with store.connection() as connection:
        return Counter(filter(None, connection.scalars(query)))


def counted(store):
    with store.connection() as connection:
        return Counter(filter(None, connection.scalars(_COUNTED)))


_COUNTED = select(CURRENT.c.stress_mpa)
_ROWS = (
    select(
        *(EVERY_TEST.c[name] for name in ("number", "recorded_number", "outcome", "counted")),
        schema.tests.c.stress_mpa,
        schema.runs.c.uuid.label("run"),
        schema.runs.c.reel_id.label("reel_key"),
        schema.runs.c.digest,
    )
    .join_from(EVERY_TEST, schema.tests, schema.tests.c.id == EVERY_TEST.c.id)
    .join(schema.runs, schema.runs.c.id == schema.tests.c.run_id)
)


def rows(store):
    with store.connection() as connection:
        return {row.stress_mpa: row for row in connection.execute(_ROWS) if row.stress_mpa}
