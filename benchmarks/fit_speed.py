"""Our Weibull fit, with bounds, beside other libraries' fits: 1.93 million tests, each with its own peak.

The peers are the `peers` extra.

    python benchmarks/fit_speed.py [TESTS]
"""

import importlib
import sys
import time
import warnings

import numpy as np

import analysis

SHAPE, SCALE_MPA, TIMES_FASTER = 1.7, 52_330.0, 20


def ours(stress, broke):
    (mode,) = analysis.fit_weibull(analysis.Sample(stress, broke, 20.0)).modes
    return mode.shape


def surpyval(library, stress, broke):
    return library.Weibull.fit(stress, c=(~broke).astype(int)).beta


def reliability(library, stress, broke):
    quiet = {"show_probability_plot": False, "print_results": False}
    return library.Fit_Weibull_2P(failures=stress[broke], right_censored=stress[~broke], **quiet).beta


def lifelines(library, stress, broke):
    # Without a short timeline it also tabulates its curves at every distinct stress.
    return library.WeibullFitter().fit(stress, broke, timeline=[1000.0]).rho_


def scipy(library, stress, broke):
    return library.weibull_min.fit(library.CensoredData.right_censored(stress, ~broke), floc=0)[0]


PEERS = {
    "surpyval": surpyval,
    "reliability.Fitters": reliability,
    "lifelines": lifelines,
    "scipy.stats": scipy,
}


def timed(work, *arguments):
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def beside_peers(tests):
    random = np.random.default_rng(1)
    strength, peak = SCALE_MPA * random.weibull(SHAPE, tests), random.normal(2450, 4, tests)
    stress, broke = np.minimum(strength, peak), strength <= peak
    print(f"{tests:,} tests, {broke.sum():,} breaks. Each library is first warmed up on 20,000 of them.")
    ours(stress[:20_000], broke[:20_000])
    our_s, our_shape = sorted(timed(ours, stress, broke) for _ in range(3))[1]
    print(f"  {'llt, with bounds':<20} {our_s:8.3f} s   m = {our_shape:.6f}   (median of 3)", flush=True)
    peer_times = []
    for name, fit in PEERS.items():
        with warnings.catch_warnings(action="ignore"):
            try:
                library = importlib.import_module(name)
            except ImportError:
                print(f"  {name:<20} not installed")
                continue
            fit(library, stress[:20_000], broke[:20_000])
            seconds, shape = timed(fit, library, stress, broke)
        peer_times.append(seconds)
        print(f"  {name:<20} {seconds:8.3f} s   m = {shape:.6f}", flush=True)
    print(f"  {min(peer_times) / our_s:.0f} times faster than the fastest peer (target {TIMES_FASTER})")


if __name__ == "__main__":
    beside_peers(*map(int, sys.argv[1:] or [1_930_000]))
