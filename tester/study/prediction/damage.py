"""Judges the proof test: finds breaks that are too weak to have survived it, and chooses the proof level."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from analysis import ProofTest
from analysis.strength.screens import SCATTER
from tester.errors import BadInput
from tester.messages import Input, Message, Stress
from tester.record.entries import Outcome
from tester.record.result_columns import Batch, Results
from tester.study.strength.conditions import Conditions
from tester.study.strength.observations import ramp_rates, usable_rows
from tester.study.strength.options import GivenConditions, GrowthConstants
from tester.study.wording import counted, duration, figure

_MEASURING_ERROR = 0.01
"""The share by which a break may lie below the floor that a given B or unloading time sets."""
_LISTED = 100
"""The most tests that are listed. A wrong proof stress can give thousands, and the weakest show the cause."""
_NAMED_IN_TEXT = 3


@dataclass(frozen=True)
class WeakBreak:
    """A test that shows damage. A field is None if it is unknown."""

    stress_mpa: float | None
    reel: str | None = None
    test: int | None = None
    position_m: float | None = None
    count: int = 1

    def __str__(self) -> str:
        place = [f"reel {self.reel}"] if self.reel else []
        if self.test:
            place.append(f"test {self.test}")
        elif self.position_m is not None:
            place.append(f"at {self.position_m / 1000:.2f} km")
        where = ", ".join(place)
        return (
            where if self.stress_mpa is None else f"{self.stress_mpa:.0f} MPa ({where})".removesuffix(" ()")
        )


@dataclass(frozen=True)
class DamageFound:
    """Breaks that are too weak to have survived the proof test, and breaks of unknown stress that may be."""

    breaks: int
    unmeasured_breaks: int
    proof_stress_mpa: float | None
    tests: tuple[WeakBreak, ...]
    """The weakest first, and then those of unknown stress."""
    screen_breaks: int = 0
    """Breaks below the proof stress in later screens of the finished fiber."""
    screened: tuple[str, ...] = ()
    """The reels or lots of those screens."""

    @property
    def certain(self) -> bool:
        """False if the only sign of damage is breaks of unknown stress."""
        return bool(self.breaks or self.screen_breaks)

    def __str__(self) -> str:
        said = []
        if self.screen_breaks:
            said.append(
                f"A later screen shows damage: {counted(self.screen_breaks, 'break')} below the proof stress "
                f"({'; '.join(self.screened[:_NAMED_IN_TEXT])})."
            )
        if self.breaks:
            weakest = [str(each) for each in self.tests if each.stress_mpa is not None][:_NAMED_IN_TEXT]
            said.append(
                f"The tests show damage: {counted(self.breaks, 'break')} below the proof stress of "
                f"{figure(self.proof_stress_mpa or 0.0)} MPa. The weakest: {'; '.join(weakest)}."
            )
        if self.unmeasured_breaks:
            places = [str(each) for each in self.tests if each.stress_mpa is None and str(each)]
            where = f" ({'; '.join(places[:_NAMED_IN_TEXT])})" if places else ""
            said.append(
                f"{counted(self.unmeasured_breaks, 'length').capitalize()} broke at an unknown "
                f"stress{where}, which may be damage."
            )
        return " ".join(said)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def find_damage(results: Results, given: GivenConditions, growth: GrowthConstants) -> DamageFound | None:
    """Finds the breaks that show damage after the proof test. None if there are none.

    Each break is compared with the proof stress of its own reel. One that lies over 5 % below it is damage,
    unless a B or an unloading time that the user gave explains it.
    """
    proofs_mpa = np.array(
        [given.proof_stress_mpa or each.proof_stress_mpa or np.nan for each in results.batches]
    )
    rows = np.flatnonzero(results.having(Outcome.BREAK) | results.unmeasured_break)
    of, proof_mpa = results.select(rows), proofs_mpa[results.batch[rows]]
    withstood_mpa = np.where(usable_rows(of), np.fmax(of.stress_mpa, of.ramp_top_mpa), 0.0)
    low = withstood_mpa < (1 - SCATTER) * proof_mpa
    # In a hold, a sound flaw may break at any stress.
    held = np.array([bool(each.hold_s) for each in results.batches])[of.batch] & ~np.isnan(of.ramp_top_mpa)
    weak, rates = low & ~held & ~of.unmeasured_break, ramp_rates(of)
    for row in np.flatnonzero(weak):
        rate_mpa_s = given.test_rate_mpa_s or rates[row]
        floor_mpa = _floor_mpa(proof_mpa[row], rate_mpa_s, of.batches[of.batch[row]], given, growth)
        weak[row] = withstood_mpa[row] < (1 - _MEASURING_ERROR) * floor_mpa
    unknown = of.unmeasured_break & (low | (withstood_mpa == 0))
    lowest_mpa = (
        np.fmin.reduce(proofs_mpa[results.by_batch(1) > 0], initial=np.inf) if results.screens else 0.0
    )
    screens = [
        each
        for each in results.screens_present()
        if each.breaks and each.stress_mpa < (1 - SCATTER) * lowest_mpa < np.inf
    ]
    if not ((weak | unknown).any() or screens):
        return None
    weakest = np.flatnonzero(weak)[np.argsort(withstood_mpa[weak], kind="stable")]
    listed = [*weakest[:_LISTED], *np.flatnonzero(unknown)[:_LISTED]]
    return DamageFound(
        breaks=int(of.count[weak].sum()),
        unmeasured_breaks=int(of.count[unknown].sum()),
        proof_stress_mpa=float(proof_mpa[weak].max()) if weak.any() else None,
        tests=tuple(_weak_break(of, row) for row in listed),
        screen_breaks=sum(each.breaks for each in screens),
        screened=tuple(dict.fromkeys(each.name for each in screens))[:_LISTED],
    )


def damage_in_a_saved_fit(conditions: Conditions, floor_mpa: float | None) -> DamageFound | None:
    """Finds damage in a saved fit, which keeps only its weakest break.

    `floor_mpa` is the fit's own floor. It is given only if the user gave B.
    """
    weakest_mpa, proof_mpa = conditions.weakest_break_mpa, conditions.proof_stress_mpa
    if not (weakest_mpa and proof_mpa):
        return None
    least_mpa = min((1 - SCATTER) * proof_mpa, (1 - _MEASURING_ERROR) * (floor_mpa or np.inf))
    return DamageFound(1, 0, proof_mpa, (WeakBreak(weakest_mpa),)) if weakest_mpa < least_mpa else None


def lowest_proof_level(
    results: Results, given: GivenConditions, damaged: bool
) -> tuple[Results, GivenConditions, list[str]]:
    """Keeps the tests of the fiber with the lowest proof stress. Returns them, that proof test, and any
    warning.

    Levels within 5 % of the lowest count as the same. Fiber with a higher level has lost flaws that this
    fiber still has, so it is left out. But damage comes after any proof test: if the tests are `damaged`,
    that fiber's breaks below its own proof stress are kept.
    """
    batches = results.batches_present()
    levels_mpa = [each.proof_stress_mpa or given.proof_stress_mpa or 0.0 for each in batches]
    lowest_mpa = min(levels_mpa, default=0.0)
    if not lowest_mpa:
        return results, given, []
    proof_mpa = np.array([each.proof_stress_mpa or 0.0 for each in results.batches])[results.batch]
    kept = proof_mpa <= lowest_mpa / (1 - SCATTER)
    chosen = results if kept.all() else results.select(kept)
    times_s = [each.proof_time_s or 0.0 for each in chosen.batches_present()]
    broke = results.having(Outcome.BREAK) | results.unmeasured_break
    weak = damaged & ~kept & broke & ~(results.stress_mpa >= (1 - SCATTER) * proof_mpa)
    if weak.any():
        # Spread them evenly over the chosen tests. Alone, they would look like a reel that always breaks.
        tests, batch = np.cumsum(chosen.count), results.batch.copy()
        batch[weak] = chosen.batch[np.searchsorted(tests, np.linspace(0, tests[-1], weak.sum() + 2)[1:-1])]
        chosen = replace(results, batch=batch).select(kept | weak)
    refuse_harder_proof(given, lowest_mpa, min(filter(None, times_s), default=None))
    given = replace(
        given,
        proof_stress_mpa=given.proof_stress_mpa or lowest_mpa,
        proof_time_s=given.proof_time_s or min(times_s) or None,
    )
    left_out = Message(
        "This answer is for the fiber that was proof-tested at ",
        Stress(lowest_mpa),
        f". Fiber with a higher proof stress is left out{', except for its damage' * bool(weak.any())}. "
        "To ask about that fiber, choose its reels or lots.",
    )
    return chosen, given, [] if kept.all() else [left_out]


def refuse_harder_proof(given: GivenConditions, recorded_mpa: float | None, recorded_s: float | None) -> None:
    """Refuses a proof test that is higher or longer than the recorded one."""
    if recorded_mpa and (given.proof_stress_mpa or 0.0) > (1 + _MEASURING_ERROR) * recorded_mpa:
        raise BadInput(
            Input("proof-stress"),
            ": this fiber is recorded as proof-tested at ",
            Stress(recorded_mpa),
            ", so a higher proof stress cannot be assumed. If the record is wrong, correct it.",
        )
    if recorded_s and (given.proof_time_s or 0.0) > (1 + _MEASURING_ERROR) * recorded_s:
        raise BadInput(
            Input("proof-time"),
            f": this fiber is recorded as proof-tested for {duration(recorded_s)}, so a longer time cannot "
            "be assumed. If the record is wrong, correct it.",
        )


def _floor_mpa(
    proof_mpa: float, rate_mpa_s: float, batch: Batch, given: GivenConditions, growth: GrowthConstants
) -> float:
    """The lowest stress at which a survivor of the proof test can break, for the B that was given."""
    unloading_s = given.proof_unloading_s or batch.proof_unloading_s or 0.0
    if not rate_mpa_s > 0 or not (growth.b_mpa2_s or unloading_s):
        return proof_mpa
    laws = growth.laws if growth.b_mpa2_s else [growth.law]
    # The floor does not depend on the time at the proof stress.
    return min(
        ProofTest(proof_mpa, unloading_s or 1.0, law, rate_mpa_s, unloading_s).floor_mpa for law in laws
    )


def _weak_break(results: Results, row: int) -> WeakBreak:
    position_m = float(results.position_m[row])
    return WeakBreak(
        stress_mpa=None if results.unmeasured_break[row] else float(results.stress_mpa[row]),
        reel=results.batches[results.batch[row]].reel or None,
        test=int(results.number[row]) or None,
        position_m=None if np.isnan(position_m) else position_m,
        count=int(results.count[row]),
    )
