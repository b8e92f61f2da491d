from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from tester.errors import BadInput
from tester.record.entries import Calibration, Outcome, Reading, Reason
from tests.tester.record.store.bench_rig import (
    BREAK,
    DEAD_CELL,
    LATE_BREAK,
    PASS,
    SLIP,
    START,
    UNMEASURED,
    BenchRig,
)

GRIP = {"reason": Reason.GRIP_BREAK}
AT_THE_GRIP = replace(BREAK, outcome=Outcome.SUSPENDED, **GRIP)


def test_a_correction_is_signed_and_the_original_stays(any_store):
    BenchRig(any_store).tests(PASS, BREAK)
    before, earlier = datetime.now(UTC), any_store.cursor()
    test = any_store.correct("R1", 2, "Ann", "Broke on the capstan", **GRIP)

    (correction,) = test.corrections
    assert (correction.who, correction.why, correction.test_id) == ("Ann", "Broke on the capstan", test.id)
    assert before <= correction.at <= datetime.now(UTC)
    assert (test.original, test.reading) == (BREAK, AT_THE_GRIP)
    assert (test.row["outcome"], test.row["corrected"]) == ("suspended", 1)
    assert any_store.results().having(Outcome.SUSPENDED).tolist() == [False, True]
    assert any_store.results(as_of=earlier).having(Outcome.BREAK).tolist() == [False, True]
    assert (any_store.reels()[0].breaks, any_store.reel_progress("R1").breaks) == (0, 0)


def test_the_latest_correction_wins_and_builds_on_the_earlier(any_store):
    BenchRig(any_store).tests(LATE_BREAK, BREAK)
    any_store.correct("R1", 1, "Ann", "SEM", mode="abrasion")
    any_store.correct("R1", 1, "Ann", "Wrong fiber", outcome=Outcome.VOID)
    voided = any_store.cursor()
    any_store.correct("R1", 1, "Bob", "No, the right one", outcome=Outcome.BREAK)

    results = any_store.results()
    assert any_store.test("R1", 1).reading == LATE_BREAK
    assert (results.mode_names, results.mode.tolist()) == (("abrasion",), [0, -1])
    assert results.stress_mpa.tolist() == [2449.0, 1234.5]
    assert np.isnan(any_store.results(as_of=voided).stress_mpa[0])
    assert any_store.correct("R1", 1, "Ann", "Unsure", mode="").row["mode"] is None


@pytest.mark.parametrize(
    ("reading", "fiber_lost", "counted"),
    [(UNMEASURED, True, True), (DEAD_CELL, True, True), (DEAD_CELL, False, False), (BREAK, True, False)],
)
def test_a_break_of_unknown_stress_is_counted_until_it_is_called_a_grip_break(
    any_store, reading, fiber_lost, counted
):
    BenchRig(any_store).test(reading, fiber_lost)
    assert any_store.results().unmeasured_break.tolist() == [counted]
    assert (
        any_store.reels()[0].unmeasured_breaks == any_store.test("R1", 1).row["unmeasured_break"] == counted
    )
    any_store.correct("R1", 1, "Ann", "Seen at the grip", **GRIP)
    assert any_store.results().unmeasured_break.tolist() == [False]


def test_voiding_a_break_does_not_make_it_vanish(store):
    BenchRig(store).test(BREAK)
    store.correct("R1", 1, "Ann", "Doubtful", outcome=Outcome.VOID)
    assert store.results().unmeasured_break.tolist() == [True]


@pytest.mark.parametrize(
    ("reading", "change", "expected"),
    [
        (AT_THE_GRIP, {"outcome": Outcome.BREAK}, BREAK),
        (PASS, {"reason": Reason.SLIP}, replace(PASS, outcome=Outcome.SUSPENDED, reason=Reason.SLIP)),
        (SLIP, {"outcome": Outcome.VOID}, Reading(Outcome.VOID, Reason.SLIP)),
        (DEAD_CELL, {"outcome": Outcome.SUSPENDED, **GRIP}, Reading(Outcome.VOID, Reason.GRIP_BREAK)),
    ],
)
def test_reclassifying(store, reading, change, expected):
    BenchRig(store).test(reading)
    assert store.correct("R1", 1, "Ann", "Seen", **change).reading == expected


