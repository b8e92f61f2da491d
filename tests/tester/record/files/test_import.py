from datetime import UTC, datetime

import numpy as np
import pytest

from tester.record.files.hints import FileHints
from tester.record.files.source import load_results
from tester.record.store import open_store

LAB = "Strength (MPa),Outcome,Count\n610,F,1\n1180,F,1\n1720,F,1\n2450,S,997\n"
RECORD = """\
reel,position_m,gauge_length_m,tested_at,outcome,stress_mpa,load_rate_mpa_s,ramp_top_mpa,reason,mode,origin,lot,peak_mpa
'=R1,0,20,2025-01-01T00:00:00Z,pass,2451.25,2099.5,2401.5,,,simulated,P7,2450
'=R1,20,20,2025-01-01T05:32:00+05:30,break,2440.5,2101,2399,unloading,,simulated,P7,2450
'=R1,65,20,2025-01-01T00:04:00Z,void,,,,unmeasured-break,,simulated,P7,2450
'=R1,110,20,,suspended,1300,2100,,grip-break,,simulated,P7,2450
R2,0,10,2025-01-01T00:08:00Z,break,900.125,2100,,,particle,measured,,2000
"""


@pytest.fixture
def imported(llt, tmp_path):
    def run(content, *flags, name="lab.csv", db="s.sqlite"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return llt("import", name, "--db", db, "--json", *flags)

    return run


def test_a_file_goes_on_a_reel_named_after_it_with_the_details_given(imported):
    ran = imported(LAB, "--gauge", "20m", "--lot", "P7", "--proof-stress", "0.35GPa")
    assert ran.json.items() >= {"tests": 1000, "breaks": 3, "already_stored": 0, "reels": ["lab"]}.items()
    with open_store("s.sqlite") as store:
        (reel,) = store.reels()
    assert (reel.lot, reel.proof_stress_mpa, reel.tested_m) == ("P7", 350, 20_000)


def test_the_same_tests_are_added_once_in_whatever_form(imported):
    imported(LAB, "--reel", "A")
    assert imported(LAB, "--reel", "A").json["tests"] == 0
    assert imported(LAB.replace(",", ";"), "--gauge", "20m", name="copy.csv").json["already_stored"] == 1000
    assert imported(LAB, "--reel", "B").json["tests"] == 1000


def test_a_file_that_has_grown_adds_only_its_new_rows(imported):
    imported(LAB)
    assert imported(LAB + "2450,S,997\n950,F,1\n").json["tests"] == 998


def test_another_days_file_may_repeat_a_row(imported):
    imported(LAB)
    assert (
        imported("stress_mpa,outcome,count\n2450,pass,997\n", "--reel", "lab", name="tuesday.csv").json[
            "tests"
        ]
        == 997
    )


def test_a_bad_row_imports_nothing(imported, tmp_path):
    ran = imported(LAB + "oops,F,1\n")
    assert ran.code == 2
    assert "row 6" in ran.err
    assert not (tmp_path / "s.sqlite").exists()


def test_one_reel_name_cannot_replace_several(imported):
    ran = imported(RECORD, "--reel", "A")
    assert ran.code == 2
    assert "--column reel=" in ran.err


def test_an_export_reads_as_its_store_and_adds_nothing_to_it(imported, llt, tmp_path):
    assert imported(RECORD).json["reels"] == ["=R1", "R2"]
    with open_store("s.sqlite") as store:
        late = store.test("=R1", 2).row
    assert late["reason"] == "unloading"
    assert datetime.fromisoformat(late["tested_at"]) == datetime(2025, 1, 1, 0, 2, tzinfo=UTC)

    export = llt("export", "--db", "s.sqlite").out
    (tmp_path / "export.csv").write_text(export, encoding="utf-8")
    from_file, from_store = (load_results(name, FileHints()) for name in ("export.csv", "s.sqlite"))
    np.testing.assert_equal(vars(from_file) | {"number": [1, 2, 3, 4, 1]}, vars(from_store))
    assert from_file.unmeasured_break.tolist() == [False, False, True, False, False]
    assert [batch.origin for batch in from_file.batches] == ["simulated", "measured"]
    assert imported(export.replace("\nR2,0", "\nR2,500"), name="export.csv").json["tests"] == 1
