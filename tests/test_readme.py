"""The README's commands, as typed, give the answers that it quotes, and those agree with the truth."""

import math
import re
import shlex
from pathlib import Path

import pytest

from tests.tester.console.served import Served

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
EXAMPLES = {
    line.split()[0]: shlex.split(line, comments=True)
    for line in re.findall(r"^llt (\w.* --.*)", README, re.M)
}
# The population paper-1991, in MPa and seconds.
SLOPE, SCALE_1_KM, PROOF, PROOF_TIME, N, B, RATE = 1.25, 7868.0, 350.0, 0.3, 20, 1e4, 2100.0
PROOFING = PROOF**N * PROOF_TIME / B

pytestmark = pytest.mark.slow


def true_probability_of_1_km(stress):
    """By the power law, S^(n-2) loses the integral of σ^n / B: in the proof test, and then on the ramp."""
    ramp = stress ** (N + 1) / ((N + 1) * B * RATE)
    breaks_now, broke_in_proof = stress ** (N - 2) + ramp + PROOFING, PROOF ** (N - 2) + PROOFING
    flaws = [(each ** (1 / (N - 2)) / SCALE_1_KM) ** SLOPE for each in (breaks_now, broke_in_proof)]
    return 1 - math.exp(flaws[1] - flaws[0])


def test_each_command_gives_a_sensible_answer(llt):
    assert list(EXAMPLES) == ["run", "serve", "synth", "fit", "life", "nightly", "report"]
    printed = {}
    for name, words in EXAMPLES.items():
        if name != "serve":
            ran = llt(*words)
            printed[name] = " ".join(ran.out.split())
            assert ran.code == 0, ran.err
    assert "2 km, 100 tests" in printed["run"]
    assert re.search(r"\d+ breaks in", README)[0] in printed["fit"]
    assert " ".join(re.search(r"```text\n(.*?)```", README, re.S)[1].split()) == printed["life"]
    notebook = {}
    exec(re.search(r"```python\n(.*?)```", README, re.S)[1], notebook)
    assert " ".join(str(notebook["answer"]).split()) == printed["life"]
    for written in ("weibull.png", "report/index.html", "lot-paper-1991-0-L001.html"):
        assert Path(written).stat().st_size > 10_000

    risk, truth = (
        llt("predict", "tests.db", "--length", "1km", "--stress", "700MPa", "--json").json,
        true_probability_of_1_km(700.0),
    )
    low, high = risk["probability_bounds"]
    assert truth / 3 < low < truth < high < 3 * truth

    # 84.9 MPa was worked out from the population's own numbers, by a program that shares no code with llt.
    low, high = llt(*EXAMPLES["life"], "--json").json["stress_bounds_mpa"]
    assert 0.85 * 84.9 < low < 84.9 < high < 1.05 * 84.9


def test_the_console_starts(tmp_path):
    with Served(tmp_path, *EXAMPLES["serve"][1:]) as served:
        assert "<html" in served.http.get(served.url).text
