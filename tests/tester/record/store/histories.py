"""Seeded random histories of three rigs and a plant, beside a plain model of what each store should hold.

Every measured test has a stress of its own, by which the model knows it wherever it goes.
Between the episodes come calibrations, undos and a lab's files, drawn by a generator of their own.
"""

import hashlib
import itertools
import random
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from sqlalchemy import select

from tester.errors import BadInput
from tester.record import correcting
from tester.record.entries import Calibration, Outcome, PulseResult, Reading, Reason
from tester.record.files.importing import FileToImport
from tester.record.files.questions import FileQuestion
from tester.record.imports.adding import IfAlike, import_into
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.record.store import Cursor, open_store, schema
from tester.record.store.checking.verify import verify
from tester.record.store.copying.backup import back_up
from tester.record.store.copying.conflicts import sync_warnings
from tester.record.store.copying.restore import restore
from tester.record.store.copying.sync import Sync
from tester.record.store.reading.current import CURRENT, EVERY_TEST
from tester.record.store.reading.marks import marks_of, news_between, store_identity
from tester.study.reports.provenance import EarlierReport
from tests.tester.record.store.bench_rig import BREAK, PASS, START, TRACE, BenchRig

SIGNED = ("Ann", "By chance")
EPISODES = 9
NOMINAL_MPA = 2450.0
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
SIDELINES = ("calibrate", "undo", "undo", "grow_file", "grow_file", "edit_file", "look_alikes")


@dataclass
class Place:
    """A store, with what the model says it holds and what its nightly reports have told."""

    store: object
    rig: str = ""
    holds: set = field(default_factory=set)
    backups: list = field(default_factory=list)
    report: EarlierReport | None = None
    told: set = field(default_factory=set)
    file: "LabFile | None" = None


@dataclass
class LabFile:
    """A file that people keep adding to, and sometimes edit."""

    name: str
    readings: list
    edited: bool = False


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

    def play(self, seed, *, sidelines=True):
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
        history = History(self, seed, sidelines)
        try:
            history.play()
        except Exception as error:
            error.add_note(f"Seed {seed}: {', '.join(history.steps)}")
            raise


