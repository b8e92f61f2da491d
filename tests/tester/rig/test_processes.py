"""What happens to a real process."""

import itertools
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tester.record.store import open_store
from tests.tester.rig.processes import (
    kill_again_and_again,
    reported_tests,
    run_command,
    syncs_before_each_report,
)

pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def started(folder, **more):
    run = subprocess.Popen(
        run_command(folder), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **more
    )
    run.stdout.readline()
    return run


def test_kills_lose_nothing(tmp_path):
    rows, reported = kill_again_and_again(tmp_path, 5)
    assert len(rows) > reported > 0


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_the_intent_is_synced_before_the_pulse_and_the_result_before_its_line(tmp_path):
    counts = syncs_before_each_report(tmp_path, 10)
    assert len(counts) == 10
    assert all(at_report > at_pulse for at_pulse, at_report in counts)
    at_pulses = [at_pulse for at_pulse, _ in counts]
    assert all(later >= earlier + 2 for earlier, later in itertools.pairwise(at_pulses))


@posix_only
@pytest.mark.parametrize(
    ("name", "ending"), [("SIGINT", "stopped"), ("SIGTERM", "aborted"), ("SIGHUP", "aborted")]
)
def test_a_signal_ends_the_run_with_a_whole_record(tmp_path, name, ending):
    number = getattr(signal, name)
    with started(tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as run:
        run.send_signal(number)
        output, errors = run.stdout.read(), run.stderr.read()
    assert run.returncode == 130
    assert f'"ending": "{ending}"' in output.splitlines()[-1]
    assert "Traceback" not in errors
    with open_store(tmp_path / "rig.sqlite") as store:
        assert not store.reel_progress("R1").unfinished


def test_the_rig_goes_on_while_its_output_is_blocked_and_after_it_is_closed(tmp_path):
    def tests_reach(count):
        with open_store(tmp_path / "rig.sqlite") as store:
            while store.reel_progress("R1").tests < count and run.poll() is None:
                time.sleep(0.1)
        return run.poll() is None

    with started(tmp_path) as run:
        assert tests_reach(200)  # A pipe holds about a hundred lines.
        run.stdout.close()
        assert tests_reach(260)
        run.kill()


@posix_only
def test_a_full_disk_stops_the_run_and_what_was_reported_is_there(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000))

    full = subprocess.run(run_command(tmp_path), capture_output=True, text=True, preexec_fn=small_disk)
    reported = reported_tests(full.stdout)
    assert full.returncode == 1
    assert "disk" in full.stderr
    assert "Traceback" not in full.stderr
    assert reported
    subprocess.run(run_command(tmp_path, f"{20 * len(reported) + 40}m"), capture_output=True, check=True)
    with open_store(tmp_path / "rig.sqlite") as store:
        assert [test.row for test in store.tests("R1", limit=len(reported))] == reported
