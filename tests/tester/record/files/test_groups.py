"""Files that hold several groups, and other layouts met in public files. The fits are from SciPy."""

import re
from pathlib import Path

import numpy as np
import pytest

from tester.errors import BadInput
from tester.record.entries import Outcome
from tests.tester.record.files.samples import table

LAB = Path(__file__).parents[3] / "data" / "lab"
FITS = {
    "groups-wide.csv --column stress=2": (9, 9, 7.10, 382.2),
    "grid.txt --unit GPa --stack": (40, 40, 4.845, 2973.8),
    "untested-rows.csv": (30, 30, 7.117, 3384.2),
    "kgs.csv --glass-diameter 125um": (12, 12, 27.04, 4771.3),
    "strict.xlsx": (15, 15, 11.99, 770.6),
    "own-diameters.csv": (40, 40, 7.867, 4335.3),
    "prose-above.dat --unit MPa": (16, 16, 12.93, 315.0),
    "spaced-headings.txt": (10, 35, 3.297, 1653.3),
}
A, B, C = [473, 498, 449, 519, 501], [284, 390, 342, "", ""], [515, 622, 561, 545, ""]
GROUPS = [A, B[:3], C[:4]]
VALUES = [2.97, 2.89, 2.32, 4.05, 2.68, 2.02, 2.73, 2.86, 2.43, 2.36, 2.58, 2.51, 3.53, 1.87]


def groups(results, name="column"):
    grouping = results.groupings[name]
    return {each: results.stress_mpa[grouping.index == at].tolist() for at, each in enumerate(grouping.names)}


def offered(read, content, **hints):
    with pytest.raises(BadInput) as question:
        read(content, **hints)
    return re.findall(r"(?m), give (--.*)$", str(question.value))


@pytest.mark.parametrize("line", FITS)
def test_the_fit_is_right(llt, line):
    name, *flags = line.split()
    ran = llt("fit", LAB / name, *flags, "--gauge", "0.5m", "--json")
    (mode,) = ran.json["modes"]
    assert (ran.json["breaks"], ran.json["tests"]) == FITS[line][:2]
    assert (mode["shape"], mode["scale_mpa"]) == pytest.approx(FITS[line][2:], rel=6e-4)
    assert "glass diameters" not in ran.err


WIDE = {
    "units in the headings": table("P (MPa),Q (MPa),R (MPa)", A, B, C),
    "a row of units": table("P,Q,R\nMPa,MPa,MPa", A, B, C),
    "numbered": table("No,P [MPa],Q [MPa],R [MPa]", range(1, 6), A, B, C),
    "names above": table("P,Q,R\nStrength (MPa),Strength (MPa),Strength (MPa)", A, B, C),
    "a merged heading": table("No,Strength (MPa),,\n,P,Q,R", range(1, 6), A, B, C),
    "different units": table("P (MPa),Q (MPa),R (GPa)", A, B, [each and each / 1000 for each in C]),
    "dashes": table("P (MPa),Q (MPa),R (MPa)", A, [*B[:3], "-", "-"], C),
    "means": table("No,P (MPa),Q (MPa),R (MPa)", range(1, 6), A, B, C, tail="Mittel,488,338.7,560.8\n"),
    "a modulus": table("P (MPa),Q (MPa),R (MPa),E (GPa)", A, B, C, [71, 72, 73, 71, 70]),
    "titled tables": table(
        "P,,,Q,,,R,\nNo,Stress (MPa),,No,Stress (MPa),,No,Stress (MPa)",
        *(column for each in (A, B, C) for column in (range(1, 6), each, [""] * 5)),
    ),
    "tables above each other": "".join(
        table(f"\n{name}\nNo,Stress (MPa)", range(1, len(each) + 1), each)
        for name, each in zip("PQR", GROUPS, strict=True)
    ),
}


@pytest.mark.parametrize("name", WIDE)
def test_stacked_columns_keep_their_names(read, name):
    assert groups(read(WIDE[name], stack=True)) == dict(zip("PQR", GROUPS, strict=True))


@pytest.mark.parametrize("name", list(WIDE)[:-1])
def test_a_wide_table_is_not_read_in_part_unasked(read, name):
    assert offered(read, WIDE[name])[0] == "--stack"


def test_a_group_is_not_dropped_for_its_name(read, notes):
    text = table("Strength as cut (MPa),Hot pressed (MPa),E (MPa)", A, B, C)
    assert list(groups(read(text, group_by="column")).values()) == GROUPS
    read(text)
    assert "--stack" in " ".join(notes)


def test_the_other_stresses_of_an_export_are_not_specimens(read, notes):
    text = table("stress_mpa,ramp_top_mpa,peak_mpa", A, [each - 5 - each % 7 for each in A], A[::-1])
    assert read(text).stress_mpa.tolist() == read(text, stack=True).stress_mpa.tolist() == A
    assert not notes


