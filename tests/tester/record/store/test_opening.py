import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from tester.errors import BadInput, CouldNotDo
from tester.record.store import is_store, open_store, schema
from tester.record.store.opening import connecting as opening
from tester.record.store.opening import formats
from tests.tester.record.store.bench_rig import PASS, BenchRig, csv_rows

DATA = Path(__file__).parents[3] / "data" / "store"


def execute(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(sql)


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def foreign(path):
    path.unlink()
    execute(path, "PRAGMA journal_mode = WAL; CREATE TABLE recipes (name)")


def overwritten_at(offset):
    def damage(path):
        with path.open("rb+") as file:
            file.seek(offset, os.SEEK_SET if offset >= 0 else os.SEEK_END)
            file.write(b"\xff" * 64)

    return damage


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda path: execute(path, "UPDATE llt_version SET version_num = '9999'"),
            "format 9999, from a newer llt",
        ),
        (foreign, "another program's database"),
        (lambda path: path.write_text("reel,stress_mpa\nR1,2450\n"), "not an llt store"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (lambda path: execute(path, "DROP TABLE traces"), "lacks the table traces"),
        (overwritten_at(0), "damaged at its start"),
        (overwritten_at(16), "is damaged"),
        (overwritten_at(-4096), "is damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_refused_by_name_and_left_untouched(path, spoil, message):
    with open_store(path, create=True) as store:
        BenchRig(store).tests(PASS, PASS)
    spoil(path)
    before = contents(path.parent)
    for create in (False, True):
        with pytest.raises(BadInput, match=rf"rig\.sqlite.*{message}"):
            open_store(path, create=create)
        assert contents(path.parent) == before


def test_a_missing_store_is_not_made_by_reading(llt, tmp_path):
    ran = llt("status", "--db", "typo.sqlite")
    assert (ran.code, list(tmp_path.iterdir())) == (2, [])
    assert "no store at typo.sqlite" in ran.err


@pytest.mark.parametrize("name", ["new folder/100% #1 é.sqlite", "a&mode=ro.sqlite"])
def test_any_file_name_will_do_and_closing_leaves_one_file(tmp_path, name):
    path = tmp_path / name
    with open_store(path, create=True) as store:
        BenchRig(store).test()
    with open_store(path) as store:
        assert len(store.results()) == 1
    assert list(path.parent.iterdir()) == [path]


def test_an_sqlite_url_names_a_file(store, path):
    BenchRig(store).test()
    with open_store(f"sqlite:///{path}") as same:
        assert len(same.results()) == 1


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:hunter2@host/db",
        "://me:hunter2@host",
        "postgresql://me:x@hunter2@host/db",
        "sqlite://",
        "postgresql:/me:hunter2@host/db",
        "host=plant password=hunter2",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(BadInput, match="URL") as refusal:
        open_store(url)
    assert "hunter2" not in str(refusal.value)


def test_is_store(store, path, tmp_path):
    (tmp_path / "a.csv").write_text("stress_mpa\n" + "2450\n" * 500)
    (tmp_path / "empty").touch()
    sources = (
        path,
        "postgresql://host/db",
        tmp_path / "a.csv",
        tmp_path / "empty",
        tmp_path / "none",
        tmp_path,
    )
    assert [is_store(source) for source in sources] == [True, True, False, False, False, False]


def test_several_may_create_one_store_at_once(db):
    def create(number):
        with open_store(db, create=True) as store:
            BenchRig(store, f"R{number}").test()

    with ThreadPoolExecutor(4) as workers:
        list(workers.map(create, range(4)))
    with open_store(db) as store:
        assert len(store.reels()) == 4


def test_a_store_whose_creation_was_killed_is_created_again_without_alembic(path):
    script = """if True:
        import os, sys
        from sqlalchemy import event
        from tester.record.store import schema
        from tester.record.store import open_store
        open_store(sys.argv[1] + "-whole", create=True).close()
        open_store(sys.argv[1] + "-whole").close()
        event.listen(schema.tests, "after_create", lambda *_, **__: os._exit(8 + ("alembic" in sys.modules)))
        open_store(sys.argv[1], create=True)
    """
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 8
    with open_store(path, create=True) as store:
        assert BenchRig(store).test() == 1


def test_the_migrations_arrive_at_the_schema(db):
    revisions = [script.revision for script in ScriptDirectory(str(formats.MIGRATIONS)).walk_revisions()]
    assert tuple(reversed(revisions)) == formats.FORMATS
    with opening._connect(opening.locate(db), writable=True) as database, database.write() as connection:
        formats.upgrade(connection)
        context = MigrationContext.configure(connection, opts={"version_table": formats.version.name})
        assert compare_metadata(context, schema.metadata) == []
    with open_store(db, write=True) as store:
        assert BenchRig(store).test() == 1


@pytest.fixture
def next_format(path, tmp_path, monkeypatch):
    """Makes a store, then plays a later release whose migration runs the given SQL."""

    def release(*statements):
        with open_store(path, create=True) as store:
            BenchRig(store).test()
        folder = shutil.copytree(formats.MIGRATIONS, tmp_path / "migrations")
        (folder / "versions" / "next.py").write_text(
            f"from alembic import op\nrevision, down_revision = 'next', {formats.FORMATS[-1]!r}\n"
            f"def upgrade():\n    for sql in {statements!r}:\n        op.execute(sql)\n"
        )
        monkeypatch.setattr(formats, "MIGRATIONS", folder)
        monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, "next"))

    return release


def test_a_migration_backs_up_first(path, next_format, monkeypatch):
    next_format("UPDATE reels SET lot = 'migrated'")
    for _ in range(2):
        with open_store(path) as store:
            assert store.reels()[0].lot == "migrated"
    monkeypatch.undo()
    (backup,) = path.parent.glob("rig.sqlite.format-*.bak")
    with open_store(backup) as store:
        assert (store.reels()[0].lot, len(store.results())) == (None, 1)


def test_a_failed_migration_changes_nothing(path, next_format, monkeypatch):
    next_format("DROP TABLE traces", "SELECT no_such_function()")
    with pytest.raises(CouldNotDo, match="no such function"):
        open_store(path)
    monkeypatch.undo()
    with open_store(path) as store:
        assert store.trace("R1", 1)


@pytest.mark.parametrize("name", formats.FORMATS)
def test_a_store_of_each_format_opens_whole(llt, path, name):
    shutil.copyfile(DATA / f"format-{name}.sqlite", path)
    expected = csv_rows((DATA / f"format-{name}.csv").read_text(encoding="utf-8"))
    exported = csv_rows(llt("export", "--db", path).out)
    assert [{key: row[key] for key in expected[0]} for row in exported] == expected
    assert llt("verify", "--db", path, "--json").json["traces"] > 0
    with open_store(path) as store:
        assert {each.kind for each in store.corrections()} == {"reclassify", "label", "reread"}
        assert store.calibration_in_force("rig-1", simulated=True).certificate
        assert store.events()


@pytest.mark.parametrize(
    ("kind", "options", "warned"), [("ext4", "rw", False), ("nfs4", "rw", True), ("NTFS", "rw,remote", True)]
)
def test_a_network_share_is_warned_of(llt, store, path, monkeypatch, kind, options, warned):
    mounts = [
        SimpleNamespace(mountpoint=str(path.resolve().parent), fstype=kind, opts=options),
        SimpleNamespace(mountpoint=path.anchor, fstype="cifs", opts="rw"),
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert ("network share" in llt("status", "--db", path).err) == warned
