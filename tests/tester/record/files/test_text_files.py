import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tester.errors import BadInput
from tester.record.entries import Outcome
from tester.record.files import text_rows

CLEAN = "reel,stress_mpa,outcome,count\nBé,610.5,break,1\nBé,1180,break,2\nC,2450,pass,19296\n"
SEMICOLONS = CLEAN.replace(",", ";")
BODY = CLEAN.partition("\n")[2]


def outcomes(results):
    return [list(Outcome)[code].value for code in results.outcome]


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace("610.5", "610,5")
    .replace("1180", "1.180")
    .replace("19296", "19.296"),
    "thousands commas": CLEAN.replace("1180", '"1,180"').replace("19296", '"19,296"'),
    "thousands spaces": CLEAN.replace("1180", "1\xa0180"),
    "titles": "sep=;\nStrength\nReel;C\nPeak stress;2450 MPa\nGauge length;20\n\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "padding": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "worded headings": "SPOOL,Breaking Strength [MPA],Result,Qty\n" + BODY,
    "unit after a slash": "Reel,σ / N/mm²,Status,Count\n" + BODY,
    "units row": "reel,strength,outcome,count\n,(MPa),,-\n" + BODY,
    "units in cells": "reel,stress,outcome,count\nBé,610.5 MPa,F,1\nBé,1.18GPa,F,2\nC,2450MPa,S,19296",
    "GPa": "reel,Stress (GPa),outcome,count\nBé,0.6105,Failed,1\nBé,1.180,FAILED.,2\nC,2.45,Survived,19296",
    "totals": CLEAN + "Total,4240.5,,19299\nStd. dev.,#DIV/0!,,\n",
    "headings again": CLEAN.replace("C,", "\ufeffreel,stress_mpa,outcome,count\nC,"),
    "a remark of two lines": CLEAN.replace("count", "count,remark").replace(",1\n", ',1,"dust,\nat 3 m"\n'),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, name):
    results = read(SAME_AS_CLEAN[name])
    assert results.stress_mpa.tolist() == [610.5, 1180, 2450]
    assert outcomes(results) == ["break", "break", "pass"]
    assert results.count.tolist() == [1, 2, 19296]
    assert [results.batches[index].reel for index in results.batch] == ["Bé", "Bé", "C"]


@pytest.mark.parametrize(
    ("heading", "broke", "survived"),
    [
        ("outcome", "1", "0"),
        ("Broke?", "yes", "no"),
        ("failed", "T", "F"),
        ("censored", "0", "1"),
        ("Survived", "FALSE", "TRUE"),
        ("Status (0 = failed)", "0", "1"),
        ("result", "F", "P"),
        ("state", "1.0", "0.0"),
    ],
)
def test_outcome_codes(read, heading, broke, survived):
    results = read(f"stress_mpa,{heading}\n900,{broke}\n1500,{broke}\n2450,{survived}\n")
    assert outcomes(results) == ["break", "break", "pass"]