def test_columns_with_no_unit_are_stacked_in_the_unit_given(read):
    text = table("No,Lot 1,Lot 2,Lot 3", range(1, 6), A, B, C)
    assert offered(read, text)[0] == "--stack --unit stress=UNIT"
    assert list(groups(read(text, stack=True, units={"stress": "MPa"}))) == ["Lot 1", "Lot 2", "Lot 3"]


@pytest.mark.parametrize(
    "head",
    [
        "Gauge 10 mm,Gauge 20 mm,Gauge 5 cm\nStress (MPa),Stress (MPa),Stress (MPa)",
        "10 mm,20 mm,50 mm\nMPa,MPa,MPa",
        "10 mm,20 mm,50 mm",
        "L = 10mm (MPa),L = 20mm (MPa),L = 50mm (MPa)",
        "P (MPa),Q (MPa),R (MPa)\n10 mm,20 mm,50 mm",
    ],
)
def test_a_gauge_above_a_column_belongs_to_it(read, head):
    text, units = table(head, A, B, C), {"stress": "MPa"}
    assert read(text, stack=True, units=units).gauge_length_m.tolist() == [0.01] * 5 + [0.02] * 3 + [0.05] * 4
    assert read(text, columns={"stress": "2"}, units=units).gauge_length_m.tolist() == [0.02] * 3


@pytest.mark.parametrize(
    "head", ["Gauge (mm),10,20\nNo,P (MPa),Q (MPa)", "No,P (MPa),Q (MPa)\nGauge (mm),10,20"]
)
def test_a_labelled_row_of_gauges_is_no_specimen(read, head):
    results = read(table(head, range(1, 6), A, B), stack=True)
    assert results.gauge_length_m.tolist() == [0.01] * 5 + [0.02] * 3


def test_a_diameter_above_a_column_is_no_gauge(read):
    assert np.isnan(read(table("3 mm rods (MPa),5 mm rods (MPa)", A, B), stack=True).gauge_length_m).all()


def test_each_stacked_column_has_its_own_outcomes(read):
    text = table("P (MPa),Result,Q (MPa),Result", A, "FFFSF", B, ["F", "S", "F", "", ""])
    assert np.flatnonzero(read(text, stack=True).having(Outcome.PASS)).tolist() == [3, 6]
    assert read(text, columns={"stress": "3"}).having(Outcome.PASS).tolist() == [False, True, False]
    with pytest.raises(BadInput, match="cannot be the outcome of all"):
        read(table("P (MPa),Q (MPa),Result", A, A[::-1], "FFFSF"), stack=True)


def test_no_advice_skips_a_row_that_holds_other_specimens(read):
    assert offered(read, table("P (MPa),Q (MPa)", A, [284, 390, "lost", 342, 355]), stack=True) == []
    assert offered(read, table("P (MPa),Q (MPa)", A, [284, 390, 342, 356, 343]), stack=True) == [
        "--keep-rows 6"
    ]


def test_a_sheet_of_tables_gives_each_as_a_group(read):
    assert offered(read, LAB / "blocks.xlsx") == ["--stack"]
    assert sorted(map(len, groups(read(LAB / "blocks.xlsx", stack=True)).values())) == [5, 5, 6, 6, 6]


def test_tables_above_each_other_keep_their_own_headings_and_units(read):
    text = table("No,P (MPa)", range(1, 6), A) + table("\nNo,Lot 7 (GPa)", range(1, 4), [0.284, 0.39, 0.342])
    assert offered(read, text) == ["--stack"]
    assert groups(read(text, stack=True)) == {"P": A, "Lot 7": B[:3]}


def test_a_table_that_starts_lower_down_is_not_missed(read):
    text = table(
        "No,Stress (MPa),,,", range(1, 6), A, [""] * 5, ["", "No", 1, 2, 3], ["", "Stress (MPa)", *B[:3]]
    )
    assert offered(read, text) == ["--stack"]
    assert list(groups(read(text, stack=True)).values()) == GROUPS[:2]


@pytest.mark.parametrize("title", ["", "Strength (GPa)\n", "Tensile strengths of 14 fibers, lot 7\n"])
@pytest.mark.parametrize("between", [" ", "   ", ",", ", ", "\t", ";"])
@pytest.mark.parametrize("in_a_line", [4, 14])
def test_values_typed_along_lines_are_one_sample(read, title, between, in_a_line):
    lines = (between.join(map(str, VALUES[at : at + in_a_line])) for at in range(0, len(VALUES), in_a_line))
    text, units = title + "\n".join(lines), {"stress": "GPa"}
    assert offered(read, text, units=units) == ["--stack"]
    assert sorted(read(text, units=units, stack=True).stress_mpa / 1000) == pytest.approx(sorted(VALUES))


