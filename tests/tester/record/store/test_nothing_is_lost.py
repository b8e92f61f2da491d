"""A restore, a lost file, a mistyped URL, an upgrade or a stalled sync destroys nothing in silence."""

import os
import shutil
import sqlite3
import stat
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tester.errors import BadInput, CouldNotDo
from tester.record.entries import Calibration
from tester.record.store import open_store
from tester.record.store.copying.restore_detector import RestoreDetector
from tester.record.store.opening import database
from tester.settings.toml_file import read_toml
from tests.tester.record.store.bench_rig import BREAK, PASS, START, BenchRig, csv_rows

DB = ("--db", "rig.sqlite")
OLDER = Path(__file__).parents[3] / "data/store/format-0002.sqlite"


@pytest.mark.parametrize("tested_before", [True, False])
def test_a_restore_names_all_that_it_undoes_and_how_to_keep_it(llt, path, tested_before):
    with open_store(path, create=True) as store:
        BenchRig(store).tests(PASS, BREAK) if tested_before else None
        llt("backup", *DB, "--out", "backup.sqlite")
        Path("a.csv").write_text("stress_mpa\n900\n")
        llt("import", "a.csv", *DB)
        store.add_calibration("rig-1", Calibration(1.0, 0.0, START, "C-7"))
    llt("correct", *DB, "--reel", "a", "--first", "1", "--outcome", "void", "--who", "Ann", "--why", "Slip")
    llt("correct", *DB, "--reel", "a", "--lot", "L1", "--who", "Bob", "--why", "Its label")
    before = llt("export", *DB).out
    shown = llt("restore", "backup.sqlite", *DB, "--dry-run").out
    assert llt("export", *DB).out == before
    done = llt("restore", "backup.sqlite", *DB, "--json").json
    for said in (shown, done["warnings"][0]):
        for words in ("import of 'a.csv'", "calibration of 2025-03-01 (C-7)", "2 corrections", "Ann: Voided"):
            assert words in said
    assert f"llt restore --plant {done['set_aside']} --db rig.sqlite" in done["warnings"][0]
    assert llt("restore", *DB, "--plant", done["set_aside"]).code == 0
    assert llt("export", *DB).out == before
    assert "C-7" in llt("status", *DB).out


@pytest.mark.parametrize("lost", ["rig.sqlite-wal", "rig.sqlite"])
def test_tests_that_vanish_after_a_kill_raise_an_alarm_and_no_file_is_destroyed(llt, tmp_path, lost):
    live = tmp_path / "live" / "rig.sqlite"
    with open_store(live, create=True) as store:
        BenchRig(store).tests(PASS)
    with open_store(live, write=True) as store:
        RestoreDetector(store.database).begin("R1")
        BenchRig(store).tests(PASS, BREAK)
        left = {each.name: each.read_bytes() for each in live.parent.iterdir() if "-shm" not in each.name}
    del left[lost]
    for name, content in left.items():
        Path(name).write_bytes(content)
    if lost.endswith("-wal"):
        verified = llt("verify", *DB)
        assert (verified.code, "lacks tests 2 to 3 of reel 'R1'" in verified.out) == (1, True)
        assert "lacks tests 2 to 3" in llt("status", *DB).err
    llt("run", *DB, "--simulate", "paper-1991", "--reel", "R2", "--length", "20m")
    (alarm,) = llt("status", *DB, "--json").json["events"]
    assert (alarm["kind"], "to 3 of reel 'R1'" in alarm["message"]) == ("fork", True)
    kept = {each.read_bytes() for each in tmp_path.glob("*.lost")}
    assert {content for name, content in left.items() if name != "rig.sqlite"} == kept
    assert llt("verify", *DB).code == 0


MISTYPED = [
    "llt@host/fiber",
    "llt:hunter2@host/fiber",
    "llt:the hunter2@host/fiber.db",
    "llt:hunter2@host",
    "//llt:hunter2@host/fiber",
    "postgresql:/llt:the hunter2@host/fiber",
    "postgresql//llt:hunter2@host/fiber",
    "Postgres;//llt:hunter2@host",
    "host:5432/fiber",
    "host=plant password='the hunter2'",
]


