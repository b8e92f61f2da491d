"""A file is read rightly, or brings a question whose every suggestion works."""

import re
import shlex
from dataclasses import replace

import pytest

from tester.cli.file_flags import file_hints
from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.hints import FileHints
from tester.record.files.questions import FileQuestion
from tester.record.files.results_file import read_results
from tests.tester.record.files import samples
from tests.tester.record.files.conftest import in_terminal_words

# What only the user knows.
KNOWN = {"UNIT": "MPa", "DIAMETER": "125um"}


@pytest.fixture
def read(tmp_path):
    def read(text, flags=""):
        (tmp_path / "lab.csv").write_text(text, encoding="utf-8")
        words = shlex.split(re.sub("|".join(KNOWN), lambda word: KNOWN[word[0]], flags))
        given = {"stack": "--stack" in words}
        words = [word for word in words if word != "--stack"]
        for flag, value in zip(words[::2], words[1::2], strict=True):
            name = flag[2:].replace("-", "_")
            given[name] = (
                [*given.get(name, ()), value] if name in ("column", "unit", "censored_is") else value
            )
        with in_terminal_words():
            return read_results(tmp_path / "lab.csv", replace(file_hints(**given), show=print))

    return read


def counted(results):
    return results.count.sum(), results.count[results.having(Outcome.BREAK)].sum()


@pytest.mark.parametrize("name", samples.READ_AS_EIGHT)
def test_the_eight_breaks_are_found(read, name):
    case = samples.READ_AS_EIGHT[name]
    results = read(case) if isinstance(case, str) else read(*case)
    assert results.stress_mpa.tolist() == pytest.approx(samples.EIGHT, rel=1e-5)
    assert counted(results) == (8, 8)


@pytest.mark.parametrize("name", samples.READ_WITH_SURVIVORS)
def test_every_test_is_counted(read, name):
    text, *expected = samples.READ_WITH_SURVIVORS[name]
    assert counted(read(text)) == tuple(expected)


@pytest.mark.parametrize("name", samples.CURVES)
def test_a_curve_is_refused_as_a_curve(read, name):
    with pytest.raises(BadInput, match="force curve") as refusal:
        read(samples.CURVES[name])
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("name", samples.UNBEARABLE)
def test_a_stress_that_nothing_bears_is_refused_with_its_likely_cause(read, name):
    text, flags, cause = samples.UNBEARABLE[name]
    with pytest.raises(BadInput, match=f"no material withstands.*{cause}|{cause}.*no material withstands"):
        read(text, flags)


@pytest.mark.parametrize("name", samples.QUESTIONS)
def test_a_question_offers_the_right_answer_and_each_that_it_offers_works(read, name):
    text, words, right, *expected = samples.QUESTIONS[name]
    with pytest.raises(BadInput, match=re.escape(words)) as question:
        read(text)
    offered = re.findall(r"(?m), give (--.*)$", str(question.value))
    assert shlex.split(right) in map(shlex.split, offered)
    assert counted(read(text, right)) == tuple(expected)
    follow(read, text, "", question.value)


def test_the_choices_of_a_question_are_data(tmp_path):
    (tmp_path / "lab.csv").write_text(samples.QUESTIONS["counts in Hungarian"][0], encoding="utf-8")
    with pytest.raises(FileQuestion) as question:
        read_results(tmp_path / "lab.csv", FileHints())
    assert [each.inputs for each in question.value.choices] == [
        (Input("column", "count=Darab"),),
        (Input("column", "count="),),
    ]


def follow(read, text, given, question, depth=0):
    """Each suggestion gives a reading, or a further question that can be answered in turn."""
    offered = re.findall(r"(?m), give (--.*)$", str(question))
    assert offered, question
    assert depth < 2, question
    for flags in offered:
        assert not re.search(r"--unit \S+=(?!UNIT)|--glass-diameter (?!DIAMETER)", flags)
        try:
            read(text, f"{given} {flags}")
        except BadInput as further:
            follow(read, text, f"{given} {flags}", further, depth + 1)


def test_a_break_of_unknown_stress_is_never_read_as_no_break(read):
    def unmeasured(heading, cell):
        return read(f"stress_mpa,outcome,{heading}\n2450,pass,\n900,break,\n,void,{cell}\n").unmeasured_break

    for word in ("1", "yes", "TRUE", "ja"):
        assert list(unmeasured("unmeasured_break", word)) == [False, False, True]
    with pytest.raises(BadInput, match="'x' is neither yes nor no"):
        unmeasured("unmeasured_break", "x")
    with pytest.raises(BadInput, match="write “unmeasured-break” in a column “reason”"):
        read("stress_mpa,outcome\n2450,pass\n900,break\n,break\n")
    assert list(unmeasured("reason", "unmeasured-break")) == [False, False, True]