def test_whole_numbers_along_lines_are_not_one_number_with_thousands_spaces(read):
    assert len(read("473 498 449\n519 501 284\n390 342 515\n", units={"stress": "MPa"}, stack=True)) == 9


def test_a_column_of_labels_groups_the_rows(read):
    found = groups(read(LAB / "groups-long.csv"), "Treatment")
    assert sum(map(len, found.values())) == 28
    assert found["as drawn"][:2] == [3083, 2950]
    text = table("Aged,Strength (MPa)", ["no", "No", "yes", "yes", "no"], A)
    assert groups(read(text, group_by="aged"), "aged") == {"no": [473, 498, 501], "yes": [449, 519]}


def test_a_label_in_a_merged_cell_names_the_rows_under_it(read):
    results = read(table("Lot,Strength (MPa)", ["P7", "", "", "P8", ""], A))
    assert [results.batches[each].lot for each in results.batch] == ["P7"] * 3 + ["P8"] * 2


@pytest.mark.parametrize(
    "head",
    [
        "From (MPa),To (MPa),Count",
        "Min stress (MPa),Max stress (MPa),n",
        "Lower limit (MPa),Upper limit (MPa),Qty",
    ],
)
def test_of_classes_only_the_lower_edge_is_offered(read, head):
    text, lower = table(head, [200, 250, 300, 350], [249, 299, 349, 399], [2, 5, 11, 3]), head.split(",")[0]
    assert offered(read, text) == offered(read, text, stack=True) == [f'--column "stress={lower}"']
    assert read(text, columns={"stress": lower}).count.sum() == 21


def test_the_lower_edge_settles_classes_that_also_give_their_middles(read):
    text = "From (MPa),Mid (MPa),To (MPa),n\n200,225,250,2\n250,275,300,5\n300,325,350,4\n"
    assert read(text, columns={"stress": "1", "count": "n"}).stress_mpa.tolist() == [200, 250, 300]


def test_bare_headings_with_spaces_are_found_above_rows_with_tabs(read):
    results = read("stress broke count\n701\t1\t1\n740\t1\t2\n1200\t0\t30\n", units={"stress": "MPa"})
    assert results.count[results.having(Outcome.PASS)].tolist() == [30]


def test_classes_in_one_cell_are_explained(read):
    with pytest.raises(BadInput, match="lower edge"):
        read("Stress (MPa),Count\n200-250,2\n250-300,5\n")


def test_survivors_at_two_peaks_are_not_taken_for_breaks(read):
    assert offered(read, LAB / "two-peaks.csv")[0] == "--column outcome=Befund --break-is gerissen"
    coded = (LAB / "two-peaks.csv").read_text().replace("Befund", "Status").replace("gehalten", "1")
    assert offered(read, coded.replace("gerissen", "0")) == ["--break-is 0", "--break-is 1"]


@pytest.mark.parametrize(
    ("unit", "newtons"), [("kgs", 9.80665), ("gms", 9.80665e-3), ("lbfs", 4.448222), ("Newtons", 1)]
)
def test_a_plural_is_not_a_rate(read, unit, newtons):
    results = read(f"Load ({unit})\n{30 / newtons}\n", glass_diameter_um=125)
    assert results.stress_mpa[0] == pytest.approx(30 / (np.pi * 0.0625**2))


def test_two_kinds_of_fiber_stay_apart_though_each_diameter_is_measured(read):
    results = read(table("Diameter (um),Strength (MPa)", [124.8, 125.0, 125.3, 79.9, 80.1], A))
    assert [each.glass_diameter_um for each in results.batches] == [125, 80]


@pytest.mark.parametrize(
    "flags", ["--sheet May", "--legs 2", "--coating-share 0.02", "--break-is X", "--unit gauge=mm"]
)
def test_a_flag_that_cannot_apply_to_a_file_is_refused(llt, flags):
    ran = llt("fit", LAB / "groups-long.csv", *flags.split())
    assert ran.code == 2
    assert f"{flags.split()[0]} cannot apply" in ran.err


def test_a_flag_for_files_is_refused_on_a_store(llt):
    llt("import", LAB / "own-diameters.csv", "--db", "s.sqlite", "--gauge", "25mm")
    for flags in ("--glass-diameter 125um", "--sheet May", "--stack", "--gauge 1m"):
        assert f"{flags.split()[0]} cannot apply" in llt("fit", "s.sqlite", *flags.split()).err
    assert llt("fit", "s.sqlite", "--gauge", "25mm").code == 0


def test_the_flags_for_files_have_a_help_of_their_own(llt):
    assert "--skip-rows" not in llt("fit", "--help").out
    assert "--help-files" in llt("fit", "--help").out
    assert "--skip-rows" in llt("fit", "--help-files").out