class History:
    def __init__(self, lab, seed, sidelines):
        self.aside = random.Random(f"aside {seed}") if sidelines else None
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
                if self.aside and self.aside.random() < 0.35:
                    sideline = self.aside.choice(SIDELINES)
                    self.steps.append(f"{sideline} {self.rigs.index(place) + 1}")
                    getattr(self, sideline)(place)
        for place in self.rigs:
            if place.holds - self.plant.holds:
                self.sync(place)
        if self.chance.random() < 0.3:
            self.settle(self.plant)
        self.nightly(self.plant)
        forks = [fork.message for fork in self.plant.store.forks()]
        for place in (*self.rigs, self.plant):
            check_calibrations(place.store)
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
            rig.recorder.complete(PulseResult(Reading(Outcome.VOID, Reason.INTERRUPTED), False))
        for _ in range(self.chance.randint(1, 4)):
            rig.intend()
            if self.chance.random() < 0.1:
                self.back_up(place)
            if self.chance.random() < 0.1:
                self.lab.counts["kills"] += 1
                return
            reading = self.reading()
            rig.recorder.complete(PulseResult(reading, reading.outcome == Outcome.BREAK, 0.0, TRACE))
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
        some = correcting.ChosenTests(test.reel, first=test.number, last=test.number + chance.randint(0, 2))
        before = counted(store)
        with suppress(BadInput):
            match kind := chance.choice(("label", "void", "rename", "merge", "move", "withdraw")):
                case "label":
                    store.correct(test.reel, test.number, *SIGNED, mode="")
                case "void":
                    correcting.void_tests(store, some, *SIGNED)
                case "rename":
                    correcting.rename_reel(store, test.reel, f"name {next(self.names)}", *SIGNED)
                case "merge":
                    correcting.merge_reels(store, test.reel, other.reel, *SIGNED)
                case "move":
                    correcting.move_tests(store, some, chance.choice((other.reel, "moved")), *SIGNED)
                case "withdraw":
                    correcting.withdraw_import(store, "0.csv", *SIGNED)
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
        results = results_of(readings, Batch(f"file {number}"))
        place.store.add_results(results, source=f"{number}.csv", digest=f"bytes{number}:tests{number}:")
        place.holds |= set(results.stress_mpa)
        self.imported |= set(results.stress_mpa)

    def calibrate(self, place):
        at = START + timedelta(days=self.aside.randrange(-999, 999), seconds=next(self.names))
        place.store.add_calibration(
            place.rig, Calibration(1.0, 0.0, at, self.aside.choice(("C", "C", "simulated")))
        )
        self.lab.counts["calibrations"] += 1
        check_calibrations(place.store)

    def undo(self, place):
        """Any earlier correction; or else one that is made now, and must leave no trace."""
        store, before = place.store, [test.row | {"corrected": 0} for test in place.store.tests()]
        past = [each for each in correcting.past_corrections(store) if each.can_be_undone]
        with suppress(BadInput):
            if past:
                correcting.undo(store, self.aside.choice(past).id, *SIGNED)
                assert max(counted(store).values(), default=1) == 1
                self.lab.counts["undone later"] += 1
                return
            if before:
                row = self.aside.choice(before)
                some = correcting.ChosenTests(row["reel"], first=row["test"])
                move = partial(correcting.move_tests, store, some, "elsewhere")
                made = self.aside.choice((move, partial(correcting.void_tests, store, some)))(*SIGNED)
                if self.aside.random() < 0.5:
                    self.discarded |= {each["stress_mpa"] for each in before if each["reel"] == row["reel"]}
                    self.sync(place)
                correcting.undo(store, made.id, *SIGNED)
                self.lab.counts["undone at once"] += 1
        assert [test.row | {"corrected": 0} for test in store.tests()] == before

    def grow_file(self, place):
        file, held = place.file, recorded(place.store)
        # A restore may have taken the store back to before the file, or before an edit of it.
        if not file or not all(
            each.stress_mpa in held for each in file.readings[: None if file.edited else 3]
        ):
            file = place.file = LabFile(f"lab {next(self.names)}.csv", [self.reading() for _ in range(2)])
        file.readings += [self.reading() for _ in range(self.aside.randint(1, 3))]
        self.take_in(place, file)
        self.lab.counts["grown files"] += 1

    def edit_file(self, place):
        self.grow_file(place)
        file = place.file
        self.discarded.add(file.readings[1].stress_mpa)
        file.readings[1], file.edited = self.reading(), True
        with pytest.raises(FileQuestion):
            self.take_in(place, file)
        self.take_in(place, file, IfAlike.REPLACE)
        self.lab.counts["edited files"] += 1

    def look_alikes(self, place):
        """Two lots of which every length passed. No stress tells them apart."""
        for lot in (f"lot {next(self.names)}" for _ in range(2)):
            results = results_of([replace(PASS, stress_mpa=NOMINAL_MPA)], Batch(lot, lot=lot))
            try:
                done = import_into(place.store, file := file_of(f"{lot}.csv", results))
            except FileQuestion:  # An earlier one was moved onto a reel that has no lot.
                done = import_into(place.store, file, IfAlike.ADD)
            assert len(done.added) == 1
        self.sync(place)
        for store in (place.store, self.plant.store):
            assert all(nominal_counted(store))
        self.lab.counts["look-alike files"] += 2

    def take_in(self, place, file, if_alike=None):
        read = file_of(file.name, results_of(file.readings, Batch(file.name.removesuffix(".csv"))))
        import_into(place.store, read, if_alike, who="Ann")
        stresses = {each.stress_mpa for each in file.readings}
        place.holds |= stresses
        self.imported |= stresses
        counts = counted(place.store)
        assert all(counts[each] == 1 for each in stresses - self.discarded)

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
            keep = self.chance.choice((*correcting.KEEP_WORDS, fork.branches[0].run_id))
            before = set(counted(plant))
            correcting.settle_fork(plant, fork.reel, keep, *SIGNED)
            self.lab.counts["settled"] += 1
            if keep == "all":
                self.kept_apart = True
                assert set(counted(plant)) >= before
                assert len(plant.results()) > size
            else:
                self.discarded |= (named | before) - set(counted(plant))
                assert len(plant.results()) == size
            assert keep not in correcting.KEEP_WORDS or not plant.forks(fork.reel)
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
            assert own_stresses(results.stress_mpa[~np.isnan(results.stress_mpa)]) == counted(each.store)
            each.report = EarlierReport.model_construct(provenance=then)
            each.told |= set(results.stress_mpa[first_new:])
            each.told |= {stress for fork in forks for stress in fork.breaks_not_counted_mpa}
            assert (self.breaks & each.holds) - self.discarded <= each.told


def results_of(readings, batch):
    size = len(readings)
    return Results(
        (batch,),
        (),
        batch=np.zeros(size, np.int32),
        outcome=np.array([OUTCOME_CODES[each.outcome] for each in readings], np.int8),
        count=np.ones(size, np.int64),
        stress_mpa=np.array([each.stress_mpa for each in readings]),
        gauge_length_m=np.full(size, 20.0),
        mode=np.full(size, -1, np.int16),
        unmeasured_break=np.zeros(size, bool),
        **dict.fromkeys(("ramp_top_mpa", "load_rate_mpa_s", "position_m"), np.full(size, np.nan)),
    )


def file_of(name, results):
    """As the reader gives it, for a file that names no reel."""
    of_tests = hashlib.sha256(results.stress_mpa.tobytes()).hexdigest()
    more = {"tested_at": np.full(len(results), np.datetime64("NaT", "us"))}
    return FileToImport(name, results, more, (name + of_tests, of_tests), "", results.batches[0].reel)


def check_calibrations(store):
    query = "SELECT name, max(calibrated_at) FROM calibrations JOIN rigs ON rigs.id = rig_id "
    with store.connection() as connection:
        latest = dict(connection.exec_driver_sql(f"{query} WHERE certificate = 'C' GROUP BY name").all())
    for rig in store.rigs():
        found = store.calibration_in_force(rig)
        assert (found and schema.microseconds(found.calibrated_at)) == latest.get(rig)


def nominal_counted(store):
    with store.connection() as connection:
        return connection.scalars(
            select(EVERY_TEST.c.counted).where(EVERY_TEST.c.stress_mpa == NOMINAL_MPA)
        ).all()


def own_stresses(stresses):
    return Counter(each for each in stresses if each and each != NOMINAL_MPA)


def recorded(store):
    query = select(schema.tests.c.stress_mpa).join(schema.runs).where(~schema.runs.c.staged)
    with store.connection() as connection:
        return own_stresses(connection.scalars(query))


def counted(store):
    with store.connection() as connection:
        return own_stresses(connection.scalars(_COUNTED))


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
