"""How often the bounds on n cover the truth, beside the textbook regressions on the same data.

python benchmarks/fatigue_coverage.py [TRIALS]
"""

import sys

import numpy as np
from scipy import stats

from analysis.lifetime import fit_dynamic_fatigue, fit_static_fatigue
from analysis.lifetime.solve import bisect

N, B_MPA2_S = 20, 1e4
RATES_MPA_S = np.repeat([2.1, 21, 210, 2100], 30)
STRESSES_MPA = np.repeat([2200.0, 2500, 2800, 3100, 3400], 8)
LONGEST_S = 1.5e5


def slope_bounds(x, y):
    line = stats.linregress(x, y)
    return line.slope + line.stderr * stats.t.ppf([0.025, 0.975], len(x) - 2)


def dynamic(random, scale_mpa):
    inert = scale_mpa * random.weibull(40, RATES_MPA_S.size)
    stress = bisect(
        lambda s: s ** (N - 2) + s ** (N + 1) / ((N + 1) * B_MPA2_S * RATES_MPA_S) > inert ** (N - 2),
        0.0,
        inert,
    )
    textbook = np.sort(1 / slope_bounds(np.log(RATES_MPA_S), np.log(stress)) - 1)
    return fit_dynamic_fatigue(stress, RATES_MPA_S).n_bounds, textbook


def static(random):
    time = 3600 * (3000 / STRESSES_MPA) ** N * np.exp(random.normal(0, 0.4, STRESSES_MPA.size))
    broke = time < LONGEST_S
    breaks_alone = np.sort(-slope_bounds(np.log(STRESSES_MPA[broke]), np.log(time[broke])))
    return fit_static_fatigue(STRESSES_MPA, np.minimum(time, LONGEST_S), broke).n_bounds, breaks_alone


def main(trials):
    cases = {
        "dynamic, inert scale 500 MPa": lambda random: dynamic(random, 500),
        "dynamic, inert scale 9000 MPa": lambda random: dynamic(random, 9000),
        "static, a third unbroken": static,
    }
    print(f"Coverage of 95 % bounds on n over {trials} trials: ours, and least squares on the breaks")
    for seed, (name, trial) in enumerate(cases.items()):
        random = np.random.default_rng(seed)
        bounds = np.array([trial(random) for _ in range(trials)])
        ours, peer = np.mean((bounds[..., 0] < N) & (bounds[..., 1] > N), axis=0)
        print(f"{name:32} {ours:6.1%} {peer:6.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
