"""Are a route's bound and a proof level's added breaks right, and does a large route cost much more?

    python benchmarks/designs.py [CAMPAIGNS]

Campaigns are drawn as in `predictions.py`. The truth is worked out here from the population, by the power
law, with no formula of the analysis. The route has ten unlike elements. Most reach the measured breaks.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import optimize

sys.path.insert(0, str(Path(__file__).parents[1]))
import tester
from benchmarks.predictions import LIFE_S, RATE_MPA_S, campaign, plants, true_flaws_per_m
from tester.settings.route import route_of
from tester.study.prediction.flaws import flaws_of
from tester.study.prediction.growth import GrowthOptions
from tester.study.prediction.proof_levels import ProofLevelsQuestion
from tester.study.prediction.route_answer import RouteQuestion
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.strength.options import FitOptions, GrowthConstants

# Length in m, count, glass in µm, and stages of (tension in MPa, bend radius in mm, seconds, acceleration).
ELEMENTS = [
    (2000, 10, 125, [(600, None, 3600, 1), (100, None, LIFE_S, 1)]),
    (500, 4, 125, [(330, None, LIFE_S, 1)]),
    (60, 100, 125, [(250, None, LIFE_S, 30)]),
    (200, 2, 125, [(1379, None, 10, 1), (240, None, LIFE_S, 1)]),
    (3, 500, 125, [(0, 5, 60, 1), (0, 30, LIFE_S, 3)]),
    (1, 2000, 125, [(0, 10, LIFE_S, 1)]),
    (0.1, 8000, 80, [(20, 6, LIFE_S, 2)]),
    (30, 50, 80, [(400, None, LIFE_S / 5, 1)]),
    (10, 100, 125, [(100, 15, LIFE_S, 1)]),
    (1000, 1, 125, [(900, None, 1, 1), (380, None, LIFE_S, 1)]),
]


def written(elements):
    def stage(tension_mpa, radius_mm, time_s, acceleration):
        bend = {"bend_radius": f"{radius_mm} mm"} if radius_mm else {}
        return {"stress": f"{tension_mpa} MPa", "time": f"{time_s} s", "acceleration": acceleration, **bend}

    return [
        {
            "name": f"E{at}",
            "length": f"{length_m} m",
            "count": count,
            "diameter": f"{glass_um} um",
            "stage": [stage(*each) for each in stages],
        }
        for at, (length_m, count, glass_um, stages) in enumerate(elements)
    ]


def measured_mpa(fiber, powered):
    """What a test would read of a flaw whose inert strength, to the power n − 2, is `powered`."""
    n, b = fiber.n, fiber.b_mpa2_s
    return optimize.brentq(
        lambda mpa: mpa ** (n - 2) + mpa ** (n + 1) / ((n + 1) * b * RATE_MPA_S) - powered, 0, 2e4
    )


def true_breaks(fiber, length_m, count, glass_um, stages):
    sines, harm, needed = np.sin(2 * np.pi * (np.arange(1000) + 0.5) / 1000), 0.0, 0.0
    for tension_mpa, radius_mm, time_s, acceleration in stages:
        strain = glass_um / 2000 / radius_mm if radius_mm else 0.0
        mpa = np.maximum(tension_mpa + 72_000 * strain * (1 + 3 * strain) * sines, 0)
        harm = harm + mpa**fiber.n * time_s * acceleration / fiber.b_mpa2_s
        needed = np.maximum(needed, mpa ** (fiber.n - 2) + harm)
    flaws_per_m = true_flaws_per_m(fiber, [measured_mpa(fiber, each) for each in needed]).mean()
    return count * length_m * glass_um / 125 * flaws_per_m


def true_added_per_km(fiber, times):
    def removed(proof_mpa):
        inert = (proof_mpa ** (fiber.n - 2) + proof_mpa**fiber.n * fiber.proof_time_s / fiber.b_mpa2_s) ** (
            1 / (fiber.n - 2)
        )
        return 1000 * sum((inert / mode.scale_mpa) ** mode.shape / mode.length_m for mode in fiber.modes)

    return removed(times * fiber.proof_stress_mpa) - removed(fiber.proof_stress_mpa)


def study(plant, km, seeds):
    """For each campaign: the route's bound and estimate over the truth, and which levels were covered."""
    fiber, route = plant.population, RouteQuestion(route_of({"element": written(ELEMENTS)}, "route"))
    truth, times = sum(true_breaks(fiber, *each) for each in ELEMENTS), (1.5, 2.0)
    levels = ProofLevelsQuestion(
        SafeStressQuestion(1e5, 1e-5, LIFE_S), [each * fiber.proof_stress_mpa for each in times]
    )
    found = []
    for seed in seeds:
        flaws = flaws_of(
            campaign(plant, km, seed), FitOptions(growth=GrowthConstants(20)), GrowthOptions(law="power")
        )
        answer = route.answer(lambda _, flaws=flaws: flaws).data
        bounds = [each["breaks_per_km_bounds"] for each in levels.answer(flaws).data["levels"]]
        covered = [
            low <= true_added_per_km(fiber, each) <= high
            for each, (low, high) in zip(times, bounds, strict=True)
        ]
        found.append((answer["breaks_at_most"] / truth, answer["breaks"] / truth, *covered))
    return np.array(found)


