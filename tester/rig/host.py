"""What a rig needs of the PC: that it stays awake, and gives the rig's process priority."""

import contextlib
import ctypes
import gc
import logging
import subprocess
import sys
from collections.abc import Iterator

import psutil

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x8000_0000, 0x1
_NICENESS = -10

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def awake() -> Iterator[None]:
    """Keep the PC from sleeping while idle. The screen may still go dark. This ends when the process does."""
    with contextlib.ExitStack() as held:
        if sys.platform == "win32":
            ask = ctypes.windll.kernel32.SetThreadExecutionState
            ask(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
            held.callback(ask, ctypes.c_uint(_ES_CONTINUOUS))
        else:
            inhibit = ["systemd-inhibit", "--what=idle:sleep", "--who=llt", "--why=A reel is under test"]
            # It holds for as long as `cat` runs, which is until our end of the pipe closes.
            command = [*(["caffeinate", "-i"] if sys.platform == "darwin" else inhibit), "cat"]
            quiet = subprocess.DEVNULL
            try:
                held.enter_context(
                    subprocess.Popen(
                        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
                    )
                )
            except OSError as error:
                _log.info("Nothing keeps this PC awake: %s", error)
        yield


@contextlib.contextmanager
def high_priority() -> Iterator[None]:
    """Give this process priority over others, such as browsers and fits.

    Windows allows that to anyone; other systems may not.
    """
    gc.freeze()  # A full collection of all that is imported would delay a vent by 80 ms.
    process = psutil.Process()
    with contextlib.ExitStack() as held:
        with contextlib.suppress(psutil.Error):
            before = process.nice()
            if sys.platform == "win32":
                process.nice(psutil.HIGH_PRIORITY_CLASS)
            else:
                process.nice(min(before, _NICENESS))
            held.callback(process.nice, before)
        yield
