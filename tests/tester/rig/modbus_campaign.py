"""A campaign on the Modbus or the NI rig in real time, through breaks, a pulled link and a killed process."""

import random
from itertools import pairwise

import numpy as np

from sim.faults import FaultKind, InjectedFault
from sim.flaws import NO_FLAW, SimulatedFlaw
from tester.record.store import open_store
from tests.drivers.bench import RELAY_S
from tests.tester.rig.station import GAUGE_M, Station, finish, is_safe, loading

SETTLING_PASSES = 5


def campaign(folder, *, lengths, break_every, stepped=False, relay_s=2.0, settling=SETTLING_PASSES, **parts):
    """One run has its link pulled in a pulse, the next is killed in one, and the third goes to the end."""
    overflow = [InjectedFault(FaultKind.SAMPLE_GAP, 4)] if parts.get("parts") == "ni" else []
    with Station(folder, load_cell=None, relay_s=relay_s, faults=overflow, **parts) as station:
        if stepped:
            station.edit("ramp_rate =", "# ramp_rate =")
        vent_s = _plant_and_time_breaks(station, break_every, settling)
        cable = station.rig.cables["pressure"]
        run = station.start_run(lengths=1)
        after_pull_s = _time_to_dump(station, run, cable.unplug)
        pulled_code, _, pulled_words = finish(run)
        station.do(lambda physics: cable.plug_in())
        run = station.start_run(lengths=2)
        after_kill_s = _time_to_dump(station, run, run.kill)
        finish(run)
        code, _, words = finish(station.start_run(lengths=lengths), timeout_s=30 * lengths + 100)
        station.when(is_safe)
    with open_store(folder / "rig.sqlite") as store:
        rows = [test.row for test in store.tests("reel")]
    assert (pulled_code, "cable" in pulled_words, code) == (1, True, 0), pulled_words + words
    return _judged(rows, station.truths, settling) | {
        "dumped_after_pull_s": after_pull_s,
        "dumped_after_kill_s": after_kill_s,
        "break_to_vent_ms": [1000 * each for each in vent_s],
    }


def _plant_and_time_breaks(station, every, settling):
    physics, broke_at, vent_s, flaws = station.rig.bench.now(), [], [], {}
    call_operator, set_dump, chance = physics.on_break, physics.set_dump, random.Random(0)

    def weakest(start_m, end_m):
        due = len(station.truths) > 2 + settling and not len(station.truths) % every
        flaw = SimulatedFlaw(chance.uniform(500, 2500), start_m, "planted") if due else NO_FLAW
        return flaws.setdefault(len(station.truths), flaw)

    def on_break():
        broke_at.append(physics.t)
        call_operator()

    def on_dump(is_open):
        if is_open and broke_at:
            vent_s.append(physics.t - broke_at.pop())
        set_dump(is_open)

    physics.reel.weakest, physics.on_break, physics.set_dump = weakest, on_break, on_dump
    return vent_s


def _time_to_dump(station, run, strike):
    """By the physics' clock. The relay gets its real time, and an edge, at the strike: the worst case."""
    bench, dumped_s, usual_s = station.rig.bench, [], station.rig.bench.relay_s

    def look(physics, struck_at):
        if is_safe(physics):
            dumped_s.append(physics.t - struck_at)
        else:
            physics.at(physics.t + 0.005, lambda: look(physics, struck_at))

    def strike_now(physics):
        bench.relay_s = RELAY_S
        bench.watchdog_edge()
        look(physics, physics.t)
        return strike()

    station.in_phase(run, loading)
    station.do(strike_now)
    station.when(lambda physics: dumped_s)
    bench.relay_s = usual_s
    return dumped_s[0]


def _judged(rows, truths, settling):
    pairs = list(zip(rows, truths, strict=True))[2:]
    counted = [(row, truth) for row, truth in pairs if row["outcome"] in ("pass", "break")]
    passes = [row for row, _ in counted if row["outcome"] == "pass"]
    settled = passes[settling:]

    def off_percent(rows, measured, asked):
        return [100 * abs(row[measured] / row[asked] - 1) for row in rows]

    loaded_m = [truth.position_m for truth in truths]
    return {
        "spoilt": [
            (row["outcome"], row["reason"]) for row in rows if row["outcome"] not in ("pass", "break")
        ],
        "passes": len(passes),
        "breaks": len(counted) - len(passes),
        "wrong_outcomes": sum((row["outcome"] == "break") != truth.broke for row, truth in counted),
        "loaded_twice": sum(later - earlier < GAUGE_M - 0.001 for earlier, later in pairwise(loaded_m)),
        "worst_position_error_m": max(abs(row["position_m"] - truth.position_m) for row, truth in pairs),
        "worst_stress_error_share": max(
            abs(row["stress_mpa"] - truth.stress_mpa) / max(6, 0.004 * truth.stress_mpa)
            for row, truth in counted
        ),
        "first_peaks_off_percent": off_percent(passes[:settling], "stress_mpa", "peak_mpa"),
        "peak_off_percent_95": np.percentile(
            off_percent(settled, "stress_mpa", "peak_mpa"), 95, method="higher"
        ),
        "load_rate_off_percent": max(off_percent(settled, "load_rate_mpa_s", "rate_mpa_s")),
        "unload_rate_off_percent": max(off_percent(settled, "unload_rate_mpa_s", "rate_mpa_s")),
    }