def varied(count):
    """So many elements, no two of which bear the same load."""
    random = np.random.default_rng(0)

    def stage(tension_mpa, radius_mm, time_s, acceleration):
        return (
            tension_mpa * random.uniform(0.5, 1),
            radius_mm and radius_mm * random.uniform(1, 2),
            time_s,
            acceleration,
        )

    return written(
        [(*each[:3], [stage(*own) for own in each[3]]) for each in ELEMENTS * math.ceil(count / 10)]
    )


def speeds():
    with tempfile.TemporaryDirectory() as folder:
        llt, db = [sys.executable, "-m", "tester"], f"{folder}/t.db"
        subprocess.run(
            [*llt, "synth", "--simulate", "modern", "--length", "386km", "--db", db],
            check=True,
            capture_output=True,
        )
        calls = {}
        for count in (10, 1000):
            path, lines = Path(folder, f"{count}.toml"), []
            for element in varied(count):
                lines += [
                    "[[element]]",
                    *(f"{key} = {json.dumps(value)}" for key, value in element.items() if key != "stage"),
                ]
                for stage in element["stage"]:
                    lines += [
                        "[[element.stage]]",
                        *(f"{key} = {json.dumps(value)}" for key, value in stage.items()),
                    ]
            path.write_text("\n".join(lines))
            command = [*llt, "life", "route", db, path, "--n", "20", "--json"]
            calls["the command", count] = lambda command=command: subprocess.run(
                command, check=True, capture_output=True
            )
            calls["Python", count] = lambda path=path: tester.route(db, path, n=20)
        seconds = {key: [] for key in calls}
        for _ in range(5):
            for key, call in calls.items():
                start = time.perf_counter()
                call()
                seconds[key].append(time.perf_counter() - start)
    for face in ("the command", "Python"):
        few, many = (min(seconds[face, count]) for count in (10, 1000))
        print(
            f"By {face}: 10 elements {few:.2f} s, 1,000 elements {many:.2f} s: {many / few:.1f} times "
            "(target 3)"
        )


def main(campaigns=100):
    speeds()
    for name in ("modern", "bimodal") * bool(campaigns):
        for km, count in ((386, campaigns), (3800, math.ceil(campaigns / 2))):
            bound, estimate, *covered = study(plants()[name], km, range(1000 * km, 1000 * km + count)).T
            print(
                f"{name}, {count} campaigns of {km} km: the route's bound unsafe in "
                f"{np.sum(bound < 1)}, median "
                f"{np.median(bound):.2f} times the truth; estimate within 25 % in "
                f"{np.sum(abs(estimate - 1) <= 0.25)}; "
                f"added breaks covered in {covered[0].sum():.0f} at 1.5 times, {covered[1].sum():.0f} "
                "at 2 times",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
