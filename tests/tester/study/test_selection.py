import pytest

import tester
from tester.errors import BadInput
from tester.record.correcting import correct_details
from tester.record.store import open_store

REELS = {"A": ("x", "A", 4), "B": ("y", "B", 6), "C": ("z", "B", 9)}


@pytest.fixture
def store(llt, tmp_path):
    for reel, (kind, tower, tests) in REELS.items():
        rows = "".join(f"{4000 + 70 * test},2100\n" for test in range(tests))
        (tmp_path / "r.csv").write_text(f"stress_mpa,load_rate_mpa_s\n{rows}")
        assert llt("import", "r.csv", "--reel", reel, "--fiber-type", kind, "--gauge", "1m").code == 0
        with open_store("llt.sqlite", write=True) as opened:
            correct_details(opened, reel, "QA", "trial", {"tags": {"tower": tower, "aged": reel}})
    return "llt.sqlite"


def test_values_of_one_name_add_up_and_different_names_narrow(llt, store):
    for flags, tests in {
        "--tag Tower=B": 15,
        "--tag tower=A --tag tower=B": 19,
        "--tag tower=B --tag aged=C": 9,
        "--fiber-type x --fiber-type z": 13,
        "--fiber-type x --fiber-type z --tag tower=B": 9,
    }.items():
        assert llt("fit", store, *flags.split(), "--json").json["tests"] == tests
    assert tester.read_sample(store, tag={"tower": "B"}).tests == 15
    assert len(tester.read_tests(store, tag=["tower=B", "aged=C", "aged=A"])) == 9
    with pytest.raises(BadInput, match="tower=Q"):
        tester.read_tests(store, tag="tower=Q")


@pytest.mark.parametrize(
    "command",
    [
        "fit",
        "lots",
        "plot weibull --out w.png",
        "predict --length 1m --stress 1GPa",
        "plan --length 1m --probability 1e-3 --stress 1GPa",
        "life safe-stress --length 1m --probability 1e-3 --for 1yr --n 20",
        "life inert --n 20 --b 10GPa^2*ms",
    ],
)
def test_every_analysis_refuses_a_tag_that_no_test_has(llt, store, command):
    ran = llt(*command.split(), store, "--tag", "tower=Q")
    assert (ran.code, "no test has 'tower=Q'. The results have: A, B" in ran.err) == (2, True)


def test_choices_that_leave_nothing_are_named(llt, store):
    assert "fiber-type x; tower B" in llt("fit", store, "--fiber-type", "x", "--tag", "tower=B").err
    assert "no 'coating'. They have" in llt("fit", store, "--tag", "coating=x").err


def test_a_flag_that_takes_one_name_is_not_dropped_when_repeated(llt, store):
    ran = llt("report", "--reel", "A", "--reel=B")
    assert (ran.code, "--reel is given 2 times" in ran.err) == (2, True)
