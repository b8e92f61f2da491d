"""The event loop that drives real instruments."""

import asyncio
import ctypes
import sys
import time

_POWER_THROTTLING = 4
_EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 0x1, 0x4


class RigLoop(asyncio.SelectorEventLoop):
    """An event loop that keeps time to a millisecond, also on Windows, where the usual clock ticks every 15.6
    ms.
    """

    def __init__(self) -> None:
        super().__init__()
        self._clock_resolution = 1e-6
        if sys.platform == "win32":
            _ask_for_fine_timers()

    def time(self) -> float:
        return time.perf_counter()


if sys.platform == "win32":

    def _ask_for_fine_timers() -> None:
        """Ask for 1 ms timers and full speed. Windows 11 would take both away while our window is hidden."""
        ctypes.windll.winmm.timeBeginPeriod(1)
        this_process = ctypes.c_void_p(-1)
        # Windows 10 knows only the first, and would refuse the two together. Wine 8 knows neither.
        for policies in (_EXECUTION_SPEED, _EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION):
            switched_off = (ctypes.c_ulong * 3)(1, policies, 0)  # The version, the policies, and their state.
            if ask := getattr(ctypes.windll.kernel32, "SetProcessInformation", None):
                ask(this_process, _POWER_THROTTLING, switched_off, ctypes.sizeof(switched_off))
