"""The released stores, as a file and as a plant's database."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tester.record.store.opening import connecting as opening
from tester.record.store.opening import formats, sqlite_file
from tester.record.store.schema import metadata
from tester.record.store.writing.bulk import insert_rows
from tests.release.surface import FIRST
from tests.tester.record.store.bench_rig import csv_rows

DATA = Path(__file__).parents[3] / "data" / "store"
RELEASED = {"0001": FIRST / "store.sqlite", "0002": DATA / "format-0002.sqlite"}


@pytest.fixture(params=RELEASED)
def released(request):
    return request.param


@pytest.fixture
def released_plant(released, postgres, tmp_path, monkeypatch):
    """A released format on a server, with the rows of a store of that release."""
    shutil.copyfile(RELEASED[released], tmp_path / "rig.sqlite")
    with (
        monkeypatch.context() as release,
        opening._connect(opening.locate(postgres), writable=True) as database,
        database.write() as connection,
        closing(sqlite3.connect(tmp_path / "rig.sqlite")) as file,
    ):
        release.setattr(formats, "FORMATS", (released,))
        formats.upgrade(connection)
        held = {name for (name,) in file.execute("SELECT name FROM sqlite_master")}
        for table in (table for table in metadata.sorted_tables if table.name in held):
            rows = file.execute(f"SELECT * FROM {table.name}")
            insert_rows(connection, table, [name for name, *_ in rows.description], rows)
            if "id" in table.c:
                sequence = f"pg_get_serial_sequence('{table.name}', 'id')"
                connection.exec_driver_sql(f"SELECT setval({sequence}, max(id)) FROM {table.name}")
    return postgres


def test_a_plant_migrates_whole_and_agrees_with_its_rigs_store(llt, released, released_plant):
    then = csv_rows(RELEASED[released].with_suffix(".csv").read_text("utf-8-sig"))
    now = csv_rows(llt("export", "--db", released_plant).out)
    assert [{column: row[column] for column in then[0]} for row in now] == then
    assert llt("verify", "--db", released_plant, "--json").json["problems"] == []
    synced = llt("sync", "--db", "rig.sqlite", "--to", released_plant, "--json").json
    assert (sum(synced["added"].values()), synced["warnings"]) == (0, [])
    llt(
        "correct",
        "--db",
        "rig.sqlite",
        "--reel",
        then[0]["reel"],
        "--rename",
        "Z",
        "--why",
        "After the upgrade",
    )
    assert llt("sync", "--db", "rig.sqlite", "--to", released_plant, "--json").json["added"]["mendings"] == 1
    assert llt("verify", "--db", released_plant).code == 0


def test_a_store_that_is_read_only_is_read_and_left_as_it_is(llt, tmp_path, monkeypatch):
    archived = shutil.copyfile(FIRST / "store.sqlite", tmp_path / "archived.sqlite")
    monkeypatch.setattr(sqlite_file, "is_writable", lambda path: path != archived)
    assert len(csv_rows(llt("export", "--db", archived).out)) == len(
        csv_rows((FIRST / "store.csv").read_text("utf-8"))
    )
    assert (list(tmp_path.iterdir()), archived.read_bytes()) == (
        [archived],
        (FIRST / "store.sqlite").read_bytes(),
    )


def test_a_plant_is_not_migrated_while_an_older_llt_is_connected(llt, released_plant):
    with pytest.importorskip("psycopg").connect(released_plant):
        assert "was not upgraded" in llt("status", "--db", released_plant).err
