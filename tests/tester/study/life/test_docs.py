"""The examples of the lifetime pages, run as they stand."""

import math
import re
import shlex
from pathlib import Path

import pytest
from scipy.optimize import brentq

DOCS = Path(__file__).parents[4] / "docs"


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.slow
def test_the_worked_example_runs_and_prints_what_it_quotes(llt, tmp_path):
    printed, commands = "", 0
    for kind, block in blocks("worked-example.md"):
        if kind == "toml":
            (tmp_path / "cable.toml").write_text(block, encoding="utf-8")
        elif kind == "text":
            assert block.rstrip() in printed
        else:
            for line in block.splitlines():
                ran = llt(*shlex.split(line)[1:])
                assert ran.code == 0, ran.err
                printed, commands = ran.out, commands + 1
    assert commands == 8
    assert {path.name for path in tmp_path.glob("*.png")} == {
        f"{name}.png" for name in ("safe", "bends", "years", "after", "route", "levels")
    }


def test_the_reference_pages_commands_run(llt, reference_file):
    lines = re.findall(r"^    llt (.*)", (DOCS / "lifetime.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert len(lines) == 5
    for line in lines:
        ran = llt(
            *shlex.split(line.replace("SOURCE", f"{reference_file.name} --test-rate 2100MPa/s")), "--details"
        )
        assert "quadratic law" in ran.out, ran.err


def test_the_python_example():
    ((_, code),) = blocks("lifetime.md")
    names = {}
    exec(code, names)
    measured = brentq(
        lambda s: s**18 + s**21 / (21e4 * 2100) - 1379.0**18 - 1379.0**20 * 10 / 1e4, 1379, 3000
    )
    assert names["risk"].probability.power == pytest.approx(-math.expm1(-50 * (measured / 8000) ** 3))
