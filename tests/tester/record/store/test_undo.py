"""Every correction can be previewed and undone."""

from dataclasses import replace
from functools import partial

import pytest

from tester.errors import BadInput
from tester.record import correcting
from tester.record.correcting import ChosenTests, correct_details, correct_test, past_corrections, undo
from tester.record.entries import Outcome, Reason
from tester.record.store import open_store
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tests.tester.record.store.bench_rig import BREAK, PASS, BenchRig, csv_rows
from tests.tester.record.store.test_staging import passes

SIGNED = ("Ann", "A slip")
LATER = ChosenTests("R1", first=2)


@pytest.fixture
def lab(store):
    BenchRig(store, "R1", lot="L1").tests(PASS, BREAK, PASS, BREAK)
    BenchRig(store, "R2").tests(PASS)
    store.add_results(passes(5), source="a.csv", digest="1")
    return store


def standing(store):
    tests = [{**test.row, "corrected": None} for test in store.tests()]
    return tests, [(reel.name, reel.tested_m, reel.breaks, reel.tags) for reel in store.reels()]


def call(function, *arguments, **options):
    return lambda store, **more: function(store, *arguments, **options, **more)


@pytest.mark.parametrize(
    ("correct", "tests", "breaks", "km"),
    [
        (call(correcting.void_tests, LATER, *SIGNED), 3, 2, [("R1", 80, 20)]),
        (call(correcting.move_tests, LATER, "R2", *SIGNED), 3, 2, [("R1", 80, 20), ("R2", 20, 80)]),
        (call(correcting.move_tests, LATER, "R3", *SIGNED), 3, 2, [("R1", 80, 20), ("R3", 0, 60)]),
        (call(correcting.merge_reels, "R1", "R2", *SIGNED), 4, 2, [("R1", 80, 0), ("R2", 20, 100)]),
        (call(correcting.rename_reel, "R1", "R7", *SIGNED), 4, 2, []),
        (call(correcting.withdraw_import, "a.csv", *SIGNED), 5, 0, [("file", 100, 0)]),
        (call(correct_test, "R1", 2, *SIGNED, reason=Reason.GRIP_BREAK, mode="nick"), 1, 1, [("R1", 80, 60)]),
        (call(correct_details, "R1", *SIGNED, {"lot": None, "tags": {"tower": "B"}}), 4, 2, []),
    ],
)
@pytest.mark.slow
def test_a_preview_changes_nothing_and_an_undo_brings_all_back(lab, tmp_path, correct, tests, breaks, km):
    before, cursor = standing(lab), lab.cursor()
    shown = correct(lab, preview=True)
    assert (shown.id, shown.tests, shown.breaks) == (None, tests, breaks)
    assert [(each.reel, each.tested_m_before, each.tested_m_after) for each in shown.reels] == km
    assert (standing(lab), lab.cursor(), past_corrections(lab)) == (before, cursor, [])
    made = correct(lab)
    assert (made.summary, made.effect) == (shown.summary, shown.effect)
    assert standing(lab) != before
    with open_store(tmp_path / "plant.sqlite", create=True) as plant:
        Sync(lab.database, plant.database).run()
        undone = undo(lab, made.id[:8], "Bob", "Wrong reel")
        assert (undone.tests, undone.breaks) == (tests, breaks)
        Sync(lab.database, plant.database).run()
        assert standing(plant) == standing(lab) == before
        assert verify(plant.database).problems == verify(lab.database).problems == []
    assert [(each.who, each.undone, each.can_be_undone) for each in past_corrections(lab)] == [
        ("Bob", False, False),
        ("Ann", True, False),
    ]
    for id, refusal in ((made.id, "undone already"), (undone.id, "cannot be undone"), ("", "No correction")):
        with pytest.raises(BadInput, match=refusal):
            undo(lab, id, *SIGNED)


def test_a_preview_and_an_undo_on_a_server(postgres):
    with open_store(postgres, create=True) as store:
        BenchRig(store).tests(PASS, BREAK)
        before, void = standing(store), partial(correcting.void_tests, store, LATER, *SIGNED)
        assert (void(preview=True).breaks, standing(store)) == (1, before)
        undo(store, void().id, *SIGNED)
        assert standing(store) == before


def test_a_note_keeps_the_label_and_an_undo_keeps_what_others_did(lab):
    grip = correct_test(lab, "R1", 2, "Ann", "At the capstan", reason=Reason.GRIP_BREAK)
    label = correct_test(lab, "R1", 2, "Bob", "Image 77", mode="zirconia")
    assert correct_test(lab, "R1", 2, "Cy", "Kept the ends").test.row["mode"] == "zirconia"
    void = correcting.void_tests(lab, ChosenTests("R1"), *SIGNED)
    assert void.summary == "Voided tests 1 to 4 of reel 'R1'. Tests: 4."
    states = []
    for made in (grip, void, label):
        undo(lab, made.id, *SIGNED)
        states.append((lab.test("R1", 2).reading.outcome, lab.test("R1", 2).row["mode"]))
    assert states == [(Outcome.VOID, "zirconia"), (Outcome.BREAK, "zirconia"), (Outcome.BREAK, None)]


