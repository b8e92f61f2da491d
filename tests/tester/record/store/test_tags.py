import pytest

from tests.tester.record.store.bench_rig import csv_rows

DB = ("--db", "s.sqlite")
SYNTH = ("synth", "--simulate", "paper-1991", "--length", "40m", "--reel-length", "40m", *DB)


def tags(llt, *flags, db="s.sqlite"):
    return {row["reel"]: row["tags"] for row in csv_rows(llt("export", "--db", db, *flags).out)}


def test_tags_are_set_corrected_chosen_by_and_read_back_from_an_export(llt, tmp_path):
    (tmp_path / "lab.csv").write_text("stress_mpa,outcome\n900,break\n")
    llt(*SYNTH, "--tag", "Tower=A")
    llt("import", "lab.csv", *DB, "--tag", "tower=B", "--tag", "aged=yes")
    llt("correct", *DB, "--reel", "lab", "--tag", "aged=", "--tag", "coating==x", "--why", "Label")
    expected = {"paper-1991-0-0001": "tower=A", "lab": "coating==x; tower=B"}
    assert tags(llt) == expected
    assert list(tags(llt, "--tag", "tower=B")) == ["lab"]
    assert "coating==x; tower=B" in llt("status", *DB, "--reel", "lab").out
    llt("export", *DB, "--out", "all.csv")
    llt("import", "all.csv", "--db", "copy.sqlite")
    assert tags(llt, db="copy.sqlite") == expected
    assert "other tags" in llt(*SYNTH, "--tag", "tower=B").err


@pytest.mark.parametrize("tag", ["tower", "=B", "tower=", "lot=7", "a=1;a=2", "a=" + "x" * 101, "a=\x1b[2J"])
def test_a_bad_tag_is_refused(llt, tmp_path, tag):
    ran = llt(*SYNTH, "--tag", tag)
    assert (ran.code, "--tag" in ran.err, list(tmp_path.iterdir())) == (2, True, [])
