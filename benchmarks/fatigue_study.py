"""n from one run of the shipped fatigue recipes on `indented` fiber; and the speed of `llt fatigue`.

python benchmarks/fatigue_study.py rig [SEEDS LENGTHS SLOPE]  the real cycle, on the simulator
python benchmarks/fatigue_study.py draws [TRIALS]             flaws drawn here, broken by the closed formulas
python benchmarks/fatigue_study.py energy [TRIALS]            the same, at 23 °C and 70 °C
python benchmarks/fatigue_study.py speed
"""

import contextlib
import io
import itertools
import logging
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import tester
from analysis import NoEstimate
from analysis.arrays import bisect
from analysis.lifetime import fit_dynamic_fatigue, fit_static_fatigue
from analysis.lifetime.activation import fit_activation_energy
from analysis.lifetime.climate import temperature_factor
from analysis.lifetime.static_fatigue import Ramp
from tester.cli.main import invoke
from tester.settings.shipped import shipped_or_own

B_MPA2_S, SHAPE, SCALE_MPA, LENGTHS = 1e4, 25, 1450, 120
RATES_MPA_S, PEAKS_MPA, RAMP_MPA_S, HOLD_S = [2.1, 21, 210, 2100], [775.0, 850, 925, 1000], 300, 3600
BRIEFER = (
    '[test]\npeaks = ["850 MPa", "925 MPa", "1000 MPa", "1075 MPa"]\nrate = "300 MPa/s"\nhold = "10 min"\n'
)
"""For the real cycle, in place of the shipped static recipe, whose hours take too long to simulate."""


def on_a_ramp(inert, rate, n, b=B_MPA2_S):
    return bisect(lambda s: s ** (n - 2) + s ** (n + 1) / ((n + 1) * b * rate) > inert ** (n - 2), 0.0, inert)


def in_blocks(random, settings, lengths=LENGTHS):
    return np.concatenate([random.permutation(settings) for _ in range(lengths // len(settings))])


def strengths(random, drift):
    return SCALE_MPA * random.weibull(SHAPE, LENGTHS) * (1 + drift * np.linspace(-0.5, 0.5, LENGTHS))


def dynamic(random, n, drift, b=B_MPA2_S):
    rate = in_blocks(random, RATES_MPA_S)
    return fit_dynamic_fatigue(on_a_ramp(strengths(random, drift), rate, n, b), rate)


def static(random, n, drift):
    peak, inert = in_blocks(random, PEAKS_MPA), strengths(random, drift)
    time_s = B_MPA2_S * (inert ** (n - 2) - peak ** (n - 2)) / peak**n - peak / (n + 1) / RAMP_MPA_S
    ramp = Ramp(np.minimum(on_a_ramp(inert, RAMP_MPA_S, n), peak), RAMP_MPA_S)
    return fit_static_fatigue(peak, time_s.clip(0, HOLD_S), time_s < HOLD_S, ramp=ramp, weibull=True)


def show(name, truth, found):
    value, low, high = np.array(found).T
    print(
        f"{name:32} {len(value):5} runs, bias {value.mean() - truth:+.2f} ± "
        f"{value.std() / len(value) ** 0.5:.2f},"
        f" covers {np.mean((low < truth) & (truth < high)):.1%}, bounds ± {np.mean(high - low) / 2:.2f},"
        f" 95 % of errors under {np.quantile(abs(value - truth), 0.95):.2f}",
        flush=True,
    )


def draws(trials=300):
    cases = [(15, 0), (20, 0), (30, 0), (20, 0.1)]
    for seed, (kind, (n, drift)) in enumerate(itertools.product((static, dynamic), cases)):
        random = np.random.default_rng(seed)
        fits = [kind(random, n, drift) for _ in range(trials * (3 if kind is static else 1))]
        show(f"{kind.__name__}, n = {n}, drift {drift:.0%}", n, [(each.n, *each.n_bounds) for each in fits])


def energy(trials=150):
    random, found = np.random.default_rng(99), []
    for _ in range(trials):
        fits = [dynamic(random, 20, 0, B_MPA2_S / temperature_factor(23, each, 80)) for each in (23, 70)]
        fit = fit_activation_energy([each.life_line(1.0) for each in fits], [23, 70])
        found.append((fit.kj_mol, *fit.bounds_kj_mol))
    show("dynamic, 80 kJ/mol", 80, found)


def rig(seeds=3, lengths=48, shape=SHAPE):
    """Every run has flaws of its own. The errors are shares of n."""
    indented, errors = shipped_or_own("populations", "indented").read_text(), {}
    cases = itertools.product(range(seeds), (15, 20, 30), ("dynamic", "static"), ("ideal", "workshop"))
    for seed, (_, n, kind, machine) in enumerate(cases):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("fiber.toml").write_text(
                indented.replace("n = 20", f"n = {n}").replace("shape = 25", f"shape = {shape}")
            )
            Path("static.toml").write_text(BRIEFER)
            recipe = "static.toml" if kind == "static" else "dynamic-fatigue"
            command = f"run --simulate fiber.toml --machine {machine} --recipe {recipe} --db a.db"
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
                code = invoke([*command.split(), "--seed", str(seed), "--length", f"{20 * lengths}m"])
            try:
                fit = tester.fatigue("a.db")
            except NoEstimate as error:
                print(kind, machine, n, error)
                continue
        print(kind, machine, n, code, np.round([fit.n, *fit.n_bounds], 2), flush=True)
        errors.setdefault(f"{kind}, {machine}", []).append(100 * (np.array([fit.n, *fit.n_bounds]) / n - 1))
    for name, found in errors.items():
        show(f"{name}, in % of n", 0, found)


def speed():
    """CPU seconds of the whole command, in turns."""
    random, seconds = np.random.default_rng(0), {1200: [], 12_000: []}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for tests in seconds:
            rate = in_blocks(random, RATES_MPA_S, tests) * random.lognormal(0, 0.01, tests)
            rows = np.column_stack([on_a_ramp(SCALE_MPA * random.weibull(SHAPE, tests), rate, 20), rate])
            np.savetxt(f"{tests}.csv", rows, "%.6g", ",", header="stress_mpa,load_rate_mpa_s", comments="")
        for tests in 3 * list(seconds):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(
                [sys.executable, "-m", "tester", "fatigue", f"{tests}.csv"], capture_output=True, check=True
            )
            seconds[tests].append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    print({tests: round(float(np.median(each)), 2) for tests, each in seconds.items()})


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"rig": rig, "draws": draws, "energy": energy, "speed": speed}[sys.argv[1]](*map(int, sys.argv[2:]))
