"""Are default predictions safe, and are they still of use? Against the truth of simulated campaigns.

    python benchmarks/predictions.py [--share 1.0] [--only NAME ...] [--first-seed 0]

Each population has 100 campaigns of 30 km, 100 of 386 km and 30 of 3,800 km, drawn as `llt synth` draws them.
The truth is worked out here, from the population, with no formula of the analysis. A cell gives the share of
campaigns whose cautious bound is on the unsafe side, and the median of that bound over the truth. Only the
cautious side is worked out, since the other takes most of the time; the tests hold it to the commands'.
"""

import argparse
import functools
import math
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import optimize, stats

from analysis import Bend, NoBreaks, Tension
from analysis.lifetime import Kinetics
from analysis.lifetime.limits import safe_stress_for
from analysis.strength.span import Doubt
from sim.population import Mode, Population
from tester.record.result_columns import Results
from tester.settings.nightly import Application
from tester.settings.recipe import Recipe
from tester.simulation.populations import load_population
from tester.simulation.synth import Synthesis, draw_reel
from tester.study.reports.claims import Verdict, assess_claim
from tester.study.strength import FitOptions, forecast, observe
from tester.study.strength.by_count import probability_by_count

CAMPAIGNS = {30: 100, 386: 100, 3800: 30}
RATE_MPA_S, LIFE_S, ACCEPTED, NIGHT_PEAK_MPA = 2100.0, 25 * 365.25 * 86400, 1e-5, 900.0
AT_700, BEND, SHORT, LONG, LONG_WITH_B = "F at 700 MPa", "bend, 1 m", "safe, 10 m", "safe, 100 km", "with B"
LEAST_MEDIAN = {BEND: 0.75, SHORT: 0.85, LONG: 0.6, LONG_WITH_B: 0.85}
SPAN = Application(name="span", length_m=1e5, stress_mpa=70.0, probability=1e-3)
BY_COUNT, CALLED_MET = "F at 700 MPa, by count", "failing span called met"


@dataclass(frozen=True)
class Plant:
    population: Population
    mixed_peaks: bool = False
    """Every other reel is tested to the night's peak."""
    lot_scatter: float = 0.0
    """Of the logarithm of each lot's flaws, about the population's."""
    lengths_km: tuple[int, ...] = tuple(CAMPAIGNS)


def plants():
    shipped = ("paper-1991", "modern", "bimodal", "clustered", "abraded", "scratched")
    found = {name: Plant(load_population(name)) for name in shipped}
    modern = found["modern"].population
    modes = (Mode("common", 6, 3750, 1000), Mode("rare", 1.5, 28_000, 1000))
    return found | {
        "rare mode": Plant(replace(modern, modes=modes)),
        "low B": Plant(replace(modern, b_mpa2_s=100.0)),
        "mixed peaks": Plant(found["paper-1991"].population, mixed_peaks=True, lengths_km=(386,)),
        "unlike lots": Plant(found["bimodal"].population, lot_scatter=0.4, lengths_km=(386,)),
    }