@pytest.mark.parametrize("url", [*MISTYPED, "plant-db/fiber"])
def test_a_mistyped_url_makes_no_file_and_shows_no_password(llt, store, tmp_path, url):
    before = sorted(tmp_path.iterdir())
    ran = llt("sync", *DB, "--to", url)
    assert (ran.code, "postgresql://user@host/database" in ran.err) == (2, True)
    assert "hunter2" not in ran.out + ran.err + llt("fit", url).err
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    "url", [*MISTYPED[1:4], MISTYPED[5], 'postgresql://llt:the "hunter2"@127.0.0.1:none/x']
)
def test_a_password_in_a_config_is_neither_printed_nor_packed(llt, tmp_path, monkeypatch, url):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    Path("rig.toml").write_text(f"db = '{url}'\n")
    ran = llt("run", "--config", "rig.toml", "--simulate", "paper-1991", "--reel", "R", "--length", "20m")
    assert ran.code == 2
    said = llt("support", "--config", "rig.toml", "--out", "support.zip")
    with zipfile.ZipFile("support.zip") as packed:
        contents = [packed.read(name).decode() + name for name in packed.namelist()]
    assert "hunter2" not in "".join([ran.err, said.out, said.err, *contents, *map(str, tmp_path.rglob("*"))])


@pytest.mark.parametrize(
    "name", ["ann@lab.example/rig.sqlite", "rig@2.sqlite", "new/folder/rig", "postgres.db"]
)
def test_an_odd_path_is_still_a_path(tmp_path, name):
    (tmp_path / "ann@lab.example").mkdir()
    open_store(tmp_path / name, create=True).close()
    assert (tmp_path / name).is_file()


def test_no_store_is_upgraded_under_an_older_rig(llt, path):
    shutil.copyfile(OLDER, path)
    with closing(sqlite3.connect(path)) as older_rig:
        assert older_rig.execute("SELECT * FROM llt_version").fetchall() == [("0002",)]
        exported = llt("export", *DB).out
        assert csv_rows(exported)
        assert Path(llt("backup", *DB, "--json").json["backup"]).parent == Path()
        refused = llt("synth", *DB, "--simulate", "paper-1991", "--length", "20m")
        assert (refused.code, "was not upgraded" in refused.err) == (1, True)
        assert older_rig.execute("SELECT * FROM llt_version").fetchall() == [("0002",)]
    assert llt("export", *DB).out == exported
    assert list(path.parent.glob("*.format-0002.*.bak"))


def test_a_sync_gives_up_on_a_stalled_one_and_the_server_ends_that(llt, store, postgres, monkeypatch):
    BenchRig(store).test()
    monkeypatch.setattr(database, "PATIENCE_ON_A_SERVER_S", 0.2)
    with open_store(postgres, create=True) as plant:
        with plant.transaction():
            ran = llt("sync", *DB, "--to", postgres)
        assert (ran.code, "stalled sync" in ran.err) == (1, True)
        monkeypatch.setattr(database, "_STALLED_AFTER_S", 0.1)
        with pytest.raises(CouldNotDo), plant.transaction():  # noqa: PT012
            monkeypatch.undo()
            ran = llt("sync", "--db", store.name, "--to", postgres)
    assert ran.code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_a_backups_name_is_on_the_disk_too(llt, store, monkeypatch):
    synced, fsync = [], os.fsync

    def watched(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), Path("b/backup.sqlite").exists()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    llt("backup", *DB, "--out", "b/backup.sqlite")
    assert synced == [(False, False), (True, True)]


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{b=" * 100 + "1" + "}" * 100,
        "a." * 200_000 + "a = 1",
        "[" + "'a'." * 40 + "a]",
    ],
    ids=["lists", "tables", "a key", "a heading"],
)
def test_toml_that_nests_too_deep_is_refused_by_its_limit(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    with pytest.raises(BadInput, match="more than 30 deep"):
        read_toml(tmp_path / "deep.toml")


@pytest.mark.parametrize(
    "typed",
    [
        ("backup", "--out", "postgresql://llt:S3CRET@127.0.0.1:1/fiber"),
        ("backup", "--out", "postgres//llt:S3CRET@127.0.0.1:1/"),
        ("sync", "--to", "Server=127.0.0.1;Port=1;Pwd=S3CRET;"),
    ],
)
def test_a_server_s_address_never_names_a_backup_or_a_copy(llt, path, tmp_path, typed):
    open_store(path, create=True).close()
    ran = llt(*typed, *DB)
    assert ran.code == 2
    assert "S3CRET" not in f"{ran.out}{ran.err}{list(tmp_path.rglob('*'))}"