def test_a_verdict_is_undone_under_the_reading_that_came_after_it(lab):
    grip = correct_test(lab, "R1", 2, *SIGNED, reason=Reason.GRIP_BREAK)
    lab.correct("R1", 2, *SIGNED, reading=(reread := replace(BREAK, stress_mpa=1300.0)))
    undo(lab, grip.id, *SIGNED)
    assert lab.test("R1", 2).reading == reread


@pytest.mark.parametrize(
    ("first", "then", "refusal"),
    [
        (
            call(correcting.merge_reels, "R1", "R2", *SIGNED),
            lambda store: BenchRig(store, "R1").test(),
            "now has the name 'R1'",
        ),
        (
            call(correcting.rename_reel, "R1", "R7", *SIGNED),
            lambda store: BenchRig(store, "R1").test(),
            "now has the name 'R1'",
        ),
        (
            call(correcting.move_tests, LATER, "R2", *SIGNED),
            lambda store: BenchRig(store, "R1").test(),
            "tested further",
        ),
        (
            call(correcting.move_tests, LATER, "R2", *SIGNED),
            lambda store: BenchRig(store, "R1").intend(),
            "tested further",
        ),
        (
            call(correcting.move_tests, LATER, "R2", *SIGNED),
            call(correcting.merge_reels, "R2", "R1", *SIGNED),
            "builds on",
        ),
        (
            call(correct_details, "R1", *SIGNED, {"lot": "L2"}),
            call(correct_details, "R1", *SIGNED, {"lot": "L3"}),
            "corrected again",
        ),
        (
            call(correcting.withdraw_import, "a.csv", *SIGNED),
            lambda store: store.add_results(passes(4), source="a.csv", digest="2"),
            "count twice",
        ),
    ],
)
def test_an_undo_that_would_falsify_the_record_is_refused(lab, first, then, refusal):
    made = first(lab)
    then(lab)
    before = standing(lab)
    with pytest.raises(BadInput, match=refusal):
        undo(lab, made.id, *SIGNED)
    assert standing(lab) == before


@pytest.mark.parametrize("who", ["operator", " Operator ", "?", "-", "unknown"])
def test_a_correction_needs_a_persons_name(lab, who):
    with pytest.raises(BadInput, match="names nobody"):
        correct_test(lab, "R1", 2, who, "Grip", reason=Reason.GRIP_BREAK)


@pytest.mark.parametrize(
    "flags", [("--proof-stress", "690GPa"), ("--proof-stress", "0.69MPa"), ("--proof-time", "3d")]
)
def test_absurd_details_are_refused_in_a_correction_and_an_import(llt, lab, path, tmp_path, flags):
    (tmp_path / "b.csv").write_text("stress_mpa\n900\n")
    for command in (("correct", "--reel", "R1", "--why", "Label"), ("import", "b.csv")):
        ran = llt(*command, "--db", path, *flags)
        assert (ran.code, "is not possible" in ran.err) == (2, True)


@pytest.mark.slow
def test_a_new_reading_is_previewed_undone_and_refused_if_absurd(llt):
    llt("run", "--simulate", "paper-1991", "--reel", "R1", "--length", "100m")
    reread = ("reread", "--reel", "R1", "--why", "Measured")

    def exported():
        return [{**row, "corrected": ""} for row in csv_rows(llt("export").out)]

    before = exported()
    for absurd in (
        "--diameter 80mm",
        "--diameter 800um",
        "--gauge 19.6mm",
        "--gauge 60m",
    ):
        assert "Check the number and its unit" in llt(*reread, *absurd.split()).err
    assert "would become void or suspended" in llt(*reread, "--pulley-mass", "4.9kg").err
    assert "from 0.100 km with 0 breaks to 0.098 km" in llt(*reread, "--gauge", "19.6m", "--dry-run").out
    assert exported() == before
    first = llt(*reread, "--diameter", "124um", "--load-delay", "1ms", "--json").json["correction"]
    between = exported()
    second = llt(*reread, "--gauge", "19.6m", "--json").json["correction"]
    assert f"--undo {second[:8]}" in llt("correct", "--undo", first, "--why", "No").err
    for made, expected in ((second, between), (first, before)):
        assert "Undid the correction" in llt("correct", "--undo", made[:8], "--why", "No").out
        assert exported() == expected
    assert "(undone)" in llt("status", "--reel", "R1").out
    assert llt(*reread, "--json").json["tests"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "cure",
    [
        ("--reel", "r 1", "--merge-into", "R1"),
        ("--reel", "R1", "--merge-into", "r 1"),
        ("--reel", "r 1", "--rename", "R2"),
    ],
)
def test_a_merge_or_a_new_name_settles_the_alarm_that_asked_for_it(llt, cure):
    for reel in ("R1", "r 1"):
        llt("run", "--simulate", "paper-1991", "--reel", reel, "--length", "20m")

    def alarms():
        return [each["kind"] for each in llt("status", "--json").json["events"]]

    assert alarms() == ["reel"]
    made = llt("correct", *cure, "--why", "One reel", "--json").json
    assert alarms() == []
    llt("correct", "--undo", made["id"], "--why", "Two reels")
    assert alarms() == ["reel"]