def campaign(plant, km, seed):
    reel_m, reels = min(50e3, km * 1e3 / 8), []
    plan = Synthesis(plant.population, Recipe(), km * 1e3, reel_m, 4, seed, "bench")
    sd = plant.lot_scatter
    by_lot = np.random.default_rng(seed).lognormal(-(sd**2) / 2, sd, plan.reels)
    for index in range(plan.reels):
        modes = tuple(
            replace(each, length_m=each.length_m / by_lot[index // 4]) for each in plant.population.modes
        )
        recipe = Recipe(peak_mpa=NIGHT_PEAK_MPA) if plant.mixed_peaks and index % 2 else Recipe()
        reels.append(
            draw_reel(replace(plan, population=replace(plant.population, modes=modes), recipe=recipe), index)[
                0
            ]
        )
    columns = {
        each.name: np.concatenate([getattr(reel, each.name) for reel in reels])
        for each in fields(Results)[2:]
        if each.name != "groupings"
    }
    columns["batch"] = np.repeat(np.arange(len(reels), dtype=np.int32), list(map(len, reels)))
    return Results(tuple(reel.batches[0] for reel in reels), (), **columns)


def true_flaws_per_m(fiber, stress_mpa):
    n, b, stress = fiber.n, fiber.b_mpa2_s, np.asarray(stress_mpa, dtype=float)
    left = stress ** (n - 2) + stress ** (n + 1) / ((n + 1) * b * RATE_MPA_S)
    spent = fiber.proof_stress_mpa**n * fiber.proof_time_s / b

    def weaker_than(mode, power):
        return (power ** (1 / (n - 2)) / mode.scale_mpa) ** mode.shape / mode.length_m

    return sum(
        weaker_than(mode, left)
        if mode.after_proof
        else np.maximum(
            weaker_than(mode, left + spent) - weaker_than(mode, fiber.proof_stress_mpa ** (n - 2) + spent), 0
        )
        for mode in fiber.modes
    )


def truths(fiber):
    sines, n = np.sin((np.arange(2000) + 0.5) * np.pi / 4000), fiber.n

    def stress_where(flaws):
        return optimize.brentq(lambda mpa: flaws(mpa) + math.log1p(-ACCEPTED), 1e-3, 5000)

    def safe(length_m):
        mpa = stress_where(lambda mpa: length_m * true_flaws_per_m(fiber, mpa))
        return mpa * ((1 - 1.01 ** (1 - n / 2)) / (n + 1) * mpa / RATE_MPA_S / LIFE_S) ** (1 / n)

    return {
        AT_700: -math.expm1(-true_flaws_per_m(fiber, 700)),
        BEND: stress_where(lambda mpa: true_flaws_per_m(fiber, mpa * sines).mean() / 2),
        SHORT: safe(10),
        LONG: safe(1e5),
        LONG_WITH_B: safe(1e5),
    }


def cautious_bounds(seen, b_mpa2_s):
    """Without a break there is no prediction, only the bound by count."""

    def poorest(options):
        strength = forecast(seen, options)
        return strength, [strength.model, *strength.basis.span.steps[Doubt.LOTS].extremes(None)]

    def safe(models, length_m):
        mpa = min(float(model.stress_at(-math.log1p(-ACCEPTED) / length_m)) for model in models)
        return safe_stress_for(mpa, seen.conditions.test_rate_mpa_s, LIFE_S, Kinetics(20.0))

    strength, models = poorest(FitOptions())
    return strength, {
        AT_700: max(Tension(1).probability(model, 700) for model in models),
        BEND: min(Bend(1).stress_at(model, ACCEPTED) for model in models),
        SHORT: safe(models, 10),
        LONG: safe(models, 1e5),
        LONG_WITH_B: safe(poorest(FitOptions(b_mpa2_s=b_mpa2_s))[1], 1e5),
    }


def study(plant, km, seeds):
    """For each question: whether each answer was unsafe, and each bound over the truth."""
    fiber = plant.population
    truth, unsafe, ratios = truths(fiber), defaultdict(list), defaultdict(list)
    scratched = any(mode.after_proof for mode in fiber.modes)
    for seed in seeds:
        seen, strength, bounds = observe(campaign(plant, km, seed)), None, {}
        try:
            strength, bounds = cautious_bounds(seen, fiber.b_mpa2_s)
        except NoBreaks:
            unsafe["no break"].append(False)
        unsafe[BY_COUNT].append(probability_by_count(seen, 700, 1) < truth[AT_700])
        for question, bound in bounds.items():
            unsafe[question].append(
                bound < truth[question] if question == AT_700 else bound > truth[question]
            )
            ratios[question].append(bound / truth[question])
        if scratched:
            claim = assess_claim(SPAN, seen, strength, Kinetics(20.0), RATE_MPA_S, with_limits=False)
            unsafe[CALLED_MET].append(claim.verdict in (Verdict.MET, Verdict.SHOWN))
    return unsafe, ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--share", type=float, default=1.0, help="of the campaigns")
    parser.add_argument("--only", nargs="+", choices=plants(), default=list(plants()))
    parser.add_argument("--first-seed", type=int, default=0)
    asked, judged = parser.parse_args(), []
    # With and without B, a campaign is mostly fitted behind the same proof test: fit it once.
    module = sys.modules[forecast.__module__]
    module.weigh_models = functools.lru_cache(1)(module.weigh_models)
    for name in asked.only:
        plant = plants()[name]
        for km in plant.lengths_km:
            first = asked.first_seed + 1000 * km
            unsafe, ratios = study(plant, km, range(first, first + math.ceil(asked.share * CAMPAIGNS[km])))
            print(f"{name}, {km} km ({len(unsafe.pop('no break', ()))} campaigns had no break)")
            for question, answers in unsafe.items():
                # A bound that trusts the proof test says so, and is not held to scratched fiber's truth.
                held = name != "scratched" or question in (BY_COUNT, CALLED_MET)
                judged += answers * (held and (name == "scratched" or question != BY_COUNT))
                median = np.median(ratios[question]) if ratios[question] else math.nan
                too_often = stats.binom.sf(sum(answers) - 1, len(answers), 0.05) < 0.05
                useless = km >= 386 and median < LEAST_MEDIAN.get(question, 0)
                print(
                    f"  {question:<24} unsafe {sum(answers):>2} of {len(answers):<3}  median {median:6.3f}",
                    "MISSED" if held and (too_often or useless) else "",
                    flush=True,
                )
    print(
        f"Unsafe in all: {sum(judged)} of {len(judged)} (target 5 %), in {time.process_time():.0f} s of CPU"
    )


if __name__ == "__main__":
    main()