@pytest.mark.parametrize(
    ("content", "names", "hints", "stress", "expected"),
    [
        (
            "Strength\n100\n",
            "'Strength' has no unit.*--unit",
            {"units": {"stress": "kpsi"}},
            689.4757,
            "break",
        ),
        ("Stress (10^3 psi)\n100\n", "unknown unit.*--unit", {"units": {"stress": "ksi"}}, 689.4757, "break"),
        (
            "Rm [MPa],Rz [MPa],σB [MPa]\n700,1,2\n710,2,3\n",
            "'Rm .MPa.'.*--column",
            {"columns": {"stress": "rm mpa"}},
            700,
            "break",
        ),
        (
            "stress_mpa,Strength (GPa)\n7,0.8\n",
            "each be.*--column",
            {"columns": {"stress": "2"}},
            800,
            "break",
        ),
        ("stress_mpa;reel\n1.234;A\n", "row 2.*--decimal", {"decimal": ","}, 1234, "break"),
        ('stress_mpa,reel\n"1,234",A\n', "row 2.*--decimal", {"decimal": "."}, 1234, "break"),
        ("stress_mpa,status\n2450,1\n900,0\n", "'status'.*--break-is", {"break_is": "0"}, 2450, "pass"),
        ("stress_mpa,result\n2450,yes\n900,no\n", "'result'.*--break-is", {"break_is": "no"}, 2450, "pass"),
        (
            "stress_mpa,result\n2450,heil\n900,Bruch\n",
            "row 2.*--break-is",
            {"break_is": "bruch"},
            2450,
            "pass",
        ),
        ("stress_mpa,Verdict\n2450,pass\n", "'Verdict'", {"columns": {"outcome": "Verdict"}}, 2450, "pass"),
        ("stress_mpa,Bruch\n2450,0\n900,1\n", "'Bruch'", {"columns": {"outcome": ""}}, 2450, "break"),
        ("stress_mpa,n\n900,2\n950,2\n", "'n' might be the count", {"columns": {"count": "n"}}, 900, "break"),
        ("stress_mpa,Length (m)\n900,20\n", "might be the gauge", {"columns": {"gauge": ""}}, 900, "break"),
        ("stress_mpa,reel\n900,Лето\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, 900, "break"),
    ],
)
def test_an_ambiguity_is_refused_by_name_and_its_flag_settles_it(
    read, content, names, hints, stress, expected
):
    with pytest.raises(BadInput, match=f"(?s){names}"):
        read(content)
    results = read(content, **hints)
    assert (results.stress_mpa[0], outcomes(results)[0]) == (stress, expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nstress_mpa\n900\n0\n", "row 5, column 'stress_mpa': '0' must be above zero"),
        ("stress_mpa\n900\n-5\n", "row 3.*above zero"),
        ("stress_mpa\n900\n>2450\n", "row 3.*not a number"),
        ("stress_mpa\n900\n1e999\n", "row 3.*not a number"),
        ("stress_mpa\n900\n10³\n", "row 3.*not a number"),
        ("stress_mpa\n900\n12 kg\n", "row 3.*not a number"),
        ("stress_mpa,outcome\n,S\n900,F\n", "row 2.*empty cell"),
        ("stress_mpa,outcome\n900,break\n950,\n", "row 3, column 'outcome'"),
        ("stress_mpa,outcome\n900,1\n950,2\n2450,0\n", "row 3, column 'outcome'"),
        ("stress_mpa,count\n900,1.5\n", "row 2.*whole number"),
        ("stress_mpa,count\n900,1\n950,\n", "row 3, column 'count'"),
        ("stress_mpa;reel\n900,5;A\n910,5;A\n950.5;A\n", "row 4.*decimal comma"),
        ("stress_mpa,outcome\n610,5,break\n", "row 2 has 3 cells under 2 headings"),
        ('stress_mpa,remark\n900,"open\n950,x\n970,y\n', "row 2: a quotation mark"),
        ("stress_mpa\n(kpsi)\n100\n", "both MPa and kpsi"),
        ("stress_mpa,outcome\n", "no rows of data"),
        ("900\n950\n", "no row of headings"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged, has a password"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)) * 4, "not a table of text"),
    ],
)
def test_a_bad_file_is_refused_naming_the_cause(read, content, message):
    with pytest.raises(BadInput, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("stress_mpa,Ergebnis\n900,Bruch\n2450,heil\n2449,heil\n", "'Ergebnis' looks like outcomes"),
        ("stress_mpa,Darab,outcome\n900,1,F\n2450,999,S\n", "'Darab' might be the count"),
        ("Strength (x1000) (psi)\n100\n", "unknown unit"),
    ],
)
def test_a_heading_that_is_not_understood_cannot_change_the_fit_silently(read, content, message):
    with pytest.raises(BadInput, match=message):
        read(content)


def test_a_void_first_row_is_no_row_of_units(read):
    assert outcomes(read("stress_mpa,outcome,reel\n,void,M\n900,break,M\n")) == ["void", "break"]


def test_an_incidental_column_without_a_unit_is_left_out_and_said(read, notes):
    assert math.isnan(read("stress_mpa,Rate\n900,4\n").load_rate_mpa_s[0])
    assert "--unit rate=" in notes[0]


def test_flaw_labels_are_read_in_any_letter_case(read):
    results = read("stress_mpa,mode\n900,bond\n950,wire\n970,\n990,Bond\n")
    assert (results.mode_names, results.mode.tolist()) == (("bond", "wire"), [0, 1, -1, 0])


def test_blanks_are_passes_only_beside_the_named_break(read):
    assert outcomes(read("stress_mpa,Broke\n900,x\n2450,\n", break_is="X")) == ["break", "pass"]
    with pytest.raises(BadInput, match="row 3"):
        read("stress_mpa,Broke\n900,x\n2450,\n2450,o\n", break_is="X")