@pytest.mark.parametrize(
    ("reading", "change", "message"),
    [
        (SLIP, {"outcome": Outcome.PASS}, "no correction can make it a pass"),
        (BREAK, {"outcome": Outcome.PASS}, "no correction can make it a pass"),
        (PASS, {"outcome": Outcome.BREAK}, "no correction can make it a break"),
        (UNMEASURED, {"outcome": Outcome.BREAK}, "no correction can make it a break"),
        (DEAD_CELL, {"outcome": Outcome.SUSPENDED}, "no measured stress"),
        (PASS, GRIP, "survived its pulse"),
        (PASS, {"mode": "abrasion"}, "did not break"),
        (BREAK, {"outcome": Outcome.BREAK, **GRIP}, "not with a break"),
        (BREAK, {"reason": Reason.UNLOADING}, "cannot be given"),
        (BREAK, {"mode": "x" * 101, **GRIP}, "at most 100"),
    ],
)
def test_a_correction_cannot_make_up_a_measurement(store, reading, change, message):
    BenchRig(store).test(reading)
    with pytest.raises(BadInput, match=message):
        store.correct("R1", 1, "Ann", "Because", **change)
    assert store.corrections() == []


def test_a_new_reading_keeps_the_operators_verdict_and_label(store):
    BenchRig(store).test(BREAK)
    store.correct("R1", 1, "Ann", "At the capstan", mode="nick", **GRIP)
    calibration = store.add_calibration("rig-1", Calibration(1.02, 0.0, START, "C-8"))
    for stress_mpa in (1250.0, 1259.19):
        reread = replace(BREAK, stress_mpa=stress_mpa)
        test = store.correct("R1", 1, "Bob", "Wrong weights", reading=reread, calibration_id=calibration.id)
        assert (test.reading, test.row["mode"]) == (replace(AT_THE_GRIP, stress_mpa=stress_mpa), "nick")
    assert (test.calibration_id, test.corrections[-1].calibration_id) == (None, calibration.id)
    assert store.correct("R1", 1, "Ann", "Mid-gauge after all", outcome=Outcome.BREAK).reading == reread


def test_the_command_corrects_a_test(llt, store, path):
    BenchRig(store).tests(PASS, BREAK)
    flags = ("correct", "--db", path, "--reel", "R1", "--who", "Ann", "--why", "At the [red]capstan")
    ran = llt(*flags, "--test", 2, "--reason", "grip-break")
    assert "now suspended at 1234 MPa (grip-break). It was first recorded as break at 1234 MPa" in ran.out
    assert llt(*flags, "--test", 2, "--mode", "nick", "--json").json["mode"] == "nick"
    status = llt("status", "--db", path, "--reel", "R1", "--json").json
    assert [(each["who"], each["kind"]) for each in status["corrections"]] == [
        ("Ann", "label"),
        ("Ann", "reclassify"),
    ]
    assert "[red]capstan" in llt("status", "--db", path, "--reel", "R1").out


def test_the_command_corrects_a_reel_and_keeps_what_it_was(llt, store, path):
    BenchRig(store, lot="L1", fiber_type="G.652", proof_stress_mpa=350.0).test()
    flags = ("--proof-stress", "100kpsi", "--fiber-type", "")
    assert llt("correct", "--db", path, "--reel", "R1", "--why", "Misread the label", *flags).code == 0
    batch = store.results().batches[0]
    assert (batch.lot, batch.fiber_type, batch.proof_stress_mpa) == ("L1", "", 689.4757)
    (change,) = store.reels()[0].changes
    assert (change.why, change.old) == (
        "Misread the label",
        {"fiber_type": "G.652", "proof_stress_mpa": 350.0},
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--test", 7, "--mode", "x"), "no test 7"),
        (("--test", 10**30, "--mode", "x"), "no test 1000"),
        (("--test", 1, "--mode", "x", "--reel", "R9"), "no reel 'R9'. It has 'R1'"),
        (("--test", 1, "--mode", "x", "--why", " "), "who makes it and why"),
        (("--test", 1, "--lot", "L"), "Give either"),
        (("--mode", "x"), "Give either"),
        (("--proof-stress", "690"), "needs a unit"),
        (("--lot", ""), "nothing to correct"),
    ],
)
def test_the_command_refuses_bad_input(llt, store, path, flags, message):
    BenchRig(store).test(BREAK)
    given = {"--reel": "R1", "--why": "Because"} | dict(zip(flags[::2], flags[1::2], strict=True))
    ran = llt("correct", "--db", path, *(each for pair in given.items() for each in pair))
    assert (ran.code, store.corrections()) == (2, [])
    assert message in ran.err
