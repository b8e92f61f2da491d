"""Judges the proof test: finds breaks that are too weak to have survived it, and chooses the proof level."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from analysis import ProofTest
from analysis.arrays import Floats
from analysis.strength.screens import SCATTER
from tester.errors import BadInput
from tester.messages import Input, Message, Part, Stress
from tester.record.entries import Outcome
from tester.record.result_columns import Batch, LaterScreen, Results
from tester.study.strength.conditions import Conditions
from tester.study.strength.observations import ONE_RATE, ramp_rates, usable_rows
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

    Each break is compared with the recorded proof stress of its own reel. One that lies over 5 % below it is
    damage, unless a B or an unloading time that the user gave explains it.
    """
    proofs_mpa = np.array(
        [each.proof_stress_mpa or given.proof_stress_mpa or np.nan for each in results.batches]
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
    screens = _screens_with_damage(results, proofs_mpa)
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


def _screens_with_damage(results: Results, proofs_mpa: Floats) -> list[LaterScreen]:
    """The later screens with breaks, unless their level is near or above the proof stress of all their reels.

    `proofs_mpa` has each batch's proof stress, or NaN.
    """
    screens = [each for each in results.screens_present(in_part=True) if each.breaks]
    highest_mpa = {
        reels: proofs_mpa[[each.reel in reels for each in results.batches]].max(initial=0.0)
        for reels in {each.reels for each in screens}
    }
    return [each for each in screens if not each.stress_mpa >= (1 - SCATTER) * highest_mpa[each.reels]]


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
    that fiber's breaks below its own proof stress are kept, and so are its later screens.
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
    if damaged and not kept.all():
        reels = {each.reel for each in chosen.batches_present()}
        screens = [
            each if each.reels <= reels else replace(each, reels=each.reels | reels)
            for each in results.screens_present(in_part=True)
        ]
        chosen = replace(chosen, screens=tuple(screens))
    recorded_s = min(filter(None, times_s), default=None)
    refuse_better_than(Conditions(proof_stress_mpa=lowest_mpa, proof_time_s=recorded_s), given)
    given = replace(
        given,
        proof_stress_mpa=given.proof_stress_mpa or lowest_mpa,
        proof_time_s=given.proof_time_s or min(times_s) or None,
    )
    left_out = Message(
        "This answer is for the fiber that was proof-tested at ",
        Stress(lowest_mpa),
        f". Fiber with a higher proof stress is left out{', except for its damage' * damaged}. "
        "To ask about that fiber, choose its reels or lots.",
    )
    return chosen, given, [] if kept.all() else [left_out]


def refuse_better_than(recorded: Conditions, given: GivenConditions) -> None:
    """Refuses a given condition that would make the fiber look better than the recorded one does."""

    def refusal(name: str, record: Part, better: str) -> BadInput:
        return BadInput(
            Input(name),
            ": this fiber is recorded as ",
            record,
            f", so {better} cannot be assumed. If the record is wrong, correct it.",
        )

    close = 1 + _MEASURING_ERROR
    if (mpa := recorded.proof_stress_mpa) and (given.proof_stress_mpa or 0.0) > close * mpa:
        raise refusal("proof-stress", Message("proof-tested at ", Stress(mpa)), "a higher proof stress")
    if (time_s := recorded.proof_time_s) and (given.proof_time_s or 0.0) > close * time_s:
        raise refusal("proof-time", f"proof-tested for {duration(time_s)}", "a longer time")
    if (time_s := recorded.proof_unloading_s) and close * (given.proof_unloading_s or np.inf) < time_s:
        raise refusal("proof-unloading", f"unloaded in {duration(time_s)}", "a shorter time")
    if (rate := recorded.test_rate_mpa_s) and ONE_RATE * (given.test_rate_mpa_s or np.inf) < rate:
        raise refusal("test-rate", Message("tested at ", Stress(rate, per_second=True)), "a slower rate")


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
