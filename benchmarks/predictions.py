"""Are default predictions safe, and are they still of use? Against the truth of simulated campaigns.

    python benchmarks/predictions.py [--share 1.0] [--only NAME ...] [--first-seed 0]

Each population has 100 campaigns of 30 km, 100 of 386 km and 30 of 3,800 km, drawn as `llt synth` draws them.
The truth is worked out here, from the population, with no formula of the analysis. A cell gives the share of
campaigns whose bound is on the unsafe side, and the median of that bound over the truth.
The truth follows the power law, so the bounds are for that law, which is the least safe of the four.
"""

import argparse
import functools
import math
import time
from collections import defaultdict
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import optimize, stats

from analysis import Bend, Tension
from sim.population import Clusters, Mode, Population
from tester.record.result_columns import Results
from tester.settings.climate import ServiceClimate
from tester.settings.recipe import Recipe
from tester.settings.service import Service
from tester.simulation.populations import load_population
from tester.simulation.synth import Synthesis, draw_reel
from tester.study.prediction import flaws as path
from tester.study.prediction.answer import Headline
from tester.study.prediction.by_count import count_bound, strength_shown_mpa
from tester.study.prediction.growth import GrowthOptions
from tester.study.prediction.in_service import Glass, LoadedFiber
from tester.study.prediction.risk import headline_of
from tester.study.prediction.safe_stress import SafeStressQuestion, StressLimit
from tester.study.strength.options import FitOptions, GrowthConstants

CAMPAIGNS = {30: 100, 386: 100, 3800: 30}
RATE_MPA_S, LIFE_S, ACCEPTED, NIGHT_PEAK_MPA = 2100.0, 25 * 365.25 * 86400, 1e-5, 900.0
AT_700, BEND, SHORT, LONG, LONG_WITH_B = "F at 700 MPa", "bend, 1 m", "safe, 10 m", "safe, 100 km", "with B"
AT_900, SPAN, HOT_SPAN, HOT_SHORT = "F at 900 MPa", "F of a span", "F of a hot span", "safe, 10 m, hot"
LEAST_MEDIAN = {BEND: 0.75, SHORT: 0.85, LONG: 0.6, LONG_WITH_B: 0.85}
PROBABILITIES = (AT_700, AT_900, SPAN, HOT_SPAN)
SPAN_M, SPAN_MPA, HOT = 1e5, 90.0, 500.0
"""Cracks grow `HOT` times faster in hot service."""
BY_COUNT, DAMAGED = ", by count", ", damage shown"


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
        # One flaw below the proof stress in so many kilometres.
        **{
            f"damage in {km} km": Plant(
                with_mode(modern, Mode("damage", 3, 690, 1e3 * km, after_proof=True)), lengths_km=(386,)
            )
            for km in (30, 100, 500, 1500)
        },
        # One 15 m scuff in 150 km, with two flaws a metre below an inert strength of 950 MPa.
        "scuffs": Plant(
            with_mode(modern, Mode("scuff", 12, 950, 5e3, Clusters(1 / 150, 15.0), after_proof=True)),
            lengths_km=(386,),
        ),
    }


def with_mode(fiber, mode):
    return replace(fiber, modes=(*fiber.modes, mode))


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
        if isinstance(getattr(reels[0], each.name), np.ndarray)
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


def true_probability(fiber, stress_mpa, length_m):
    """A clustered mode breaks a length only as often as its stretches reach that length."""
    breaks = 0.0
    for mode in fiber.modes:
        per_m = float(true_flaws_per_m(replace(fiber, modes=(mode,)), stress_mpa))
        if mode.clusters is None:
            breaks += length_m * per_m
            continue
        starts_per_m, stretch_m = mode.clusters.per_km / 1000, mode.clusters.length_m
        inside, most_m = per_m / (starts_per_m * stretch_m), min(stretch_m, length_m)
        partly = np.mean(-np.expm1(-inside * most_m * (np.arange(1000) + 0.5) / 1000))
        breaks += starts_per_m * (
            2 * most_m * partly - abs(length_m - stretch_m) * math.expm1(-inside * most_m)
        )
    return -math.expm1(-breaks)


def truths(fiber):
    sines, n, b = np.sin((np.arange(2000) + 0.5) * np.pi / 4000), fiber.n, fiber.b_mpa2_s

    def stress_where(flaws):
        return optimize.brentq(lambda mpa: flaws(mpa) + math.log1p(-ACCEPTED), 1e-6, 5000)

    def safe(length_m):
        mpa = stress_where(lambda mpa: true_probability(fiber, mpa, length_m))
        return mpa * ((1 - 1.01 ** (1 - n / 2)) / (n + 1) * mpa / RATE_MPA_S / LIFE_S) ** (1 / n)

    def span(time_s):
        needed = SPAN_MPA ** (n - 2) + SPAN_MPA**n * time_s / b
        mpa = optimize.brentq(
            lambda mpa: mpa ** (n - 2) + mpa ** (n + 1) / ((n + 1) * b * RATE_MPA_S) - needed, 1, 5000
        )
        return true_probability(fiber, mpa, SPAN_M)

    return {
        AT_700: true_probability(fiber, 700, 1),
        AT_900: true_probability(fiber, 900, 1),
        SPAN: span(LIFE_S),
        HOT_SPAN: span(HOT * LIFE_S),
        BEND: stress_where(lambda mpa: true_flaws_per_m(fiber, mpa * sines).mean() / 2),
        SHORT: safe(10),
        HOT_SHORT: safe(10) * HOT ** (-1 / n),
        LONG: safe(1e5),
        LONG_WITH_B: safe(1e5),
    }


