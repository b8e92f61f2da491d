"""The log file beside a store. Logging only adds to a queue; a thread formats and writes the lines."""

import contextlib
import logging
import os
import platform
import threading
import time
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from drivers.link.exchanges import Exchange, last_exchanges
from tester.record.beside import beside_store
from tester.record.machine_lock import Held, machine_lock
from tester.settings.config import Config
from tester.settings.secrets import Censor
from tester.version import full_version

FILE_BYTES = 2_000_000
OLDER_FILES = 5
_LOGGERS = ("tester", "drivers", "asyncio", "uvicorn.error")
_OURS = _LOGGERS[:2]
_SETTLE_S = 0.25
"""A line waits this long, so that formatting a fault never delays the venting of the cylinder."""
_MOST_WAITING = 10_000
_LAST_WRITE_S = 2.0
_TURN_S = 1.0
"""How long to wait for another process that is writing."""

_log = logging.getLogger(__name__)


def log_files(db: str) -> list[Path]:
    """The log's files: the current one, then the older ones from the newest. They need not exist."""
    return [beside_store(db, f".{age}.log" if age else ".log") for age in range(OLDER_FILES + 1)]


@contextlib.contextmanager
def keeping_log(config: Config, command: str) -> Iterator[None]:
    """Writes the log while the block runs.

    An error that leaves the block is logged. After any error come the last messages to and from the
    instruments.
    """
    handler, hook = _Log(log_files(config.db), command, Censor(config)), threading.excepthook

    def log_too(failure: threading.ExceptHookArgs) -> None:
        _log.error("A thread failed.", exc_info=failure.exc_value)
        hook(failure)

    with contextlib.ExitStack() as held:
        held.callback(handler.finish)
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addHandler(handler)
            held.callback(logger.removeHandler, handler)
        for logger in map(logging.getLogger, _OURS):
            held.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.INFO)
        threading.excepthook = log_too
        held.callback(setattr, threading, "excepthook", hook)
        _log.info("llt %s, Python %s.", full_version(), platform.python_version())
        try:
            yield
        except Exception as error:
            _log.exception("%s", error)
            raise
        finally:
            _log.info("Ended.")


class _Log(logging.Handler):
    def __init__(self, files: list[Path], command: str, censor: Censor) -> None:
        super().__init__()
        self._files, self._source, self._censor = files, f"{command}[{os.getpid()}]", censor
        self._waiting: deque[tuple[logging.LogRecord, float, dict[str, list[Exchange]]]] = deque(
            maxlen=_MOST_WAITING
        )
        self._shown_to_s = time.perf_counter()
        """Each exchange is written once."""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        exchanges = last_exchanges() if record.levelno >= logging.ERROR else {}
        self._waiting.append((record, time.perf_counter(), exchanges))

    def finish(self) -> None:
        self._closing.set()
        self._thread.join(_LAST_WRITE_S)
        self.close()

    def _keep_writing(self) -> None:
        unwritten, closing = b"", False
        while not closing:
            closing = self._closing.wait(_SETTLE_S)
            while self._waiting and (closing or time.perf_counter() - self._waiting[0][1] > _SETTLE_S):
                entry = self._censor(self._in_words(*self._waiting.popleft()))
                unwritten = (unwritten + entry.encode(errors="backslashreplace"))[-FILE_BYTES:]
            if unwritten:
                # The store reports a full or missing disk. The lines wait until the disk is back.
                with contextlib.suppress(OSError, Held):
                    self._write(unwritten)
                    unwritten = b""

    def _write(self, lines: bytes) -> None:
        """Appends the lines.

        The file is closed in between, so that any process can rotate it, on Windows too.
        """
        current = self._files[0]
        with machine_lock(str(current), _TURN_S):
            if current.exists() and current.stat().st_size + len(lines) > FILE_BYTES:
                with contextlib.suppress(PermissionError):  # A viewer holds it. It grows until that lets go.
                    self._rotate()
            with current.open("ab") as file:
                file.write(lines)

    def _rotate(self) -> None:
        # The current one goes first: if it cannot, the older ones must stay as they are.
        leaving = self._files[0].replace(self._files[0].with_suffix(".full.log"))
        for newer, older in reversed(list(zip([leaving, *self._files[1:-1]], self._files[1:], strict=True))):
            if newer.exists():
                newer.replace(older)

    def _in_words(self, record: logging.LogRecord, at_s: float, exchanges: dict[str, list[Exchange]]) -> str:
        try:
            text = logging.Formatter().format(record)
        except Exception as error:
            text = f"{record.msg!r} could not be worded: {error!r}"
        lines = text.splitlines()
        for label, all_kept in exchanges.items():
            if new := sorted(each for each in all_kept if each.at_s > self._shown_to_s):
                lines.append(f"Last exchanges: {label}")
                lines += (f"  {_stamp(record.created + each.at_s - at_s)} {_shown(each)}" for each in new)
        if exchanges:
            self._shown_to_s = at_s
        # Only an entry's first line starts at the margin, whatever the text holds.
        return f"{_stamp(record.created)} {record.levelname} {self._source} " + "\n    ".join(lines) + "\n"


def _stamp(epoch_s: float) -> str:
    return datetime.fromtimestamp(epoch_s, UTC).isoformat(timespec="microseconds")[:-8] + "Z"


def _shown(exchange: Exchange) -> str:
    data = exchange.start
    is_text = data.isascii() and "".join(data.decode().split()).isprintable()
    more = f" ... of {exchange.size} bytes" if exchange.size > len(data) else ""
    return f"{exchange.way:7} {repr(data.decode()) if is_text else data.hex(' ')}{more}"
