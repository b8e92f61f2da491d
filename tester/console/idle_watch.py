"""Reads the interlocks while the rig is idle, and lends the instruments to `llt check` or `llt calibrate`."""

import contextlib
import logging
import threading
from collections.abc import Iterator

from tester.console.live import Live
from tester.rig.assembly import rig_runner
from tester.rig.instruments import connect
from tester.rig.lock import instruments_are_wanted, instruments_lock
from tester.settings.config import Config

_READ_EVERY_S = 0.25
"""Soon enough for someone who shuts the door and looks up."""
_RETRY_S = 2.0
"""Much shorter than the time for which a command waits for the instruments."""
_LENT = "Another program is using the instruments."

_log = logging.getLogger(__name__)


class IdleWatch:
    """A thread that reads the panel between jobs. It never arms the panel, so nothing can move."""

    def __init__(self, config: Config, live: Live) -> None:
        """Raises CouldNotDo if another process has the instruments."""
        self._config, self._live = config, live
        self._held: contextlib.ExitStack | None = None
        self._hushed = contextlib.ExitStack()
        self._hold()
        self._start()

    @contextlib.contextmanager
    def handing_over(self) -> Iterator[None]:
        """Gives the instruments to one job while the block runs. Raises CouldNotDo while they are lent."""
        self._stop()
        try:
            self._hold()
            yield
        finally:
            self._start()

    def close(self) -> None:
        self._stop()
        self._let_go()

    def _start(self) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="idle", daemon=True)
        self._thread.start()

    def _stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _hold(self) -> None:
        if self._held is None:
            held = contextlib.ExitStack()
            held.enter_context(instruments_lock(self._config))
            self._held = held

    def _let_go(self) -> None:
        if self._held:
            self._held.close()
        self._held = None

    def _watch(self) -> None:
        rest_s = 0.0
        with self._hushed:
            while not self._stopping.wait(rest_s):
                rest_s = _READ_EVERY_S
                if instruments_are_wanted(self._config):
                    self._let_go()
                    self._live.panel_unknown(_LENT)
                    continue
                try:
                    self._hold()
                    self._follow_panel()
                except Exception as error:  # A plug-in may raise anything, and the next try may succeed.
                    self._live.panel_unknown(str(error))
                    self._hush(error)
                    rest_s = _RETRY_S

    def _hush(self, error: Exception) -> None:
        """Silences the drivers' log until the panel answers.

        A night of retries would push the fault out of it.
        """
        drivers = logging.getLogger("drivers")
        if drivers.level < logging.ERROR:
            _log.warning("The interlocks cannot be read: %r", error)
            self._hushed.callback(drivers.setLevel, drivers.level)
            drivers.setLevel(logging.ERROR)

    def _follow_panel(self) -> None:
        """Reads the panel until told to stop.

        It waits outside the event loop, where virtual time cannot skip.
        """
        with rig_runner(self._config) as runner:
            panel = connect(self._config).panel
            try:
                runner.run(panel.open())
                self._live.panel(runner.run(panel.read()))
                self._hushed.close()
                while not (self._stopping.wait(_READ_EVERY_S) or instruments_are_wanted(self._config)):
                    self._live.panel(runner.run(panel.read()))
            finally:
                runner.run(panel.close())
