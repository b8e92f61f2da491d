"""On a terminal, a change to the record is shown first, and made only if the person agrees."""

import io
import sys

import pytest

from tester.record.store import open_store
from tests.tester.record.store.bench_rig import BREAK, PASS, BenchRig

DB = ("--db", "rig.sqlite")
VOID = ("correct", *DB, "--reel", "R1", "--first", "2", "--outcome", "void", "--why", "Slipped")


@pytest.fixture
def typing(llt, path, monkeypatch):
    with open_store(path, create=True) as store:
        rig = BenchRig(store).tests(PASS)
        llt("backup", *DB, "--out", "backup.sqlite")
        rig.tests(BREAK, PASS)

    def run(answer, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        for stream in (sys.stdin, sys.stdout):
            monkeypatch.setattr(stream, "isatty", lambda: True)
        return llt(*arguments)

    return run


@pytest.mark.parametrize(
    ("command", "shown"),
    [(VOID, "This changes 2 tests, with 1 break."), (("restore", "backup.sqlite", *DB), "tests 2 to 3")],
)
def test_a_change_is_shown_and_waits_for_a_yes(llt, typing, command, shown):
    before = llt("export", *DB).out
    for answer in ("\n", "n\n", ""):
        refused = typing(answer, *command)
        assert (refused.code, shown in refused.out, llt("export", *DB).out) == (1, True, before)
    assert typing("y\n", *command).code == 0
    assert llt("export", *DB).out != before


@pytest.mark.parametrize("flag", ["--yes", "--json"])
def test_a_script_on_a_terminal_is_not_asked(llt, typing, flag):
    assert typing("", *VOID, flag).code == 0
    assert llt("status", *DB, "--json").json["breaks"] == 0
