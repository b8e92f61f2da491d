"""Results as ramps: the stress that each test reached at a steady rate, and that rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.lifetime.solve import Mask
from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.study.strength.conditions import is_simulated, pooling_warnings
from tester.study.strength.observations import gauges_of, ramp_rates, usable_rows


@dataclass(frozen=True)
class Ramps:
    stress_mpa: Floats
    rate_mpa_s: Floats
    broke: Mask
    """A break after the steady ramp is censored at its top."""
    gauge_length_m: Floats
    count: Floats
    reel: NDArray[np.intp]
    """A number for each reel, or for each lot where no reel is named."""
    simulated: bool
    warnings: tuple[str, ...]


def ramps_of(results: Results) -> Ramps:
    usable = usable_rows(results) & (ramp_rates(results) > 0)
    if not usable.any():
        raise BadInput(
            "No test has both a stress and a rate. Name the rates with ",
            Input("column", "load_rate=HEADING"),
            ".",
        )
    rows, left_out = results.select(usable), int(results.count[~usable].sum())
    gauge_m, gauge_warnings = gauges_of(rows)
    warnings = pooling_warnings(rows.batches_present())
    if np.ptp(gauge_m) > 0:
        warnings += gauge_warnings
    if left_out:
        warnings.append(f"Tests left out, as void or without a rate: {left_out:,}.")
    _, reel_of_batch = np.unique([f"{each.lot}\n{each.reel}" for each in rows.batches], return_inverse=True)
    return Ramps(
        stress_mpa=np.fmin(rows.stress_mpa, rows.ramp_top_mpa),
        rate_mpa_s=ramp_rates(rows),
        broke=rows.having(Outcome.BREAK) & np.isnan(rows.ramp_top_mpa),
        gauge_length_m=gauge_m,
        count=rows.count.astype(float),
        reel=reel_of_batch[rows.batch],
        simulated=any(map(is_simulated, rows.batches_present())),
        warnings=tuple(warnings),
    )
