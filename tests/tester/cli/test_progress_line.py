import io
import sys
import time

import pytest

from tester import progress
from tester.cli import progress_line as module
from tester.cli.main import invoke
from tester.record.export import blocks


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def shown(self):
        """The lines that stay on the screen, where a carriage return writes over its line."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines

    def wait_for(self, text):
        while text not in self.getvalue():
            time.sleep(0.001)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(module, "_PATIENCE_S", 0.0)
    monkeypatch.setattr(progress, "_LOOK_EVERY_S", 0.001)
    return Terminal()


@pytest.mark.timeout(20)
def test_it_shows_the_innermost_stage_and_leaves_only_what_was_printed(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    with module.progress_line():
        terminal.wait_for("Working (")
        with progress.stage("Reading", 200) as reading:
            reading.done = 50
            terminal.wait_for("Reading: 25 % (")
            print("A", end="", file=sys.stderr)
            time.sleep(0.02)
            print("B", file=sys.stderr)
    assert terminal.shown() == ["AB", ""]


@pytest.mark.timeout(60)
def test_a_command_shows_its_progress(llt, terminal, monkeypatch):
    llt("synth", "--simulate", "modern", "--length", "2km", "--db", "llt.sqlite")
    rows = blocks.plain_rows
    monkeypatch.setattr(blocks, "plain_rows", lambda *given: terminal.wait_for("Exporting") or rows(*given))
    monkeypatch.setattr(sys, "stderr", terminal)
    assert invoke(["export", "--out", "a.csv"]) == 0
    assert terminal.shown() == ["Wrote a.csv.", ""]
