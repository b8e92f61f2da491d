"""What Ctrl-C, termination and a closed window do to a process that drives the rig."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator

from tester.rig.cycle.controls import AbortCause

_ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


@contextlib.contextmanager
def obeying_signals(
    stop: Callable[[], None], abort: Callable[[AbortCause | None], None]
) -> Iterator[list[int]]:
    """Call `stop` at the first Ctrl-C, and `abort` at the second, at termination or when the window is
    closed.

    It yields the list of the signals received. After an abort the caller must end the process: Windows waits
    for that, for about 5 s.
    """
    received: list[int] = []

    def handle(number: int) -> None:
        received.append(number)
        if received == [signal.SIGINT]:
            stop()
        else:
            abort(None if number == signal.SIGINT else AbortCause.TERMINATED)

    with _handling([signal.SIGINT, *_ENDING_SIGNALS], handle):
        yield received


@contextlib.contextmanager
def ending_as_by_ctrl_c() -> Iterator[None]:
    """Treat termination or a closed window as Ctrl-C.

    That cancels the rig's task, which makes the rig safe as it ends.
    """
    told = threading.Event()

    def interrupt(_number: int) -> None:
        if not told.is_set():  # A second interrupt would disturb the clean-up.
            told.set()
            _thread.interrupt_main()

    with _handling(_ENDING_SIGNALS, interrupt), contextlib.ExitStack() as held:
        if threading.current_thread() is threading.main_thread():  # A job in the background ignores Ctrl-C.
            before = signal.signal(signal.SIGINT, signal.default_int_handler)
            held.callback(signal.signal, signal.SIGINT, before)
        yield


@contextlib.contextmanager
def _handling(numbers: list[int], handle: Callable[[int], None]) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            # Under nohup a hang-up is ignored, and stays so.
            if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:
                held.callback(signal.signal, number, signal.signal(number, lambda got, _: handle(got)))
        if sys.platform == "win32":
            from tester.rig.windows_closing import on_closing

            held.enter_context(on_closing(lambda: handle(signal.SIGBREAK)))
        yield