def headlines(results, b_mpa2_s):
    """The two figures of each question, without the details that take most of an answer's time."""

    def flaws_for(b_mpa2_s):
        return path.flaws_of(
            results, FitOptions(growth=GrowthConstants(20, b_mpa2_s)), GrowthOptions(law="power")
        )

    def safe(flaws, length_m, acceleration=None):
        asked = SafeStressQuestion(length_m, ACCEPTED, LIFE_S, ServiceClimate(acceleration=acceleration))
        return StressLimit(
            asked, flaws, flaws.growth.in_service([asked.climate]), Glass.of(flaws, None)
        ).headline()

    def span(acceleration=None):
        service = Service(length_m=SPAN_M, stress_mpa=SPAN_MPA, acceleration=acceleration)
        return headline_of(LoadedFiber.of(flaws, service))

    def brief(mpa):
        figure = functools.partial(Tension(1).probability, stress_mpa=mpa)
        by_count = count_bound(flaws.seen, [(1, mpa)]).probability()
        return Headline.of(flaws, "probability", figure(flaws.worst(figure, 1)), by_count)

    flaws, bent = flaws_for(None), functools.partial(Bend(1).stress_at, probability=ACCEPTED)
    bend_by_count = strength_shown_mpa(flaws.seen, lambda _: 1, ACCEPTED)
    return flaws, {
        AT_700: brief(700),
        AT_900: brief(900),
        SPAN: span(),
        HOT_SPAN: span(HOT),
        BEND: Headline.of(flaws, "stress_mpa", bent(flaws.worst(bent, -1)), bend_by_count),
        SHORT: safe(flaws, 10),
        HOT_SHORT: safe(flaws, 10, HOT),
        LONG: safe(flaws, 1e5),
        LONG_WITH_B: safe(flaws_for(b_mpa2_s), 1e5),
    }


def study(plant, km, seeds):
    """For each question: whether each answer was unsafe, and each bound over the truth."""
    truth, unsafe, ratios = truths(plant.population), defaultdict(list), defaultdict(list)
    for seed in seeds:
        flaws, found = headlines(campaign(plant, km, seed), plant.population.b_mpa2_s)
        unsafe["shows damage"].append(flaws.damage is not None)
        for question, headline in found.items():
            figures = {question + BY_COUNT: headline.by_count, question: headline.value}
            if flaws.damage:
                figures[question + DAMAGED] = headline.value
            for name, bound in figures.items():
                low = (bound or 0.0) < truth[question]
                unsafe[name].append(low if question in PROBABILITIES else not low)
            if truth[question]:
                ratios[question].append((headline.value or 0.0) / truth[question])
    return unsafe, ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--share", type=float, default=1.0, help="of the campaigns")
    parser.add_argument("--only", nargs="+", choices=plants(), default=list(plants()))
    parser.add_argument("--first-seed", type=int, default=0)
    asked, judged = parser.parse_args(), defaultdict(list)
    for name in asked.only:
        plant = plants()[name]
        sound = not any(mode.after_proof for mode in plant.population.modes)
        for km in plant.lengths_km:
            first = asked.first_seed + 1000 * km
            unsafe, ratios = study(plant, km, range(first, first + math.ceil(asked.share * CAMPAIGNS[km])))
            print(f"{name}, {km} km ({sum(unsafe.pop('shows damage'))} campaigns showed damage)")
            for question, answers in unsafe.items():
                # A figure that trusts the proof test says so, and is not held to damaged fiber's truth.
                kind = next((each for each in (BY_COUNT, DAMAGED) if question.endswith(each)), "")
                held = sound or bool(kind)
                judged[kind] += answers * held
                median = np.median(ratios[question]) if ratios[question] else math.nan
                too_often = stats.binom.sf(sum(answers) - 1, len(answers), 0.05) < 0.05
                useless = km >= 386 and median < LEAST_MEDIAN.get(question, 0)
                print(
                    f"  {question:<32} unsafe {sum(answers):>2} of {len(answers):<3}  median {median:6.3f}",
                    "MISSED" if held and (too_often or useless) else "",
                    flush=True,
                )
    for kind, answers in judged.items():
        print(f"Unsafe{kind or ', undamaged fiber'}: {sum(answers)} of {len(answers)} (target 5 %)")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
