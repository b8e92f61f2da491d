"""Whatever two people do at two consoles, the record agrees with the simulator's truth."""

import sys

import pytest

from tests.tester.console.careless import Day, QuickServer

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="It forks the rig's process"),
]


@pytest.fixture(scope="module")
def server():
    with QuickServer() as server:
        yield server


@pytest.mark.parametrize("seed", range(36))
def test_a_careless_day_leaves_a_true_record(server, seed, tmp_path):
    day = Day(server.in_folder(tmp_path, seed), seed)
    assert day.play(20) == [], "\n".join(day.diary)
