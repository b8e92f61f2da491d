"""A file that grew, was edited or only looks like another: nothing is doubled or dropped in silence."""

import numpy as np
import pytest

from tester.record.store import open_store

DB = ("--db", "s.sqlite")
HEAD = "stress_mpa,outcome\n"
PASSES = "2450,pass\n"
LAB = HEAD + PASSES * 20 + "1830,break\n" + PASSES * 18 + "960,break\n" + PASSES * 10
COUNTED = "stress_mpa,outcome,count\n2450,pass,1250\n"
PLACED = "position_m,stress_mpa,outcome\n" + "".join(f"{20 * n},2450,pass\n" for n in range(10))


@pytest.fixture
def imported(llt, tmp_path):
    def run(content, *flags, name="lab.csv", db="s.sqlite"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return llt("import", name, "--db", db, "--gauge", "20m", "--json", *flags)

    return run


def held(db="s.sqlite"):
    with open_store(db) as store:
        return {reel.name: (reel.tests, reel.breaks) for reel in store.reels()}


@pytest.mark.parametrize("name", ["lab.csv", "lab (2).csv"])
def test_a_file_that_grows_twice_adds_only_its_new_rows(imported, llt, name):
    imported(LAB)
    assert imported(LAB + PASSES * 10, name=name).json["tests"] == 10
    assert imported(LAB + PASSES * 15, name=name).json["tests"] == 5
    assert imported(LAB).json["tests"] == 0
    assert held() == {"lab": (65, 2)}
    llt("correct", *DB, "--withdraw", name, "--why", "Wrong fiber")
    assert held() == {}


def test_a_file_grows_on_its_reel_after_corrections_and_a_new_name(imported, llt):
    imported(LAB)
    llt(
        "correct", *DB, "--reel", "lab", "--first", "15", "--last", "25", "--outcome", "void", "--why", "Slip"
    )
    llt("correct", *DB, "--reel", "lab", "--rename", "R7", "--why", "Its name")
    assert imported(LAB + PASSES).json["tests"] == 1
    assert imported(llt("export", *DB).out, name="export.csv").json["tests"] == 0
    assert held() == {"R7": (51, 1)}


@pytest.mark.parametrize("cure", [("--first", "45", "--move-to", "B"), ("--merge-into", "B")])
def test_a_file_grows_after_its_tests_went_to_another_reel(imported, llt, cure):
    imported(HEAD + "700,break\n", name="B.csv")
    imported(LAB)
    llt("correct", *DB, "--reel", "lab", *cure, "--why", "Another reel")
    assert imported(llt("export", *DB).out, name="export.csv").json["tests"] == 0
    for grown in (1, 2, 3):
        assert imported(LAB + PASSES * grown).json["tests"] == 1


def test_one_of_a_reels_two_files_grows(imported):
    tuesday = HEAD + "700,break\n" + PASSES * 5
    for name, content, new in (
        ("mon.csv", LAB, 50),
        ("tue.csv", tuesday, 6),
        ("tue.csv", tuesday + PASSES, 1),
    ):
        assert imported(content, "--reel", "R", name=name).json["tests"] == new


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "name", "replaced", "added"),
    [
        pytest.param(LAB, LAB.replace("1830", "1380"), "lab.csv", (50, 2), 100, id="a typo"),
        pytest.param(LAB, LAB.replace("1830", "1380"), "final.csv", (50, 2), 100, id="a typo and a new name"),
        pytest.param(LAB, LAB.replace("960,break\n", ""), "lab.csv", (49, 1), 99, id="a row deleted"),
        pytest.param(
            COUNTED, COUNTED.replace("1250", "1300"), "lab.csv", (1300, 0), 2550, id="a count raised"
        ),
        pytest.param(COUNTED, COUNTED, "other.csv", (1250, 0), 2500, id="passes that look alike"),
        pytest.param(HEAD + PASSES * 5, HEAD + PASSES * 8, "lab.csv", (8, 0), 13, id="more passes"),
        pytest.param(
            PLACED,
            PLACED.replace("60,2450,pass", "60,2450,break", 1),
            "lab.csv",
            (10, 1),
            11,
            id="a pass became a break",
        ),
        pytest.param(
            PLACED, PLACED.replace("80,2450,pass\n", "", 1), "lab.csv", (9, 0), 10, id="a placed row deleted"
        ),
        pytest.param(
            "stress_mpa\n510\n530\n470\n495\n",
            "stress_mpa\n5100\n5300\n4700\n4950\n",
            "lab.csv",
            (4, 4),
            8,
            id="every stress",
        ),
        pytest.param(
            "stress_mpa\n4810\n5020\n4770\n5150\n4960\n",
            "stress_mpa\n4770\n5150\n4960\n5090\n4880\n5230\n",
            "next.csv",
            (6, 6),
            11,
            id="an overlap",
        ),
        pytest.param(
            "stress_mpa,mode\n510,\n530,\n",
            "stress_mpa,mode\n510,nick\n530,\n",
            "lab.csv",
            (2, 2),
            4,
            id="a label",
        ),
    ],
)
def test_an_edited_file_brings_a_question_and_either_answer_works(
    imported, llt, first, second, name, replaced, added
):
    for db in ("s.sqlite", "other.sqlite"):
        imported(first, db=db)
    before = held()
    asked = imported(second, name=name)
    assert (asked.code, "--replace" in asked.err, "--add" in asked.err, held()) == (2, True, True, before)
    assert imported(second, "--replace", name=name).json["replaced"] == before["lab"][0]
    assert imported(second, name=name).json["tests"] == 0
    assert (held(), llt("verify", *DB).code) == ({"lab": replaced}, 0)
    imported(second, "--add", name=name, db="other.sqlite")
    llt("sync", "--db", "other.sqlite", "--to", "plant.sqlite")
    assert sum(tests for tests, _ in held("plant.sqlite").values()) == added


