"""Do bounds from mixed peaks cover the truth as those from one peak do? Over synthetic campaigns of 386 km.

    python benchmarks/mixed_peaks.py [CAMPAIGNS]

The campaigns and the truth are those of `predictions.py`, on `paper-1991`. With mixed peaks, every other reel
is tested to 900 MPa. Each bound is on the failure probability of 1 m, at a stress below that peak and at one
above it. Default predictions are slow, so they take a tenth of the campaigns.
"""

import math
import sys
from collections import defaultdict

import numpy as np
from predictions import Plant, campaign, true_flaws_per_m

from analysis import Tension
from tester.simulation.populations import load_population
from tester.study.prediction.by_count import count_bound
from tester.study.prediction.flaws import flaws_of
from tester.study.strength import FitOptions, fit_observations, observe

STRESSES_MPA = (700.0, 1400.0)


def bounds_of(seen, with_prediction):
    strengths = {"the fit, two-sided": fit_observations(seen, FitOptions(model="proof-tested"))}
    if with_prediction:
        strengths["a default prediction, two-sided"] = flaws_of(seen.results).strength
    for mpa in STRESSES_MPA:
        yield "by count, one-sided", mpa, (0.0, count_bound(seen, [(20, mpa)]).probability() / 20)
        for name, strength in strengths.items():
            yield name, mpa, strength.bounds(lambda model, mpa=mpa: Tension(1).probability(model, mpa))


def main(campaigns=500):
    fiber = load_population("paper-1991")
    for mixed in (False, True):
        found = defaultdict(list)
        for seed in range(campaigns):
            seen = observe(campaign(Plant(fiber, mixed_peaks=mixed), 386, seed))
            for name, mpa, (low, high) in bounds_of(seen, seed % 10 == 0):
                truth = -math.expm1(-true_flaws_per_m(fiber, mpa))
                found[name, mpa].append((low <= truth <= high, high / truth))
        print("Mixed peaks" if mixed else "One peak")
        for (name, mpa), answers in sorted(found.items()):
            covered, ratios = zip(*answers, strict=True)
            print(
                f"  {name:<32}{mpa:5.0f} MPa: covers {np.mean(covered):6.1%} of {len(covered)}; "
                f"the upper bound is {np.median(ratios):.2f} times the truth",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
