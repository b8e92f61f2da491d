"""A reel keeps its position and its recipe, and a held stress reaches its setting."""

import csv
import io
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from tester.record.entries import Intent, ReelProgress
from tester.rig.cycle import Jog, State
from tester.rig.cycle.controls import AbortCause
from tester.rig.cycle.reel_position import ReelPosition
from tests.tester.rig.simulated import Trial

RUN = ("run", "--simulate", "modern")


def column(llt, name, reel="A"):
    return [float(row[name]) for row in csv.DictReader(io.StringIO(llt("export", "--reel", reel).out))]


class Jogger(Trial):
    """Pauses after five lengths, makes its jogs, and goes on."""

    jogs = ()

    def test(self, number, reading):
        if number == 5:
            self.campaign.controls.pause()

    def status(self, status):
        if status.state is State.PAUSED:
            jog, self.jogs = self.jogs[:1], self.jogs[1:]
            self.campaign.controls.jog(Jog(*jog)) if jog else self.campaign.controls.go_on()


@pytest.mark.parametrize("jogs", [(-25, -25, -25), (-30, -30, -30, -10), (-25, 5, -30, -30, 25), (25, 25)])
def test_no_length_is_loaded_twice_after_any_jogs(tmp_path, jogs):
    trial = Jogger(tmp_path / "a.sqlite")
    trial.jogs = jogs
    really = [truth.position_m for truth in trial.run(lengths=7).truths]
    assert trial.column("position_m") == pytest.approx(really, abs=0.002)
    assert really[5] == pytest.approx(100 + max(sum(jogs), 0), abs=0.002)
    assert all(other - one > 19.99 for one, other in pairwise(really))


@pytest.mark.parametrize("counter_m", [0.0, -3.0])
def test_a_counter_that_is_reset_during_a_jog_back_is_taken_the_safe_way(counter_m):
    last = Intent(980, 20, datetime(2025, 1, 1, tzinfo=UTC), odometer_m=5000)
    position = ReelPosition(ReelProgress(last=last), None, gauge_m=20, rethread_loss_m=25)
    position.will_jog(-30)
    assert not position.follow(counter_m)
    position.count_rethreading()
    assert position.wound_back_m == 30


def test_a_reel_that_comes_back_is_not_charged_with_the_fiber_of_another(llt):
    for reel, length in (("A", "60m"), ("B", "200m"), ("A", "80m")):
        assert llt(*RUN, "--reel", reel, "--length", length).code == 0
    assert column(llt, "position_m") == pytest.approx([0, 20, 40, 60 + 25], abs=0.002)


def test_a_reel_keeps_its_recipe_until_a_flag_changes_it_and_each_change_is_noted(llt):
    run = (*RUN, "--reel", "A", "--length")
    llt(*run, "20m", "--recipe", "weak-tail", "--coating-share", "0.02")
    assert "keeps a peak of 1500 MPa" in llt(*run, "40m").err
    noted = llt(*run, "60m", "--rate", "1800MPa/s", "--hold", "1s").err
    assert "a rate of 1800 MPa/s. Its last run had a rate of 2100 MPa/s" in noted
    assert "a hold of 1 s. Its last run had no hold" in noted
    llt(*run, "80m", "--recipe", "standard")
    assert column(llt, "peak_mpa") == [1500, 1500, 1500, 2450]
    assert column(llt, "hold_s") == [0, 0, 1, 0]
    assert "keeps a coating share of 0.02" in noted


def test_tags_are_given_with_a_run(llt):
    llt(*RUN, "--reel", "A", "--length", "20m", "--tag", "tower=B", "--tag", "aged=no")
    assert next(csv.DictReader(io.StringIO(llt("export").out)))["tags"] == "aged=no; tower=B"


@pytest.mark.slow
@pytest.mark.parametrize(("peak_mpa", "hold"), [(1000, "600s"), (900, "3000s")])
def test_a_held_stress_reaches_its_setting_though_every_length_breaks(llt, peak_mpa, hold):
    pulse = ("--peak", f"{peak_mpa}MPa", "--hold", hold)
    assert llt("run", "--simulate", "indented", "--reel", "A", "--length", "160m", *pulse).code == 0
    assert column(llt, "stress_mpa")[3:] == pytest.approx([peak_mpa] * 5, rel=0.01)


@pytest.mark.parametrize("correction", [("--merge-into", "B"), ("--move-to", "C", "--first", "2")])
def test_a_corrected_run_is_not_taken_for_one_that_was_cut_off(llt, correction):
    for reel in "BA":
        llt(*RUN, "--reel", reel, "--length", "40m", "--recipe", "weak-tail")
    assert llt("correct", "--reel", "A", *correction, "--why", "mistyped", "--who", "Al").code == 0
    again = llt(*RUN, "--reel", correction[1], "--length", "100m")
    assert (again.code, "cut off" in again.err) == (0, False)
    assert set(column(llt, "peak_mpa", correction[1])) == {1500}


@pytest.mark.parametrize(
    ("cause", "kind"),
    [(None, "aborted"), (AbortCause.TERMINATED, "aborted"), (AbortCause.CONSOLE_LOST, "console-lost")],
)
def test_an_abort_in_a_pause_names_its_cause_and_is_an_alarm_unless_a_person_chose_it(tmp_path, cause, kind):
    trial = Jogger(tmp_path / "a.sqlite")
    trial.status = lambda status: status.state is State.PAUSED and trial.campaign.controls.abort(cause)
    end = trial.run(lengths=7).events[-1]
    assert (end.kind, end.alarm) == (kind, cause is not None)
