"""Detects that Windows is about to end this process: its window is closed, its user logs off, or the PC
stops.

Windows ends the process as soon as our handler returns. So the handler tells the listeners, and then waits.
"""

import contextlib
import ctypes
import functools
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from ctypes import wintypes

assert sys.platform == "win32"

WINDOW_CLASS = "llt-session-listener"
_CONSOLE_EVENTS = {2: "The window was closed", 5: "The user is logging off", 6: "Windows is shutting down"}
_WM_ENDSESSION = 0x16
_FIRST_TO_BE_TOLD = 0x3FF
_STANDARD_ERROR = -12
_STAY_S = 20.0
"""How long the handler waits: the longest that Windows allows.

The process ends before then, once the rig is safe.
"""

_log = logging.getLogger(__name__)
_listeners: list[Callable[[], None]] = []
# Our own copies: pyserial and others set argument types on the shared ones.
_kernel, _user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32", use_last_error=True)
_MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
_WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
_default_procedure = _WindowProcedure(("DefWindowProcW", _user))


class _WindowClass(ctypes.Structure):
    _fields_ = (
        ("style", wintypes.UINT),
        ("procedure", _WindowProcedure),
        ("extra_bytes", ctypes.c_int * 2),
        ("handles", wintypes.HANDLE * 4),
        ("menu", wintypes.LPCWSTR),
        ("name", wintypes.LPCWSTR),
    )


@contextlib.contextmanager
def on_closing(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener`, from another thread, if Windows is about to end the process.

    It must make the process end.
    """
    _listen()
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _hold_off(why: str) -> None:
    if listeners := list(_listeners):
        for listener in listeners:
            listener()
        _log.warning("%s.", why)
        time.sleep(_STAY_S)


def _on_console_event(event: int) -> bool:
    if event in _CONSOLE_EVENTS:
        _hold_off(_CONSOLE_EVENTS[event])
    return False


def _on_message(window: int, message: int, is_ending: int, details: int) -> int:
    if message == _WM_ENDSESSION and is_ending:
        _hold_off("The Windows session is ending")
    return int(_default_procedure(window, message, is_ending, details))


_console_handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(_on_console_event)
_window_class = _WindowClass(procedure=_WindowProcedure(_on_message), name=WINDOW_CLASS)


@functools.cache
def _listen() -> None:
    """Install the handlers, once. They are never removed: that would block while a handler is waiting."""
    _kernel.SetConsoleCtrlHandler(_console_handler, True)
    # Be told before our launcher, whose end would also end us.
    _kernel.SetProcessShutdownParameters(_FIRST_TO_BE_TOLD, 0)
    threading.Thread(target=_keep_hidden_window, name="session", daemon=True).start()


def _keep_hidden_window() -> None:
    """Run a hidden window.

    A process that has loaded user32, as Python has, learns of a log-off only through one.
    """
    if hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"):
        _start_wines_desktop()
    _user.RegisterClassW(ctypes.byref(_window_class))
    if not _user.CreateWindowExW(0, WINDOW_CLASS, "llt", 0, 0, 0, 0, 0, None, None, None, None):
        _log.warning("A log-off may not be detected: %s", ctypes.WinError(ctypes.get_last_error()))
        return
    message = wintypes.MSG()
    while _user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
        _user.DispatchMessageW(ctypes.byref(message))


def _start_wines_desktop() -> None:
    """Start Wine's desktop without our standard error.

    It outlives us, so a reader of that stream would wait for ever.
    """
    _kernel.GetStdHandle.restype = wintypes.HANDLE
    ours = wintypes.HANDLE(_kernel.GetStdHandle(_STANDARD_ERROR))
    _kernel.SetStdHandle(_STANDARD_ERROR, None)
    _user.GetDesktopWindow()
    _kernel.SetStdHandle(_STANDARD_ERROR, ours)
