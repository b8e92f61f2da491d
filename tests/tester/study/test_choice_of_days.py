"""Choosing a store's tests by day, and reading no more reels than a choice needs."""

import csv
from collections import Counter
from datetime import date, datetime
from pathlib import Path

import pytest

import tester
from tester.record.files.hints import FileHints
from tester.study.selection import Selection


@pytest.fixture
def exported(llt):
    made = ("--simulate", "abraded", "--length", "300km", "--reel-length", "50km", "--reels-per-lot", "2")
    assert llt("synth", *made, "--db", "t.db").code == 0
    assert llt("export", "--db", "t.db", "--out", "t.csv").code == 0
    with Path("t.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_choice_of_days_takes_the_tests_that_the_export_dates_so(llt, exported):
    tests = Counter(datetime.fromisoformat(row["tested_at"]).astimezone().date() for row in exported)
    _, first, last, *_ = days = sorted(tests)
    assert (
        llt("fit", "t.db", "--since", first, "--until", last, "--json").json["tests"]
        == tests[first] + tests[last]
    )
    assert len(tester.read_tests("t.db", since=last)) == sum(tests[day] for day in days[2:])
    assert tester.fit("t.db", until=str(first)).to_dict()["tests"] == tests[days[0]] + tests[first]
    assert "No chosen test was made on those days" in llt("fit", "t.db", "--until", date(2000, 1, 1)).err
    assert "--since cannot apply" in llt("fit", "t.csv", "--since", first).err


def test_one_lots_question_reads_only_its_reels(exported):
    lot = exported[-1]["lot"]
    results = Selection.of(lot=lot).load("t.db", FileHints())
    assert {batch.reel for batch in results.batches} == {row["reel"] for row in exported if row["lot"] == lot}