@pytest.mark.slow
@pytest.mark.parametrize(
    "versions",
    [
        [(f"stress_mpa,outcome,count,lot,date\n2450,pass,1250,L{n},2025-03-0{n}\n",) for n in (1, 2)],
        [(f"stress_mpa,outcome,count,tested_at\n2450,pass,1250,2025-03-0{n}T08:00Z\n",) for n in (1, 2)],
        [(COUNTED, "--lot", f"L{n}") for n in (1, 2)],
        [(COUNTED, "--reel", f"R{n}") for n in (1, 2)],
    ],
)
@pytest.mark.parametrize("stores", [("s.sqlite", "s.sqlite"), ("s.sqlite", "other.sqlite")])
def test_like_files_of_other_lots_or_days_both_count_and_in_a_plant_too(imported, llt, versions, stores):
    for number, (version, db) in enumerate(zip(versions, stores, strict=True)):
        assert imported(*version, name=f"{number}.csv", db=db).json["tests"] == 1250
        llt("sync", "--db", db, "--to", "plant.sqlite")
    assert list(held("plant.sqlite").values()) == [(1250, 0)] * 2


def test_samples_of_one_fiber_with_coarse_stresses_are_not_taken_for_each_other(imported):
    random = np.random.default_rng(1)
    for number in range(12):
        stresses = (5000 * random.weibull(30, 30)).round(-1)
        content = "stress_mpa\n" + "\n".join(map(str, np.sort(stresses) if number % 2 else stresses))
        assert imported(content, name=f"{number}.csv").json["tests"] == 30


def test_a_replacement_that_fails_withdraws_nothing_and_one_that_works_keeps_the_details(imported, llt):
    imported(LAB, "--lot", "L1", "--tag", "tower=B")
    assert imported(LAB, "--lot", "L2").code == 2
    assert imported(LAB + "2450,pass\n", "--replace", "--who", "?").code == 2
    assert held() == {"lab": (50, 2)}
    imported(LAB, "--lot", "L2", "--replace")
    with open_store("s.sqlite") as store:
        assert [(each.lot, each.tags, each.tests) for each in store.reels()] == [("L2", {"tower": "B"}, 50)]


def test_no_file_replaces_what_a_rig_measured(imported, llt):
    llt("run", "--simulate", "paper-1991", "--reel", "R1", "--length", "400m", *DB)
    export = llt("export", *DB).out
    assert imported(export).json["tests"] == 0
    edited = export.replace(",pass,", ",break,", 1)
    assert "resembles the tests that a rig made" in imported(edited).err
    assert "no file can replace" in imported(edited, "--replace").err


TOWERS = "Reel,Tower,Oven,stress_mpa\n" + "".join(
    f"R{n // 3},{'AB'[n // 6]},85,{4000 + n * n * 7}\n" for n in range(12)
)


def test_a_column_of_groups_is_kept_as_a_tag_on_request_and_never_dropped_in_silence(imported, llt):
    assert "--tag Tower" in imported(TOWERS, "--dry-run").err
    assert "--tag" not in imported(TOWERS, "--tag", "tower", "--tag", "Oven", "--tag", "aged=no").err
    with open_store("s.sqlite") as store:
        assert store.reels()[3].tags == {"aged": "no", "oven": "85", "tower": "B"}
    groups = llt("compare", "s.sqlite", "--by", "tower", "--json").json["groups"]
    assert [(each["name"], each["tests"]) for each in groups] == [("A", 6), ("B", 6)]


@pytest.mark.parametrize(
    ("content", "tag", "said"),
    [
        (TOWERS.replace("R2", "R1"), "Tower", "reel 'R1' has 'A', 'B'"),
        (TOWERS, "towr", "no column 'towr'"),
        (TOWERS, "tower; tower=C", "both"),
    ],
)
def test_a_column_that_cannot_be_a_tag_stops_the_import(imported, tmp_path, content, tag, said):
    assert said in imported(content, "--tag", tag).err
    assert not (tmp_path / "s.sqlite").exists()
