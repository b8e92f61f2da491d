"""`llt life inert`: the inert strength of each break, from its own trace or its own rate."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.lifetime import Kinetics
from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.hints import FileHints
from tester.record.pulses import stored_pulse
from tester.record.store import Store, StoredTest, is_store, open_store
from tester.record.trace import Evidence
from tester.record.trace.samples import SEAM_S
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.life.flaw import require_b
from tester.study.prediction.details import Details
from tester.study.prediction.growth import ServiceGrowth
from tester.study.selection import Selection
from tester.study.strength.observations import ramp_rates
from tester.study.strength.source import load_tests, saved_text


@dataclass(frozen=True)
class InertBreak:
    """One break, with its inert strength."""

    reel: str
    position_m: float
    stress_mpa: float
    load_rate_mpa_s: float
    inert_strength_mpa: float
    basis: str
    """How the inert strength was found: "trace", "rate", or "rate, at least" for a break after the ramp."""
    count: int


def inert_answer(
    source: str, hints: FileHints, selection: Selection, growth: ServiceGrowth, test_rate_mpa_s: float | None
) -> Details:
    """Lists each break with its inert strength, the weakest first."""
    kinetics = _one_n_and_b(growth)
    if saved_text(source) is not None:
        raise BadInput(f"{source} is a model, and lists no breaks. Give a store or a file of results.")
    results = load_tests(source, hints, selection, studies=True)
    rows = results.select(results.having(Outcome.BREAK))
    rates = np.nan_to_num(ramp_rates(rows), nan=test_rate_mpa_s or 0.0)
    if not rates.all():
        raise BadInput(
            "SOURCE does not record the rate of every break. Give it, as in ",
            Input("test-rate", "2100MPa/s"),
            ".",
        )
    traced = (
        _from_traces(source, {batch.reel for batch in rows.batches_present()}, kinetics)
        if is_store(source)
        else {}
    )
    breaks = []
    for row, by_rate in enumerate(kinetics.inert_mpa(rows.stress_mpa, rates).tolist()):
        place = rows.batches[rows.batch[row]].reel, float(rows.position_m[row]), float(rows.stress_mpa[row])
        basis = (
            "trace" if place in traced else "rate" if math.isnan(rows.ramp_top_mpa[row]) else "rate, at least"
        )
        breaks.append(InertBreak(*place, rates[row], traced.get(place, by_rate), basis, int(rows.count[row])))
    breaks.sort(key=lambda each: each.inert_strength_mpa)
    details = Details()
    details.add(
        TextTable(
            [
                ["reel", "position m", "measured MPa", "MPa/s", "inert MPa", "from", "count"],
                *map(_cells, breaks),
            ]
        ),
        f"Assumes the power law, n = {kinetics.n:.4g} and B = {wording.b_value(kinetics.b_mpa2_s or 0)}.",
        breaks=[vars(each) for each in breaks],
        assumptions={"n": kinetics.n, "b_mpa2_s": kinetics.b_mpa2_s, "laws": ["power"]},
    )
    return details


def _one_n_and_b(growth: ServiceGrowth) -> Kinetics:
    """An inert strength has a meaning only for one n and one B, which hold in the lab."""
    if growth.b_is_of_service:
        raise BadInput(
            f"This needs B in the lab's climate ({growth.lab.described()}), but the fatigue tests "
            "ran in another. Give it, as in ",
            Input("b", "10 GPa^2*ms"),
            ".",
        )
    if growth.kinetics.n_range or growth.kinetics.b_range_mpa2_s:
        raise BadInput("Inert strengths are listed for one n and one B. Give a value, and not a range.")
    return require_b(growth.kinetics)


def _cells(each: InertBreak) -> list[str]:
    numbers = (each.position_m, each.stress_mpa, each.load_rate_mpa_s, each.inert_strength_mpa)
    return [each.reel, *("-" if math.isnan(x) else f"{x:.1f}" for x in numbers), each.basis, str(each.count)]


def _from_traces(source: str, reels: set[str], kinetics: Kinetics) -> dict[tuple[str, float, float], float]:
    """The inert strength of each break that has a trace, by its reel, position and measured stress."""
    with open_store(source) as store:
        tests = [test for test in store.tests(outcome=Outcome.BREAK) if test.reel in reels]
        return {
            (test.reel, test.row["position_m"], test.row["stress_mpa"]): inert_mpa
            for test in tests
            if (inert_mpa := _from_trace(store, test, kinetics)) is not None
        }


def _from_trace(store: Store, test: StoredTest, kinetics: Kinetics) -> float | None:
    """The inert strength from one trace. None if there is no trace, or it shows no sudden break."""
    if (pulse := stored_pulse(store, test)) is None:
        return None
    evidence = Evidence(pulse.trace, pulse.scale)
    if (loaded := evidence.before_break) is None:
        return None
    stress_mpa = np.append(loaded.curve.stress_mpa[:-1], loaded.broke_mpa)
    if omitted := evidence.trace.omitted:
        at = evidence.trace.omitted_at
        held_mpa = stress_mpa[at - round(SEAM_S * pulse.trace.rate_hz) : at].mean()
        stress_mpa = np.insert(stress_mpa, at, np.full(omitted, held_mpa))
    return kinetics.inert_from_trace(stress_mpa, 1 / pulse.trace.rate_hz)
