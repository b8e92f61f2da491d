import io

import pytest
from scipy import stats

from tester.record.store import open_store
from tests.tester.rig.station import Station

LOADS_N = [0.0, 19.6133, 39.2266, 58.8399, 78.4532, 39.2266]
READINGS_N = [0.351, 19.889, 39.415, 58.961, 78.487, 39.427]


@pytest.fixture
def calibrate(llt, tmp_path):
    (tmp_path / "rig.toml").write_text("")

    def run(table, *flags):
        (tmp_path / "points.csv").write_text(table, encoding="utf-8")
        return llt(
            "calibrate", "--config", "rig.toml", "--from", "points.csv", "--certificate", "W-17", *flags
        )

    return run


def table(heading, loads, readings=READINGS_N):
    return f"{heading},Reading (N)\n" + "".join(f"{a},{b}\n" for a, b in zip(loads, readings, strict=False))


def latest(db="llt.sqlite", rig="rig-1"):
    with open_store(db) as store:
        return store.calibration_in_force(rig, simulated=True)


@pytest.mark.parametrize(
    "text", [table("load_n", LOADS_N), table("Mass (g)", [0, 2000, 4000, 6000, 8000, 4000])], ids=["N", "g"]
)
def test_a_file_gives_scipys_line_and_it_is_stored(calibrate, text):
    found = calibrate(text, "--date", "2024-03-01", "--operator", "QA", "--json").json
    line = stats.linregress(LOADS_N, READINGS_N)
    residuals_n = [
        (r - line.intercept) / line.slope - load for load, r in zip(LOADS_N, READINGS_N, strict=True)
    ]
    assert found["gain"] == pytest.approx(1 / line.slope)
    assert found["gain_error"] == pytest.approx(line.stderr / line.slope**2)
    assert found["residuals_n"] == pytest.approx(residuals_n, abs=1e-9)
    assert found["linearity"] == pytest.approx(max(map(abs, residuals_n)) / 78.4532)
    assert found["hysteresis"] == pytest.approx(0.012 / line.slope / 78.4532)
    kept = latest()
    assert (kept.id, kept.certificate, kept.operator) == (found["id"], "W-17", "QA")
    assert (kept.zero_n, f"{kept.calibrated_at:%F}") == (pytest.approx(line.intercept), "2024-03-01")


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (table("load (N)", [0, 19.6133, 38.9, 58.8399, 78.4532]), 1, "The point at 38.900 N"),
        (table("load (N)", [0, 2, 4, 6, 8]), 1, "too far from 1"),
        (table("load (N)", [0, 20, 20]), 2, "at least 3 different loads"),
        (table("load (N)", LOADS_N, [1.0] * 6), 2, "same at every load"),
        (table("mass (kg)", [0, 2000, 4000]), 2, "outside 0 to 100 N"),
        (table("load", LOADS_N), 2, "has no unit"),
    ],
)
def test_a_bad_calibration_is_not_stored(calibrate, text, code, words):
    assert calibrate(table("load (N)", LOADS_N)).code == 0
    good, ran = latest(), calibrate(text)
    assert (ran.code, words in ran.err) == (code, True), ran.err
    assert latest() == good


def test_weights_short_of_the_peak_are_warned_of(calibrate):
    ran = calibrate(table("load (N)", LOADS_N[:3]))
    assert (ran.code, "extrapolated" in ran.err, "Linearity" in ran.out) == (0, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("parts", ["reference", "modbus"])
def test_an_operator_is_guided_through_the_weights(llt, tmp_path, monkeypatch, parts):
    class Operator(io.StringIO):
        """Hangs each weight as it is typed, on a cell that reads 1 % high with a zero of 0.3 N."""

        def readline(self):
            typed = super().readline()
            load_n = {"3kg\n": 3 * 9.81, "60 N\n": 60.0}.get(typed, 0.0)
            station.do(lambda physics: physics.sampler.stick_at(1.01 * load_n + 0.3, noisy=True))
            return typed

    with Station(tmp_path, None, parts=parts) as station:
        monkeypatch.setattr("sys.stdin", Operator("W-17\n\n3\n3kg\n60 N\n\n"))
        ran = llt("calibrate", "--config", station.config, "--gravity", "9.81m/s^2")
    assert ran.code == 0, ran.err
    assert "'3' is no mass or force" in ran.err
    kept = latest(tmp_path / "rig.sqlite", "emulated")
    assert (kept.gain, kept.zero_n) == pytest.approx((1 / 1.01, 0.3), abs=1e-3)


def test_with_nobody_to_answer_it_says_so(llt, tmp_path, monkeypatch):
    (tmp_path / "rig.toml").write_text("")
    monkeypatch.setattr("sys.stdin", io.StringIO())
    ran = llt("calibrate", "--config", "rig.toml")
    assert (ran.code, "no terminal to ask" in ran.err) == (2, True)
