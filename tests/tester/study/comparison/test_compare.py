from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tester
from tester.study.plots.style import render

GAUGE = ("--gauge", "20mm")


def write(headings, rows):
    Path("t.csv").write_text("\n".join([headings, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return "t.csv"


def specimens(scale_mpa, count=30, shape=10):
    """Evenly spread over a Weibull distribution."""
    return stats.weibull_min.ppf((np.arange(count) + 0.5) / count, shape, scale=scale_mpa).round(1)


def reels(*counts, tower=lambda lot: "AB"[lot % 2]):
    """One reel of 40 km for each lot."""
    rows = []
    for lot, breaks in enumerate(counts):
        names = tower(lot), f"L{lot}", f"R{lot}", 20
        rows += [(*names, stress, "break", 1) for stress in np.linspace(500 + lot, 2400, breaks).round()]
        rows.append((*names, 2450, "pass", 2000 - breaks))
    return write("Tower,lot,reel,gauge_length_m,stress_mpa,outcome,count", rows)


@pytest.fixture
def ceramics(llt):
    return write(
        "lot,stress_mpa",
        [(lot, each) for lot, scale in (("1", 667), ("2", 471)) for each in specimens(scale)],
    )


def test_specimens_that_all_break_get_their_own_fits_and_strengths(llt, ceramics):
    found = llt("compare", ceramics, *GAUGE, "--json").json
    assert (found["by"], found["differ"]) == ("lot", True)
    for group, scale_mpa in zip(found["groups"], (667, 471), strict=True):
        shape, _, scale = stats.weibull_min.fit(specimens(scale_mpa), floc=0)
        assert (group["shape"], group["scale_mpa"]) == pytest.approx((shape, scale), rel=1e-4)
        assert group["median_mpa"] == pytest.approx(np.median(specimens(scale_mpa)))
        assert group["strength_15_mpa"] == pytest.approx(
            stats.weibull_min.ppf(0.15, 10, scale=scale_mpa), rel=0.01
        )
    low, high = found["groups"][1]["flaw_ratio_bounds"]
    assert 1 < low < (667 / 471) ** 10 < high
    assert llt("compare", ceramics, *GAUGE).out.startswith("Lot 2 is weaker than lot 1: it has")
    assert llt("compare", ceramics, *GAUGE, "--baseline", "2").out.startswith("Lot 2 is weaker than lot 1")


def test_lots_and_fit_see_the_same_difference(llt, ceramics):
    p_value = llt("compare", ceramics, *GAUGE, "--stress", "1.4GPa", "--json").json["p_value"]
    assert llt("lots", ceramics, *GAUGE, "--json").json["spread"]["p_value"] == p_value < 1e-6
    assert "These tests differ by lot" in llt("fit", ceramics, *GAUGE).err
    assert "differ" not in llt("fit", ceramics, *GAUGE, "--lot", "1").err


def test_a_new_process_is_found_across_lots_that_do_not_differ_one_by_one(llt):
    file = reels(9, 17, 10, 16, 8, 18, 11, 15, 9, 17, 10, 18)
    found = llt("compare", file, "--by", "tower", "--json").json
    assert [
        (each["name"], each["tests"], each["breaks"], each["replicates"]) for each in found["groups"]
    ] == [
        ("A", 12_000, 57, 6),
        ("B", 12_000, 101, 6),
    ]
    assert found["groups"][1]["flaw_ratio"] == pytest.approx(101 / 57, rel=0.01)
    assert (found["differ"], found["replicate"], found["groups"][0]["median_mpa"]) == (True, "lot", None)
    assert not llt("compare", file, "--by", "lot", "--json").json["differ"]
    assert "differ by Tower" in llt("fit", file).err


def test_no_difference_says_what_could_be_missed_and_what_would_tell(llt):
    opening = " ".join(llt("compare", reels(9, 11, 12, 8)).out.partition("\n\n")[0].split())
    assert opening.startswith("No difference is shown")
    assert "Tower B could still have from 0." in opening
    assert "To detect a ratio of 2, it takes about" in opening
    assert opening.endswith("km more from new lots.")


def test_one_bad_lot_is_named_and_convicts_no_tower(llt):
    found = llt("compare", reels(9, 11, 12, 8, 10, 10, 9, 80), "--json").json
    assert (found["differ"], found["outlier"], found["log_rank_p_value"] < 1e-6) == (False, "L7", True)


def test_one_lot_a_side_is_said_to_be_a_possible_cause(llt):
    assert "also differ in lot" in llt("compare", reels(9, 40)).err


def test_the_same_fiber_at_another_rate_is_not_weaker(llt):
    # By the power law with n = 20 and B = 10 GPa²·ms, strength goes nearly as the rate to the power 1/21.
    rows = [
        (name, each, rate)
        for name, rate in (("fast", 200), ("slow", 2))
        for each in specimens(4000 * rate ** (1 / 21), 60)
    ]
    file = write("Bath,stress_mpa,load_rate_mpa_s", rows)
    unknown, known = (
        llt("compare", file, *GAUGE, "--by", "bath", *flags, "--json").json
        for flags in ((), ("--n", 20, "--b", "10GPa^2*ms"))
    )
    assert (unknown["differ"], known["differ"]) == (False, False)
    assert known["groups"][1]["flaw_ratio"] == pytest.approx(1, abs=0.1)
    assert unknown["groups"][1]["flaw_ratio_bounds"][1] > 1.2 * known["groups"][1]["flaw_ratio_bounds"][1]


def test_slopes_that_differ_are_pointed_out(llt):
    rows = [(name, each) for name, shape in (("a", 3), ("b", 15)) for each in specimens(500, 40, shape)]
    assert "slopes differ" in llt("compare", write("lot,stress_mpa", rows), *GAUGE).err


def test_tags_of_a_store_and_python_give_the_commands_answer(llt):
    for seed, tags in enumerate((["--tag", "tower=_$A"], ["--tag", "tower=B"], [])):
        synth = f"synth --simulate paper-1991 --length 40km --seed {seed} --db t.db"
        assert llt(*synth.split(), *tags).code == 0
    found = tester.compare("t.db", "tower")
    assert found.to_dict() == llt("compare", "t.db", "--by", "tower", "--json", "--plot", "c.png").json
    assert f"{found}\n" == llt("compare", "t.db").out
    assert "Left out: 2,000 tests with no tower." in found.warnings
    assert len(found.plot().axes[0].get_legend().texts) == 2
    assert "Left out" in found._repr_html_()


def test_no_break_is_an_answer_with_a_plot(llt):
    found = tester.compare(reels(0, 0, 0, 0))
    assert (found.differ, str(found)[:44]) == (False, "No difference is shown, since no length brok")
    assert render(found.plot(), "svg")


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--by coating", 2, "'Tower'"),
        ("--baseline C", 2, "The groups are 'A', 'B'"),
        ("--by tower --tag tower=A", 1, "Nothing to compare"),
        ("--by lot --by reel", 2, "given 2 times"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_its_cause(llt, flags, code, words):
    ran = llt("compare", reels(3, 4, 5, 6), *flags.split())
    assert (ran.code, words in ran.err) == (code, True)


def test_a_group_that_was_hardly_loaded_hides_no_difference_between_the_others(llt):
    rows = [
        ("a", 400, "pass", 5000),
        ("b", 600, "break", 9),
        ("c", 700, "break", 40),
        *((lot, 2450, "pass", 5000) for lot in "bc"),
    ]
    ask = ("compare", write("lot,stress_mpa,outcome,count", rows), "--gauge", "20m")
    assert "lot c has 4.4" in llt(*ask).out  # 40 over 9
    assert "stop at too low a stress to be the baseline" in llt(*ask, "--baseline", "a").out
    assert "do not reach 9000 MPa" in llt(*ask, "--stress", "9GPa").err


@pytest.mark.parametrize("flags", [(), ("--by", "Seen")])
def test_a_column_that_only_the_breaks_have_makes_no_groups(llt, flags):
    breaks = [(900 + 50 * n, "break", ("dust", "scratch")[n % 3 > 0]) for n in range(12)]
    file = write("stress_mpa,outcome,Seen", [*breaks, *[(2450, "pass", "")] * 40])
    ran = llt("compare", file, *GAUGE, *flags)
    assert ran.code == 1
    assert "no pass has one" in ran.err
    assert "llt causes" in ran.err


def test_the_question_about_a_wide_file_has_an_answer_that_compares_its_columns(llt):
    file = write("Old (MPa),New (MPa)", zip(specimens(600), specimens(500), strict=True))
    assert "or to compare the columns, give --stack" in llt("compare", file, *GAUGE).err
    assert llt("compare", file, *GAUGE, "--stack", "--json").json["by"] == "column"
