"""Tests drawn straight from a flaw population: an ideal triangular pulse, with no rig and no traces."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.flaws import Reel
from sim.population import Population
from tester.errors import BadInput
from tester.messages import Input, inputs
from tester.record.entries import Origin, Outcome, Reason
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.record.store import Store
from tester.record.tags import Tags, has_tags, sorted_tags
from tester.settings.recipe import Recipe
from tester.simulation.populations import reel_details

_START = np.datetime64("2025-01-01T00:00:00", "us")
_INDEX_SPEED_M_S = 1.3
# Relative standard deviations from pulse to pulse, like a well-tuned rig's.
_PEAK_SCATTER, _RATE_SCATTER = 0.0016, 0.005
_MOST_FLAWS_LISTED_A_GAUGE = 20
_MOST_TESTS, _MOST_TESTS_A_REEL, _MOST_REELS = 100_000_000, 1_000_000, 100_000


@dataclass(frozen=True)
class Synthesis:
    """Which synthetic tests to make."""

    population: Population
    recipe: Recipe
    length_m: float
    reel_length_m: float
    reels_per_lot: int
    seed: int
    rig: str
    tags: Tags = ()

    def __post_init__(self) -> None:
        if self.length_m / self.recipe.gauge_m > _MOST_TESTS:
            raise BadInput(
                f"That is over {_MOST_TESTS:,} tests. Give a shorter ",
                Input("length"),
                " or a longer ",
                Input("gauge"),
                ".",
            )
        if self.reel_length_m / self.recipe.gauge_m > _MOST_TESTS_A_REEL:
            raise BadInput(
                f"That is over {_MOST_TESTS_A_REEL:,} tests a reel. Give a shorter ",
                Input("reel-length"),
                ".",
            )
        if self.reels > _MOST_REELS:
            raise BadInput(f"That is over {_MOST_REELS:,} reels. Give a longer ", Input("reel-length"), ".")

    @property
    def tests(self) -> int:
        return self._gauges_in(self.length_m)

    @property
    def tests_per_reel(self) -> int:
        return self._gauges_in(self.reel_length_m)

    @property
    def reels(self) -> int:
        return math.ceil(self.tests / self.tests_per_reel)

    def _gauges_in(self, length_m: float) -> int:
        return max(1, math.ceil(round(length_m / self.recipe.gauge_m, 6)))


@dataclass
class Added:
    """How much `synthesize` added to the store."""

    reels: int = 0
    tests: int = 0
    breaks: int = 0


def synthesize(
    store: Store, plan: Synthesis, on_reel: Callable[[int, int], None] = lambda done, total: None
) -> Added:
    """Draw the plan's reels, and add them to the store.

    Each reel is one transaction and is added only once, so running the same plan again resumes it.
    """
    added = Added()
    settings = {"population": asdict(plan.population), "seed": plan.seed, "test": plan.recipe.model_dump()}
    for index in range(plan.reels):
        results, more = draw_reel(plan, index)
        name = results.batches[0].reel
        digest = _digest(repr((settings, results.batches, len(results))))
        with store.transaction() as writer:
            taken = writer.reels(name)
            if writer.add_results(
                results, source=plan.population.name, digest=digest, settings=settings, more=more
            ):
                if taken:
                    raise BadInput(
                        f"The store has a reel {name!r} of other settings. Give another ",
                        inputs("seed", "db", last="or"),
                        ".",
                    )
                added.reels += 1
                added.tests += len(results)
                added.breaks += int(results.having(Outcome.BREAK).sum())
            elif taken and not has_tags(taken[0].tags, plan.tags):
                raise BadInput(
                    f"The store has a reel {name!r} with other tags. Give another ", Input("seed"), "."
                )
        on_reel(index + 1, plan.reels)
    return added


def _digest(described: str) -> str:
    """The hash by which a reel is recognised.

    A setting that the first release lacked counts only if it is set, so that its stores can be resumed.
    """
    for unset in (", 'after_proof': False", ", 'proof_unloading_s': 0.0", ", proof_unloading_s=None"):
        described = described.replace(unset, "")
    return hashlib.sha256(described.encode()).hexdigest()


def draw_reel(plan: Synthesis, index: int) -> tuple[Results, dict[str, NDArray[Any]]]:
    """Draw one reel's results, and the further columns that `Store.add_results` takes."""
    population, recipe, batch = plan.population, plan.recipe, _batch(plan, index)
    before = index * plan.tests_per_reel
    size = min(plan.tests_per_reel, plan.tests - before)
    scatter = np.random.default_rng([plan.seed, index]).standard_normal((2, size))
    peak_mpa = recipe.peak_mpa * (1 + _PEAK_SCATTER * scatter[0])
    rate_mpa_s = recipe.rate_mpa_s * (1 + _RATE_SCATTER * scatter[1])

    critical_mpa = pulse_critical_strength_mpa(population, peak_mpa, rate_mpa_s)
    inert_mpa = _weakest_mpa(
        Reel(population, batch.reel, plan.seed), size, recipe.gauge_m, critical_mpa.max()
    )
    broke = inert_mpa <= critical_mpa
    on_ramp_mpa = np.full(size, np.inf)
    on_ramp_mpa[broke] = population.break_on_ramp_mpa(inert_mpa[broke], rate_mpa_s[broke])
    reached_top = on_ramp_mpa > peak_mpa

    results = Results(
        batches=(batch,),
        mode_names=(),
        batch=np.zeros(size, np.int32),
        outcome=np.where(broke, OUTCOME_CODES[Outcome.BREAK], OUTCOME_CODES[Outcome.PASS]).astype(np.int8),
        count=np.ones(size, np.int64),
        stress_mpa=np.minimum(on_ramp_mpa, peak_mpa),
        ramp_top_mpa=np.where(reached_top, peak_mpa, np.nan),
        load_rate_mpa_s=rate_mpa_s,
        gauge_length_m=np.full(size, recipe.gauge_m),
        position_m=np.arange(size, dtype=np.float64) * recipe.gauge_m,
        mode=np.full(size, -1, np.int16),
        unmeasured_break=np.zeros(size, np.bool_),
    )
    cycle_s = recipe.gauge_m / _INDEX_SPEED_M_S + 2 * recipe.peak_mpa / recipe.rate_mpa_s
    reason = np.full(size, None, object)
    reason[broke & reached_top] = Reason.UNLOADING.value
    return results, {
        "tested_at": _START + ((before + np.arange(size)) * cycle_s * 1000).astype("timedelta64[ms]"),
        "unload_rate_mpa_s": np.where(broke, np.nan, rate_mpa_s),
        "reason": reason,
    }


