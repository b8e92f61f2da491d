"""A full disk, and a file that another program holds."""

import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tester.record import whole_file
from tests.tester.record.store.bench_rig import PASS, BenchRig

# No file may grow beyond the first argument, which fails a write just as a full disk does.
WITH_LITTLE_ROOM = """if True:
    import resource, sys
    from tester.cli.main import invoke
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
    sys.exit(invoke(sys.argv[2:]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    "command", ["export --out full/a.csv", "export --out full/a.xlsx", "export", "backup --out full/a.sqlite"]
)
def test_a_full_disk_is_named_in_one_line_and_nothing_is_left_behind(llt, tmp_path, command):
    llt("synth", "--simulate", "paper-1991", "--length", "20km", "--db", "llt.sqlite")
    (tmp_path / "full").mkdir()
    with (tmp_path / "printed").open("w") as printed:
        ran = subprocess.run(
            [sys.executable, "-B", "-c", WITH_LITTLE_ROOM, "40000", *command.split()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(tmp_path / "full")},
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    (line,) = ran.stderr.splitlines()
    assert (ran.returncode, line.startswith("Error: Could not write"), "disk" in line) == (1, True, True)
    assert list((tmp_path / "full").iterdir()) == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_under_a_large_workbook_is_named(llt, tmp_path):
    llt("synth", "--simulate", "paper-1991", "--length", "1001km", "--db", "llt.sqlite")
    ran = subprocess.run(
        [sys.executable, "-B", "-c", WITH_LITTLE_ROOM, "40000", "export", "--out", "a.xlsx"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.stderr.splitlines()[-1].startswith("Error: Could not write a sheet in the temporary folder")
    assert (ran.returncode, list(tmp_path.glob("a.xlsx*"))) == (1, [])


@pytest.mark.parametrize(("refusals", "code"), [(2, 0), (10**6, 1)])
def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(
    llt, store, path, monkeypatch, refusals, code
):
    BenchRig(store).test()
    Path("a.csv").write_text("earlier")
    tries, replace = iter(range(refusals)), Path.replace

    def as_on_windows(draft, target):
        if next(tries, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(whole_file, "_RETRY_S", 0.001)
    monkeypatch.setattr(whole_file, "_PATIENCE_S", 0.1 if code else 60)
    ran = llt("export", "--db", path, "--out", "a.csv")
    assert (ran.code, "close the file" in ran.err, Path("a.csv").read_bytes() == b"earlier") == (
        code,
        code,
        code,
    )


def test_printed_csv_has_a_byte_order_mark_when_asked(llt, store, path):
    assert [llt("export", "--db", path, *flag).out[0] for flag in ((), ("--bom",))] == ["r", "\ufeff"]


def test_a_workbook_lists_the_bulk_corrections(llt, store, path):
    BenchRig(store).tests(PASS)
    llt("correct", "--db", path, "--reel", "R1", "--rename", "=R2", "--who", "Ann", "--why", "=1+1")
    llt("export", "--db", path, "--reel", "=R2", "--out", "a.xlsx")
    _, row = openpyxl.load_workbook("a.xlsx")["mendings"].iter_rows(min_col=2)
    assert [cell.value for cell in row] == ["rename", "Ann", "=1+1", "Renamed reel 'R1' to '=R2'."]
    assert {cell.data_type for cell in row} == {"s"}