def test_a_unit_flag_cannot_overrule_the_file(read):
    with pytest.raises(BadInput, match="is in MPa, but --unit says kpsi"):
        read("stress_mpa\n900\n", units={"stress": "kpsi"})


def test_a_lone_column_may_have_decimal_commas(read):
    assert read("Stress (MPa)\n610,5\n1180\n").stress_mpa.tolist() == [610.5, 1180]


def test_a_reading_that_no_glass_could_bear_settles_the_decimal_mark(read):
    assert read("Strength (GPa)\treel\n4,512\tA\n5,012\tA\n").stress_mpa.tolist() == [4512, 5012]


def test_a_load_needs_the_diameter(read, notes):
    loads = "Breaking load [N]\n30.07\n"
    with pytest.raises(BadInput, match=r"(?s)'Breaking load \[N\]'.*--glass-diameter"):
        read(loads)
    stress_mpa = 30.07 / (math.pi * 0.0625**2)
    assert read(loads, glass_diameter_um=125).stress_mpa[0] == pytest.approx(stress_mpa)
    assert "--legs 2" in notes[0]
    around_pulley = read(loads, glass_diameter_um=125, legs=2, coating_share=0.02)
    assert around_pulley.stress_mpa[0] == pytest.approx(stress_mpa * 0.49)
    in_the_file = read("Force (kgf),Diameter (mm)\n1,0.08\n")
    assert in_the_file.stress_mpa[0] == pytest.approx(9.80665 / (math.pi * 0.04**2))
    assert in_the_file.batches[0].glass_diameter_um == 80


def test_the_gauge_flag_fills_only_what_is_missing(read):
    content = "stress_mpa,Gauge (mm)\n900,15\n950,\n"
    assert read(content, gauge_m=20).gauge_length_m.tolist() == [0.015, 20]
    assert math.isnan(read(content).gauge_length_m[1])


def test_a_mean_under_a_list_of_breaks_is_left_out_and_said(read, notes):
    assert read("Specimen,Strength (MPa)\n1,900\n2,1100\nMean,1000\n").stress_mpa.tolist() == [900, 1100]
    assert "row 4 left out" in notes[0]


def test_a_reel_named_like_a_statistic_is_data(read):
    assert len(read("reel,stress_mpa,outcome\nA,900,break\nMax,950,break\n")) == 2
    assert len(read("reel,stress_mpa,broke\nA,900,1\nMax,950,1\n")) == 2
    assert len(read("reel,stress_mpa\nA,900\nSD,950\nSD,970\n")) == 3


def test_survivors_without_an_outcome_column_draw_a_note(read, notes):
    read("stress_mpa,count\n900,1\n2450,99\n")
    assert "99 tests at 2450 MPa count as breaks" in notes[0]


def test_a_file_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text_rows, "MAX_ROWS", 2)
    with pytest.raises(BadInput, match="size limit of 2 rows"):
        read(CLEAN)
    monkeypatch.setattr(text_rows, "MAX_TEXT_MB", 1e-5)
    with pytest.raises(BadInput, match=r"size limit of .* MB"):
        read(CLEAN)


@settings(suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.floats(1, 9000).map(lambda value: round(value, 2)), min_size=1, max_size=8),
    st.sampled_from(["{:.2f}", "{:,.2f}", "{:.6E}"]),
    st.booleans(),
)
def test_numbers_survive_any_common_notation(read, stresses, notation, decimal_comma):
    cells = [notation.format(stress) for stress in stresses]
    if decimal_comma:
        cells = [cell.translate(str.maketrans(".,", ",.")) for cell in cells]
    rows = "".join(f"A;{cell};break\n" for cell in cells)
    assert read("reel;stress_mpa;outcome\n" + rows).stress_mpa.tolist() == stresses


def test_the_passes_of_our_own_export_are_never_taken_for_verdicts(read):
    rows = "".join(f"{stress},pass,0\n" for stress in (2210, 2380, 2441))
    assert outcomes(read("stress_mpa,outcome,unmeasured_break\n" + rows)) == ["pass"] * 3


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis"])
def test_numbers_are_read_under_headings_in_another_code_page(read, encoding):
    assert read("Образец,Прочность (MPa)\n1,900\n2,950\n".encode(encoding)).stress_mpa.tolist() == [900, 950]
