"""The break-rate paper's finding, on simulated lots with several modes, beside one-mode lots as a control.

A study is the paper's: 34 preforms, proof-tested at 700 MPa, each then tested to 2450 MPa, with flaws counted
up to 1.4 GPa. The populations are our own invention: the paper gives none.

    python benchmarks/break_rate_lots.py [PLOT.png]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from sim.population import Mode, Population
from tester.settings.recipe import Recipe
from tester.simulation.synth import Synthesis, draw_reel
from tester.study.comparison.lots import survey_lots
from tester.study.plots.lots import break_rate_plot
from tester.study.plots.style import save

LOTS, STUDIES, PROOF_MPA = 34, 40, 700.0
LOT_TO_LOT = 0.6
"""The standard deviation of the logarithm of each mode's density."""


def mode(name, shape, per_km_at_proof, random):
    """Stated by its inert flaws per km at the proof stress, which vary from lot to lot."""
    return Mode(name, shape, PROOF_MPA, 1000 / (per_km_at_proof * random.lognormal(0, LOT_TO_LOT)))


def one_mode(random):
    return (mode("draw", 2.5, 0.03, random),)


def several_modes(random):
    """Gross damage, nearly all of which the proof test removes, and fine flaws that nearly all survive it."""
    return (mode("abrasion", 0.3, 0.1, random), mode("particles", 4.0, 0.008, random))


def study(modes_of_a_lot, lot_km, seed):
    random = np.random.default_rng(seed)
    reels = []
    for lot in range(LOTS):
        population = Population("lot", modes_of_a_lot(random), PROOF_MPA)
        plan = Synthesis(population, Recipe(), LOTS * lot_km * 1e3, lot_km * 1e3, 1, seed, "bench")
        reels.append(draw_reel(plan, lot)[0])
    columns = {
        name: np.concatenate([getattr(reel, name) for reel in reels])
        for name, value in vars(reels[0]).items()
        if isinstance(value, np.ndarray)
    }
    columns["batch"] = np.repeat(np.arange(LOTS, dtype=np.int32), len(reels[0]))
    return survey_lots(replace(reels[0], batches=tuple(reel.batches[0] for reel in reels), **columns))


def main(plot=None):
    print(f"{STUDIES} studies of {LOTS} lots. r: proof break rate against flaws per km, median [5 %, 95 %].")
    print(
        f"{'lots':<15}{'km a lot':>9}{'flaws/km':>10}{'r':>21}{'r if proportional':>19}{'judged worse':>14}"
    )
    for lot_km in (30, 300):
        for modes in (one_mode, several_modes):
            surveys = [study(modes, lot_km, seed) for seed in range(STUDIES)]
            found = [survey.correlation for survey in surveys]
            low, middle, high = np.quantile([each.r for each in found], [0.05, 0.5, 0.95])
            print(
                f"{modes.__name__.replace('_', ' '):<15}{lot_km:>9}"
                f"{np.mean([survey.spread.pooled_per_km for survey in surveys]):>10.2f}"
                f"{f'{middle:.2f} [{low:.2f}, {high:.2f}]':>21}"
                f"{np.median([each.r_if_proportional for each in found]):>19.2f}"
                f"{np.mean([each.p_value < 0.05 for each in found]):>14.0%}",
                flush=True,
            )
    if plot:
        save(break_rate_plot(study(several_modes, 30, 0)), Path(plot))


if __name__ == "__main__":
    main(*sys.argv[1:])
