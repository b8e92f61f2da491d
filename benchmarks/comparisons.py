"""`llt compare` on simulated campaigns whose truth is known, and its speed beside lifelines.

python benchmarks/comparisons.py [--seeds 4000]

Flaws are Weibull with m = 1.7, at 0.275 breaks per km as in the 1991 campaign. Lots scatter lognormally,
where the comparison assumes a gamma distribution. Speed needs lifelines, from the extra `peers`.
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np

from analysis import Sample, compare_groups

PEAK_MPA, SHAPE, FLAWS_PER_M = 2450.0, 1.7, 0.275e-3


@dataclass(frozen=True)
class Campaign:
    """Two groups of lots. The pairs are for the first group and the second."""

    ratio: float = 1.0
    scatter: float = 0.25
    lots: tuple[int, int] = (6, 6)
    lot_km: tuple[float, ...] = (40.0,)
    """Taken in turn."""
    peak_mpa: tuple[float, float] = (PEAK_MPA, PEAK_MPA)
    gauge_m: tuple[float, float] = (20.0, 20.0)
    bad_lot: float = 1.0
    """The last lot has so many times its flaws."""
    specimens: int = 0
    """In each lot, pulled until all break."""

    def draw(self, random):
        """The sample, and each row's group and lot."""
        group = np.repeat([0, 1], self.lots)
        spread = np.sqrt(np.log1p(self.scatter**2))
        flaws = FLAWS_PER_M * self.ratio**group * random.lognormal(-(spread**2) / 2, spread, len(group))
        flaws[-1] *= self.bad_lot
        rows = []
        for lot, side in enumerate(group):
            gauge_m, peak_mpa = self.gauge_m[side], np.inf if self.specimens else self.peak_mpa[side]
            tests = self.specimens or round(1000 * self.lot_km[lot % len(self.lot_km)] / gauge_m)
            chance = -np.expm1(-flaws[lot] * gauge_m * (peak_mpa / PEAK_MPA) ** SHAPE)
            breaks = random.binomial(tests, chance)
            hazard = -np.log1p(-chance * random.random(breaks))
            stresses = PEAK_MPA * (hazard / (flaws[lot] * gauge_m)) ** (1 / SHAPE)
            rows += [(stress, True, gauge_m, 1, lot) for stress in stresses]
            rows += [(peak_mpa, False, gauge_m, tests - breaks, lot)] * (breaks < tests)
        stress, broke, gauge, count, lot = map(np.array, zip(*rows, strict=True))
        return Sample(stress, broke, gauge, count=count), group[lot], lot

    def rates(self, seeds):
        """The share of campaigns in which the groups differ, and in which the bounds hold the true ratio."""
        found = [compare_groups(*self.draw(np.random.default_rng(seed))) for seed in range(seeds)]
        bounds = np.array([each.flaw_ratio(1)[1] for each in found])
        covered = (bounds[:, 0] <= self.ratio) & (self.ratio <= bounds[:, 1])
        return np.mean([each.differ for each in found]), covered.mean()


CASES = {
    "alike": Campaign(),
    "doubled": Campaign(2.0),
    "alike, no scatter": Campaign(scatter=0.0),
    "alike, 50 % scatter": Campaign(scatter=0.5),
    "alike, lots of 5, 20 and 200 km": Campaign(lot_km=(5.0, 20.0, 200.0)),
    "alike, two lots a side": Campaign(lots=(2, 2)),
    "alike, other peak and gauge": Campaign(peak_mpa=(PEAK_MPA, 1500.0), gauge_m=(20.0, 5.0)),
    "alike, but one lot has 5 times the flaws": Campaign(bad_lot=5.0),
    "alike, 100 km against 2 km": Campaign(scatter=0.0, lots=(1, 1), lot_km=(100.0, 2.0)),
    "alike, all of 20 specimens a lot break": Campaign(specimens=20),
    "doubled, all of 20 specimens a lot break": Campaign(2.0, specimens=20),
}


def speed(random, tests, breaking):
    from lifelines.statistics import logrank_test

    group = np.arange(tests) * 2 // tests
    strength = PEAK_MPA * (random.exponential(size=tests) / breaking / (1 + 0.01 * group)) ** (1 / SHAPE)
    peak = random.normal(PEAK_MPA, 4, tests)
    stress, broke, lot = np.minimum(strength, peak), strength < peak, np.arange(tests) * 12 // tests
    second = group == 1

    def ours():
        found = compare_groups(Sample(stress, broke), group, lot)
        return found.p_value, found.flaw_ratio(1), found.log_rank_p_value

    def theirs():
        return (logrank_test(stress[~second], stress[second], broke[~second], broke[second]).p_value,)

    seconds, p_values = {ours: [], theirs: []}, {}
    for _ in range(3):
        for each, taken in seconds.items():
            start = time.process_time()
            p_values[each] = each()[-1]
            taken.append(time.process_time() - start)
    llt_s, peer_s = map(min, seconds.values())
    print(
        f"{tests:,} tests, {broke.mean():.1%} break: llt {llt_s:.3f} s, lifelines {peer_s:.3f} s, "
        f"{peer_s / llt_s:.1f} times; log-rank p {p_values[ours]:.9g} and {p_values[theirs]:.9g}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4000)
    seeds = parser.parse_args().seeds
    for tests, breaking in ((1_000_000, 0.0055), (1_000_000, 100.0), (20_000, 0.0055), (60, 100.0)):
        speed(np.random.default_rng(0), tests, breaking)
    for name, campaign in CASES.items() if seeds else ():
        print("{:45} differ {:6.1%}  covered {:6.1%}".format(name, *campaign.rates(seeds)), flush=True)


if __name__ == "__main__":
    main()
