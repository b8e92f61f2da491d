import pytest

from tester.record.result_columns import logged_proof_test
from tester.record.store import open_store
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tests.tester.record.store.bench_rig import BREAK, PASS, BenchRig, csv_rows

DB = ("--db", "rig.sqlite")
HEAD = "Reel,Lot,Proof level (kpsi),Length (km),Breaks\n"
FIRST = HEAD + "A,L1,100,40,1\nB,L1,100,60,0\nA,L1,100,10,1\n,L2,100,500,2\n"
BY_LOT = "lot,level_mpa,length_km,breaks\nL1,500,50,0\n"


@pytest.fixture
def imported(llt, tmp_path):
    with open_store(tmp_path / "rig.sqlite", create=True) as store:
        for reel, lot in (("A", "L1"), ("B", "L1"), ("C", "L2"), ("D", "L2")):
            BenchRig(store, reel, lot=lot, fiber_type=lot, proof_stress_mpa=690.0, proof_time_s=0.3).tests(
                PASS, BREAK
            )

    def run(content, *flags, name="log.csv", db="rig.sqlite"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return llt("import", name, "--db", db, "--json", *flags)

    return run


def results(db="rig.sqlite"):
    with open_store(db) as store:
        return store.results()


def screened_km(db="rig.sqlite"):
    return sum(each.length_m for each in results(db).screens) / 1000


def test_a_first_proof_test_gives_reels_their_break_rates_and_no_tests(imported, llt):
    assert imported(FIRST).json["kinds"] == {"first-proof": {"lines": 4, "length_m": 610_000, "breaks": 4}}
    with open_store("rig.sqlite", write=True) as store:
        BenchRig(store, "E", lot="L2").test()
    expected = {"A": 2 / 50, "B": 0.0, "C": 2 / 500, "D": 2 / 500, "E": 2 / 500}
    assert {
        row["reel"]: float(row["proof_breaks_per_km"]) for row in csv_rows(llt("export", *DB).out)
    } == expected
    reels = llt("status", *DB, "--json").json["reels"]
    assert {each["name"]: each["proof_breaks_per_km"] for each in reels} == expected
    assert (len(results()), results().screens) == (9, ())
    assert logged_proof_test(results().batches) == pytest.approx((4 / 610, 610_000))
    assert (
        "from a proof tester's log"
        in llt("correct", *DB, "--reel", "A", "--proof-breaks", "1/km", "--why", "x").err
    )


def test_a_screen_stands_for_the_nearest_tested_fiber(imported):
    lines = "A,,72.5,10,0\nX,L1,72.5,20,1\nY,L9,72.5,30,0\n"
    assert list(imported(HEAD + lines).json["kinds"]) == ["screen"]
    imported(
        HEAD + "Z,,100,40,0\n", "--kind", "screen", "--fiber-type", "L2", "--proof-time", "1s", name="z.csv"
    )
    assert [
        (each.name, "".join(sorted(each.reels)), each.breaks, each.time_s) for each in results().screens
    ] == [
        ("A", "A", 0, None),
        ("X", "AB", 1, None),
        ("Y", "ABCD", 0, None),
        ("Z", "CD", 0, 1.0),
    ]
    assert results().screens[0].stress_mpa == pytest.approx(499.87, abs=0.01)
    assert {each.proof_breaks_per_km for each in results().batches} == {None}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEAD + "A,L1,200,40,1\n", "--kind screen"),
        (HEAD + "A,L1,100,40,1.5\n", "whole number"),
        (HEAD + "A,L1,100,0,1\n", "Length"),
        (HEAD + "A,L1,100000,40,1\n", "100000"),
        (HEAD + ",,100,40,1\n", "names no reel or lot"),
        ("reel,level_mpa,length_km,breaks,kind\nA,690,40,1,sample\n", "neither first-proof nor screen"),
    ],
)
def test_an_unclear_log_stores_nothing(imported, content, words):
    ran = imported(content)
    assert (ran.code, words in ran.err or "not possible" in ran.err) == (2, True)
    assert (results().screens, logged_proof_test(results().batches[:1])) == ((), None)


def test_no_line_counts_twice(imported, llt):
    for content, name, km in (
        (BY_LOT, "log.csv", 50),
        (BY_LOT, "log.csv", 50),
        (BY_LOT + "L1,500,50,0\n", "log.csv", 100),
    ):
        assert (imported(content, name=name).code, screened_km()) == (0, km)
    edited = BY_LOT + "L1,500,60,0\n"
    assert ("--replace" in imported(edited).err, screened_km()) == (True, 100)
    assert (imported(edited, "--replace").json["replaced"], screened_km()) == (True, 110)
    assert "--add" in imported(edited, name="other.csv").err
    assert (imported(edited, "--add", name="other.csv").code, screened_km()) == (0, 220)
    made = llt("correct", *DB, "--withdraw", "other.csv", "--why", "A copy", "--json").json
    assert screened_km() == 110
    llt("correct", *DB, "--undo", made["id"], "--why", "No copy")
    assert (screened_km(), llt("verify", *DB).code) == (220, 0)


def test_a_log_of_reels_is_known_under_any_name(imported):
    imported(FIRST)
    assert imported(FIRST + "E,L3,100,25,0\n", name="copy.csv").json["lines"] == 1
    assert "--replace" in imported(HEAD + "B,L1,100,60,3\n", name="b.csv").err


def test_a_log_that_two_stores_imported_counts_once_in_their_plant(imported, llt, any_store):
    for db in ("rig.sqlite", "other.sqlite"):
        imported(FIRST, db=db)
        imported(BY_LOT, "--kind", "screen", name="screen.csv", db=db)
        with open_store(db) as store:
            Sync(store.database, any_store.database).run()
    found = any_store.results()
    assert logged_proof_test(found.batches) == pytest.approx((4 / 610, 610_000))
    assert (len(found.screens), verify(any_store.database).problems) == (1, [])
    assert any_store.test("A", 1).row["proof_breaks_per_km"] == 0.04


def test_counted_breaks_of_short_specimens_are_no_log(imported):
    assert "lines" not in imported("lot,stress_mpa,length_m,breaks\nL1,4800,0.5,3\n").out
