"""The specimens of a fatigue experiment, and how a rig's results become them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.lifetime.solve import Mask
from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.study.strength.conditions import is_simulated, pooling_warnings
from tester.study.strength.observations import gauges_of, ramp_rates, usable_rows

TIME, TEMPERATURE, HUMIDITY = EXTRAS = ("time_to_failure_s", "temperature_c", "humidity_percent")
"""What a fatigue fit needs of each test, beyond the usual columns of `Results`."""
STEADY_RATE = "steady_rate"
"""A key among the extras.

It marks bends that were driven at a steady rate of stress, and not at one speed.
"""
_BETWEEN_PLATES = 2.0
"""At a steady speed, the rate rises as this power of the stress: to within 0.06, up to 7 GPa."""


@dataclass(frozen=True)
class FatigueTests:
    """The specimens of a fatigue test. A row stands for `count` equal ones. An unknown value is NaN."""

    kind: Literal["static", "dynamic"]
    stress_mpa: Floats
    """The stress of the hold, or else the highest on the steady ramp."""
    broke: Mask
    count: Floats
    reel: NDArray[np.intp]
    """A number for each reel, or for each lot where no reel is named."""
    time_s: Floats
    """The time in the hold."""
    rate_mpa_s: Floats
    ramped_to_mpa: Floats
    """On a rig, where the ramp before the hold ended. It is below the hold if the length broke on it."""
    gauge_length_m: Floats
    setting: Floats
    """The rate or stress that was set, by which specimens are grouped."""
    temperature_c: Floats
    humidity_percent: Floats
    reel_names: tuple[str, ...] = ()
    """The name for each number in `reel`, or "" if it has none. It may be empty."""
    two_point: bool = False
    rate_exponent: float = 0.0
    """d ln(rate) / d ln(stress) within one test. About 2 between plates at a steady speed."""
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    def select(self, rows: Mask) -> "FatigueTests":
        """Only these rows."""
        columns = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    @property
    def described(self) -> str:
        """The kind of test in words, such as "dynamic fatigue in two-point bending"."""
        return f"{self.kind} fatigue{' in two-point bending' * self.two_point}"


def tests_of(results: Results, kind: str | None) -> FatigueTests:
    """Turns results, which must have `EXTRAS`, into specimens.

    If some are a fatigue study, only those count.
    """
    studies = {each.study for each in results.batches_present() if each.study}
    if kind is None and len(studies) > 1:
        raise BadInput(
            "These tests hold a dynamic and a static study. Choose one with ",
            Input("kind", "dynamic"),
            " or ",
            Input("kind", "static"),
            ".",
        )
    kind = kind or next(iter(studies), None) or _kind_by_settings(results)
    if kind in studies:
        results = results.select(np.array([each.study == kind for each in results.batches])[results.batch])
    return _holds(results) if kind == "static" else _ramps(results)


def _kind_by_settings(results: Results) -> str:
    held = {each.peak_mpa for each in results.batches_present() if each.hold_s}
    rates = {each.rate_mpa_s for each in results.batches_present()}
    return "static" if held and len(held) >= len(rates) else "dynamic"


def _ramps(results: Results) -> FatigueTests:
    """The specimens of a dynamic test. A break after the steady ramp is censored at the top of that ramp."""
    usable = usable_rows(results) & (ramp_rates(results) > 0)
    if not usable.any():
        raise BadInput(
            "No test has both a stress and a rate. Name the rates with ",
            Input("column", "load_rate=HEADING"),
            ".",
        )
    rows, tests = _usable(results, usable, "void or without a rate")
    if len(loadings := {each.loading for each in rows.batches_present()}) > 1:
        raise BadInput(
            "These tests are both two-point bends and tension. Choose one with ", Input("reel"), "."
        )
    two_point = "two-point" in loadings
    exponent = _BETWEEN_PLATES if two_point and STEADY_RATE not in rows.extras else 0.0
    return replace(
        tests,
        stress_mpa=np.fmin(rows.stress_mpa, rows.ramp_top_mpa),
        broke=tests.broke & np.isnan(rows.ramp_top_mpa),
        setting=tests.rate_mpa_s / rows.stress_mpa**exponent if exponent else _setting(rows, "rate_mpa_s"),
        two_point=two_point,
        rate_exponent=exponent,
    )


def _holds(results: Results) -> FatigueTests:
    """The specimens of a static test. A survivor is censored at the end of its hold."""
    tested = results.having(Outcome.PASS) | results.having(Outcome.BREAK)
    usable = tested & (_setting(results, "hold_s") > 0) & (ramp_rates(results) > 0)
    if not usable.any():
        raise BadInput("No test has a hold. Static fatigue needs a recipe with a hold and several peaks.")
    rows, tests = _usable(results, usable, "void, suspended or without a hold")
    hold_s, peak_mpa = _setting(rows, "hold_s"), _setting(rows, "peak_mpa")
    on_the_ramp = tests.broke & np.isnan(rows.ramp_top_mpa) & np.isnan(tests.time_s)
    if untimed := int(rows.count[tests.broke & ~on_the_ramp & np.isnan(tests.time_s)].sum()):
        raise BadInput(
            f"Breaks in a hold that have no time to failure: {untimed:,}. ",
            Message(Remedy("Read their traces again", "reread"), "."),
        )
    return replace(
        tests,
        kind="static",
        stress_mpa=np.where(on_the_ramp, np.fmax(peak_mpa, rows.stress_mpa), rows.stress_mpa),
        time_s=np.where(on_the_ramp, 0.0, np.where(tests.broke, np.fmin(tests.time_s, hold_s), hold_s)),
        ramped_to_mpa=rows.stress_mpa,
        setting=peak_mpa,
    )


def _usable(results: Results, usable: Mask, why_not: str) -> tuple[Results, FatigueTests]:
    rows, left_out = results.select(usable), int(results.count[~usable].sum())
    gauge_m, gauge_warnings = gauges_of(rows)
    warnings = pooling_warnings(rows.batches_present())
    if np.ptp(gauge_m) > 0:
        warnings += gauge_warnings
    if left_out:
        warnings.append(f"Tests left out, as {why_not}: {left_out:,}.")
    names, reel_of_batch = np.unique(
        [f"{each.lot}\n{each.reel}" for each in rows.batches], return_inverse=True
    )
    unknown = np.full(len(rows), np.nan)
    return rows, FatigueTests(
        kind="dynamic",
        stress_mpa=rows.stress_mpa,
        broke=rows.having(Outcome.BREAK),
        count=rows.count.astype(float),
        reel=reel_of_batch[rows.batch],
        time_s=rows.extras[TIME],
        rate_mpa_s=ramp_rates(rows),
        ramped_to_mpa=unknown,
        gauge_length_m=gauge_m,
        setting=unknown,
        temperature_c=_last_known(rows.extras[TEMPERATURE], reel_of_batch[rows.batch]),
        humidity_percent=_last_known(rows.extras[HUMIDITY], reel_of_batch[rows.batch]),
        reel_names=tuple(each.partition("\n")[2] for each in names.tolist()),
        simulated=any(map(is_simulated, rows.batches_present())),
        warnings=tuple(warnings),
    )


def _setting(results: Results, name: str) -> Floats:
    return np.array([getattr(each, name) or np.nan for each in results.batches], float)[results.batch]


def _last_known(values: Floats, reel: NDArray[np.intp]) -> Floats:
    """Fills a missing reading of the room's probe with the last one on the same reel."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.where(reel[last] == reel, values[last], np.nan)
