"""A lock by name for every account on this PC. The system frees it however a process ends."""

import contextlib
import ctypes
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

_RETRY_S = 0.02
_ERROR_ACCESS_DENIED, _ERROR_ALREADY_EXISTS = 5, 183


class Held(Exception):
    """The lock is already held, by this process or another."""


@contextlib.contextmanager
def machine_lock(name: str, wait_s: float = 0.0) -> Iterator[None]:
    """Holds the lock of this name while the block runs. Raises `Held` if it is not free in `wait_s`."""
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:24]
    deadline_s = time.monotonic() + wait_s
    with contextlib.ExitStack() as held:
        while not _take(f"llt-{digest}", held):
            if time.monotonic() >= deadline_s:
                raise Held(name)
            time.sleep(_RETRY_S)
        yield


if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateMutexW.restype = ctypes.c_void_p

    def _take(name: str, held: contextlib.ExitStack) -> bool:
        """Takes the lock by creating a mutex. A lock file would belong to one account."""
        handle = ctypes.c_void_p(_kernel.CreateMutexW(None, False, f"Global\\{name}"))
        code = ctypes.get_last_error()
        if not handle and code != _ERROR_ACCESS_DENIED:
            raise ctypes.WinError(code)
        if not handle or code == _ERROR_ALREADY_EXISTS:
            _kernel.CloseHandle(handle)
            return False
        held.callback(_kernel.CloseHandle, handle)
        return True

else:

    def _take(name: str, held: contextlib.ExitStack) -> bool:
        # TMPDIR may differ from one account to the next, and does on macOS.
        folder = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
        try:
            held.enter_context(FileLock(Path(folder, f"{name}.lock"), 0, mode=0o666, thread_local=False))
        except (Timeout, PermissionError):
            return False
        return True
