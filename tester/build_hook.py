"""Writes the commit into each wheel and source archive. Hatchling runs this; it is not installed."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StampCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        release = runpy.run_path(str(Path(self.root, "tester", "version.py")))
        # An editable install asks git each time, and a source archive has its stamp already.
        if version == "editable" or release["STAMP"].exists() or not release["commit"]():
            return
        stamp = Path(self._scratch.name, release["STAMP"].name)
        stamp.write_text(release["commit"](), "ascii")
        build_data["force_include"][str(stamp)] = f"tester/{stamp.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