def pulse_critical_strength_mpa(
    population: Population, peak_mpa: NDArray[np.float64], rate_mpa_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The inert strength below which a flaw breaks in a triangular pulse.

    It is the largest value of (σ^(n−2) + ∫σⁿ dt / B)^(1/(n−2)) in the pulse. On the way down that sum rises
    until σ³ = (n − 2) B σ̇, and falls from there.
    """
    n, b_rate = population.n, population.b_mpa2_s * rate_mpa_s
    worst = np.minimum(np.cbrt((n - 2) * b_rate) / peak_mpa, 1.0)
    growth = peak_mpa**3 / ((n + 1) * b_rate) * (2 - worst ** (n + 1))
    critical: NDArray[np.float64] = peak_mpa * (worst ** (n - 2) + growth) ** (1 / (n - 2))
    return critical


def _weakest_mpa(reel: Reel, gauges: int, gauge_m: float, below_mpa: float) -> NDArray[np.float64]:
    """Each gauge's weakest flaw. One that is stronger than `below_mpa` may read as infinite."""
    if (
        sum(mode.flaws_per_m(below_mpa) for mode in reel.population.modes) * gauge_m
        > _MOST_FLAWS_LISTED_A_GAUGE
    ):
        return np.array([reel.weakest(at * gauge_m, (at + 1) * gauge_m).inert_mpa for at in range(gauges)])
    flaws = reel.flaws_below(below_mpa, 0.0, gauges * gauge_m)
    weakest = np.full(gauges, np.inf)
    np.minimum.at(weakest, np.minimum(flaws.position_m // gauge_m, gauges - 1).astype(int), flaws.inert_mpa)
    return weakest


def _batch(plan: Synthesis, index: int) -> Batch:
    stem = f"{plan.population.name}-{plan.seed}"
    details = reel_details(plan.population).model_dump()
    details["lot"] = f"{stem}-L{index // plan.reels_per_lot + 1:03}"
    return Batch(
        reel=f"{stem}-{index + 1:04}",
        rig=plan.rig,
        origin=Origin.SYNTHETIC,
        glass_diameter_um=plan.recipe.glass_diameter_um,
        peak_mpa=plan.recipe.peak_mpa,
        rate_mpa_s=plan.recipe.rate_mpa_s,
        hold_s=0.0,
        tags=sorted_tags(plan.tags),
        **details,
    )
