"""The peak follows the clock and the operator."""

from datetime import datetime, timedelta

import pytest

from tester.errors import BadInput
from tester.rig.assembly import Simulation
from tester.rig.campaign import Campaign
from tester.rig.cycle import Presence
from tester.settings.attendance import AttendanceSettings
from tester.settings.config import Config
from tests.tester.rig.simulated import FLAWLESS, Trial, spread

ONE_SHIFT = AttendanceSettings(hours=("08:00-16:00",), unattended_peak_mpa=900.0)


def local(hour, minute=0, day=6):
    return datetime(2025, 1, day, hour, minute).astimezone()


def times(trial):
    return [datetime.fromisoformat(at) for at in trial.column("tested_at")]


def run(tmp_path, attendance, epoch, lengths, population=FLAWLESS):
    trial = Trial(tmp_path / "store.sqlite")
    return trial.run(population, lengths, attendance=attendance, epoch=epoch)


def test_the_peak_changes_between_pulses_both_ways_and_never_overshoots(tmp_path):
    brief = AttendanceSettings(hours=("08:00-08:03",), unattended_peak_mpa=900.0)
    trial = run(tmp_path, brief, local(7, 57), 30)
    settings = [2450 if local(8) <= at < local(8, 3) else 900 for at in times(trial)]
    shares = [true.stress_mpa / peak for (_, true), peak in zip(trial.pairs(), settings, strict=True)]
    assert settings[0] == settings[-1] == 900
    assert set(trial.column("outcome")) == {"pass"}
    assert max(shares) < 1.01
    assert sum(share < 0.98 for share in shares) <= 6
    assert [event.message[-8:] for event in trial.events if event.kind == "peak"] == [
        "900 MPa.", "450 MPa.", "900 MPa.",
    ]  # fmt: skip


def test_a_break_after_hours_waits_for_the_morning(tmp_path):
    trial = run(tmp_path, ONE_SHIFT, local(20), 3, spread(20, 500))
    first, second, third = times(trial)
    assert trial.column("outcome") == ["break"] * 3
    assert first < local(20, 1)
    assert local(8, 5, day=7) < second < local(8, 7, day=7)
    assert third - second < timedelta(minutes=6)


def test_leaving_early_holds_until_the_next_morning():
    presence = Presence(ONE_SHIFT)
    presence.override = presence.override_for(False, local(14))
    peaks = [presence.peak_mpa(2450, at) for at in (local(14), local(7, 59, day=7), local(8, day=7))]
    assert peaks == [900, 900, 2450]
    assert presence.spans(local(15), local(9, day=7)) == [(local(8, day=7), local(9, day=7))]


def test_coming_back_from_lunch_does_not_cancel_the_evening():
    presence = Presence(ONE_SHIFT)
    presence.override = presence.override_for(False, local(12))
    presence.override = presence.override_for(True, local(13))
    assert [presence.attended(local(hour)) for hour in (13, 16)] == [True, False]


def test_coming_out_of_hours_holds_until_one_leaves_or_the_hours_take_over():
    presence = Presence(ONE_SHIFT)
    presence.override = presence.override_for(True, local(6))
    assert [presence.attended(local(6) + timedelta(hours=on)) for on in (1, 9, 11)] == [True, True, False]
    presence.override = presence.override_for(False, local(7))
    assert [presence.attended(local(hour)) for hour in (7, 8)] == [False, True]


def test_a_gentler_recipe_is_never_raised_at_night():
    assert Presence(ONE_SHIFT).peak_mpa(700, local(22)) == 700


def test_an_unattended_peak_that_the_rig_cannot_hold_is_refused_before_the_evening():
    config = Config(attendance=AttendanceSettings(hours=("08:00-16:00",), unattended_peak_mpa=100.0))
    with pytest.raises(BadInput, match=r"An unattended peak of 100 MPa"):
        Campaign(config, "R1", 100.0, Simulation(FLAWLESS))
