"""The time left, against how long the simulated rig then really takes."""

import contextlib
from datetime import UTC, datetime

import pytest

from tester.console.schedule_estimate import ScheduleEstimate
from tester.record.store import open_store
from tester.rig.cycle import State, Status
from tests.tester.console.served import wait_for
from tests.tester.rig.simulated import Trial


def test_the_time_left_is_what_the_rest_of_the_reel_takes(tmp_path):
    trial = Trial(tmp_path / "a.sqlite").run(lengths=20)
    campaign, halfway = trial.campaign, Status(State.INDEXING, "R1", 800, 20, 0, 400)
    with (
        open_store(trial.db) as store,
        contextlib.closing(ScheduleEstimate(store, campaign.presence)) as schedule,
    ):
        left_s = wait_for(lambda: schedule.timed(campaign, halfway, datetime.now(UTC)).seconds_left)
    times = [datetime.fromisoformat(at) for at in trial.run(lengths=41).column("tested_at")]
    # It allows a little for breaks, of which this fiber has none.
    assert left_s == pytest.approx((times[40] - times[20]).total_seconds(), rel=0.1)
