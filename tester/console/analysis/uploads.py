"""The files that people drop on the page. They are kept until the server ends."""

import hashlib
import re
import shutil
import tempfile
import threading
from pathlib import Path

from tester.errors import BadInput

_KEPT_BYTES = 1_000_000_000
"""Beyond this, the oldest files go."""
_NOT_FOR_A_NAME = re.compile(r"[^\w. ()+-]|^[. -]|[. ]$")
_DEVICE_ON_WINDOWS = re.compile(r"^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))", re.IGNORECASE)
_LONGEST_NAME = 60


class Uploads:
    """A request names a file by the key that `keep` gave, and never by a path."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="llt-", ignore_cleanup_errors=True)
        self._kept: dict[str, Path] = {}
        self._turn = threading.Lock()

    def keep(self, name: str, content: bytes) -> str:
        """The same file gets the same key, so an old address works once its file is dropped in again."""
        name = _DEVICE_ON_WINDOWS.sub("_", _NOT_FOR_A_NAME.sub("_", name[-_LONGEST_NAME:] or "file"))
        key = f"{hashlib.sha256(content).hexdigest()[:24]}/{name}"
        with self._turn:
            self._kept[key] = self._kept.pop(key) if key in self._kept else self._new(content)
            while sum(each.stat().st_size for each in self._kept.values()) > _KEPT_BYTES:
                self._kept.pop(next(iter(self._kept))).unlink()
        return key

    def copy(self, key: object, folder: Path) -> str:
        """Puts the file into `folder`, and returns its name."""
        with self._turn:
            if not isinstance(key, str) or key not in self._kept:
                raise BadInput("The server does not have this file, or no longer has it. Drop it in again.")
            shutil.copyfile(self._kept[key], folder / (name := key.partition("/")[2]))
        return name

    def close(self) -> None:
        self._folder.cleanup()

    def _new(self, content: bytes) -> Path:
        with tempfile.NamedTemporaryFile(dir=self._folder.name, delete=False) as file:
            file.write(content)
        return Path(file.name)
