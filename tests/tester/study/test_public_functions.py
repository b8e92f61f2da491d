"""Every public function says what its parameters are, with their units, and has an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import analysis
import analysis.lifetime
import tester
from tester.settings.shipped import shipped_or_own
from tester.study.selection import Selection

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (tester, analysis, analysis.lifetime)
    for name in package.__all__
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
UNITS = {
    "_mpa2_s": "MPa²·s",
    "_mpa_s": "MPa/s",
    "_mpa": "MPa",
    "_m_day": "metres",
    "_km": "km",
    "_mm": "mm",
    "_um": "µm",
    "_m": "metres",
    "_s": "seconds",
    "_c": "°C",
    "_percent": "%",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_describes_each_parameter_with_its_unit_and_has_an_example(name):
    text = inspect.getdoc(FUNCTIONS[name])
    section = re.search(r"^Args:\n(.*?)\n\n", text, re.M | re.S)[1]
    described = dict(re.findall(r"^    \**(\w+): (.*(?:\n {8}.*)*)", section, re.M))
    assert list(described) == list(inspect.signature(FUNCTIONS[name]).parameters)
    for parameter, words in described.items():
        assert next((unit for end, unit in UNITS.items() if parameter.endswith(end)), "") in words, parameter
    examples = doctest.DocTestParser().get_examples(text)
    assert any(f"{name.rpartition('.')[2]}(" in each.source for each in examples)
    assert examples[-1].want


def test_each_public_class_has_a_docstring_of_its_own():
    """A dataclass without one gets its signature as a docstring."""
    bare = [name for name, each in PUBLIC.items() if (each.__doc__ or name).startswith(each.__name__ + "(")]
    assert bare + [name for name, each in PUBLIC.items() if not each.__doc__] == []


@pytest.mark.slow
def test_the_examples_run_as_printed(llt):
    assert llt("synth", "--simulate", "paper-1991", "--length", "386km", "--db", "tests.db").code == 0
    assert llt("run", "--simulate", "modern", "--reel", "R1", "--length", "20m", "--db", "run.db").code == 0
    Path("rig.toml").write_bytes(shipped_or_own("rigs", "modbus").read_bytes())
    runner = doctest.DocTestRunner()
    for name, function in (FUNCTIONS | {"Selection.of": Selection.of}).items():
        names = {"tester": tester, "Selection": Selection}
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(function), names, name, None, 0))
    assert runner.failures == 0
