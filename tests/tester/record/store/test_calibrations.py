"""Every face takes the same calibration for the one in force."""

from dataclasses import replace
from datetime import timedelta

import pytest

from tester.errors import BadInput
from tester.record.calibrations import overdue_by
from tester.record.correcting import ChosenTests, reread_tests
from tester.record.entries import Calibration, Origin
from tester.record.store import Cursor, open_store
from tester.study.reports.rig_health import read_rigs
from tests.tester.record.store.bench_rig import PASS, START, BenchRig

DAY = timedelta(days=1)
TRUE = Calibration(1.0, 0.0, START, "C-2")
OLDER = Calibration(1.054, 0.0, START - 400 * DAY, "C-1")
SIMULATORS = Calibration(0.979, 0.0, START + DAY, "simulated")


@pytest.mark.parametrize("later_entry", [OLDER, SIMULATORS])
def test_an_older_calibration_or_the_simulators_displaces_none(store, later_entry):
    true = store.add_calibration("rig-1", TRUE)
    BenchRig(store, calibration_id=true.id).tests(PASS)
    store.add_calibration("rig-1", later_entry)
    assert store.calibration_in_force("rig-1") == store.calibration_in_force("rig-1", simulated=True) == true
    assert read_rigs(store, Cursor(), store.cursor(), 1e6)[0].calibration == true


def test_one_that_comes_back_from_the_plant_displaces_no_later_one(llt, path):
    with open_store(path, create=True) as store:
        BenchRig(store).tests(PASS)
        llt("backup", "--db", path, "--out", "backup.sqlite")
        store.add_calibration("rig-1", OLDER)
    llt("sync", "--db", path, "--to", "plant.sqlite")
    with open_store("backup.sqlite", write=True) as store:
        true = store.add_calibration("rig-1", TRUE)
    assert llt("restore", "--db", "backup.sqlite", "--plant", "plant.sqlite").code == 0
    with open_store("backup.sqlite") as store:
        assert (len(store.calibrations("rig-1")), store.calibration_in_force("rig-1")) == (2, true)


def test_of_two_with_one_date_the_later_entry_is_in_force(store):
    store.add_calibration("rig-1", TRUE)
    assert store.add_calibration("rig-1", replace(TRUE, gain=1.01)) == store.calibration_in_force("rig-1")


def test_a_real_rig_never_takes_the_simulators(store):
    simulators = store.add_calibration("rig-1", SIMULATORS)
    BenchRig(store, origin=Origin.MEASURED).tests(PASS)
    assert store.calibration_in_force("rig-1") is None
    assert store.calibration_in_force("rig-1", simulated=True) == simulators
    with pytest.raises(BadInput, match="the simulator's"):
        reread_tests(store, ChosenTests("R1"), "Ann", "By mistake", calibration_id=simulators.id)


def test_only_a_real_calibration_becomes_overdue():
    assert overdue_by(TRUE, 86400, START + DAY) is None
    assert overdue_by(TRUE, 86400, START + 3 * DAY) == 2 * DAY
    assert overdue_by(TRUE, 1e300, START + 3 * DAY) is None
    assert overdue_by(SIMULATORS, 86400, START + 900 * DAY) is None
