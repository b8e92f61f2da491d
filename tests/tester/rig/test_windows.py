"""What only Windows does to a process. Collected there alone; `.ci/windows` runs these under Wine."""

import contextlib
import ctypes
import subprocess
import sys
import threading
from ctypes import wintypes

import psutil
import pytest

from tester.record.machine_lock import Held, machine_lock
from tester.record.store import open_store
from tester.rig.host import awake, high_priority
from tester.rig.windows_closing import WINDOW_CLASS
from tests.tester.console.served import Served, wait_for
from tests.tester.rig.station import Station, is_safe, loading

pytestmark = pytest.mark.windows
kernel, user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
kernel.OpenProcess.restype = kernel.CreateRemoteThread.restype = user.FindWindowExW.restype = wintypes.HANDLE
CLOSE, SHUTDOWN, WM_ENDSESSION, ALL_ACCESS = 2, 6, 0x16, 0x1FFFFF
# So long that only llt itself can have vented the slide.
HOLD, NO_RELAY_S = 'hold = "100 s"', 200.0


def console_event(event):
    """As Windows delivers it: on a new thread in the process, which ends when the handlers have returned."""

    def deliver(pid, window):
        process = wintypes.HANDLE(kernel.OpenProcess(ALL_ACCESS, False, pid))
        routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, ctypes.c_void_p)
        thread = wintypes.HANDLE(kernel.CreateRemoteThread(process, None, 0, routine, event, 0, None))
        assert thread
        kernel.WaitForSingleObject(thread, -1)

    return deliver


def log_off(pid, window):
    user.SendMessageW(window, WM_ENDSESSION, 1, 0)


def listeners(started):
    """The windows of those processes of a command that listen, by process id, the youngest first."""
    family = [psutil.Process(started.pid), *psutil.Process(started.pid).children(recursive=True)]
    windows, window, pid = {}, None, wintypes.DWORD()
    while window := wintypes.HANDLE(user.FindWindowExW(None, window, WINDOW_CLASS, None)):
        user.GetWindowThreadProcessId(window, ctypes.byref(pid))
        windows[pid.value] = window
    return {each.pid: windows[each.pid] for each in reversed(family) if each.pid in windows}


def end_in_a_pulse(station, started, tell, processes):
    station.in_phase(started, loading)
    found = listeners(started)
    assert len(found) == processes

    def tell_and_kill(pid):
        tell(pid, found[pid])
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()

    threads = [threading.Thread(target=tell_and_kill, args=(pid,)) for pid in found]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert station.do(lambda physics: physics.vented)
    station.when(is_safe)
    with open_store(station.config.with_suffix(".sqlite")) as store:
        last = store.tests()[-1].row
        assert (last["outcome"], last["reason"]) == ("suspended", "aborted")
        assert not store.reel_progress("reel").unfinished


@pytest.fixture
def station(tmp_path):
    with Station(tmp_path, load_cell="34465a") as station:
        station.edit("[test]", f"[test]\n{HOLD}")
        station.rig.bench.relay_s = NO_RELAY_S
        yield station


@pytest.mark.slow
@pytest.mark.parametrize("tell", [console_event(CLOSE), log_off], ids=["closed", "logged off"])
def test_run_is_safe_and_recorded_before_windows_ends_it(station, tell):
    end_in_a_pulse(station, station.start_run(3), tell, processes=1)


@pytest.mark.slow
@pytest.mark.parametrize("tell", [console_event(CLOSE), console_event(SHUTDOWN)], ids=["closed", "shut down"])
def test_so_is_serve(station, tmp_path, tell):
    with Served(tmp_path, "--config", station.config) as served:
        served.post("start", reel="reel", length="6m")
        end_in_a_pulse(station, served.process, tell, processes=2)


def test_the_pc_is_kept_awake_and_the_rig_goes_first_only_meanwhile():
    def asked():
        state = kernel.SetThreadExecutionState(ctypes.c_uint(0x8000_0000))
        kernel.SetThreadExecutionState(state)
        return bool(state & 1), psutil.Process().nice() == psutil.HIGH_PRIORITY_CLASS

    with awake(), high_priority():
        assert asked() == (True, True)
    assert asked() == (False, False)


def test_a_lock_holds_against_a_process_with_other_folders_until_its_holder_is_killed(tmp_path):
    script = """if True:
        import os, sys
        os.environ.update(dict.fromkeys(["TEMP", "TMP", "TMPDIR", "USERPROFILE"], sys.argv[1]))
        from tester.record.machine_lock import machine_lock
        with machine_lock(sys.argv[1]):
            print(flush=True)
            sys.stdin.read()
    """

    def is_free():
        with contextlib.suppress(Held), machine_lock(str(tmp_path)):
            return True
        return False

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        assert not is_free()
        holder.kill()
        wait_for(is_free)
