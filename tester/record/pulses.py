"""A stored test's trace, with the scale that turns it into stress."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tester.errors import CouldNotDo
from tester.messages import Remedy
from tester.record.entries import Calibration, Reading
from tester.record.store import Store, StoredTest
from tester.record.store.correcting.bulk_corrections import corrected_signal
from tester.record.trace import Evidence, Scale, Trace, read_trace, unpack
from tester.settings.recipe import Recipe


@dataclass(frozen=True)
class StoredPulse:
    """A stored test with its trace, ready to plot or to read again."""

    test: StoredTest
    trace: Trace
    scale: Scale

    @property
    def stress_mpa(self) -> NDArray[np.float64]:
        return self.scale.stress_mpa(self.trace.load_n)

    def last_loaded(self) -> int:
        """The sample after which the load fell at a break. In a hold, that is long past the highest."""
        fall = (evidence := Evidence(self.trace, self.scale)).fall
        if fall is None:
            return int(self.stress_mpa.argmax())
        return max(int(fall.onset), 0) + evidence.trace.omitted - self.trace.omitted

    def read(self) -> Reading:
        return read_trace(self.trace, self.scale)


def stored_pulse(
    store: Store, test: StoredTest, calibration: Calibration | None = None, **conditions: float
) -> StoredPulse | None:
    """A test's pulse with its corrections applied, or None if it has no trace.

    `calibration`, and any fields of `Recipe` in `conditions`, replace the test's own.
    """
    packed = store.trace_of(test)
    calibration_id = test.current_calibration_id
    if packed is None or test.zero_n is None or calibration_id is None:
        return None
    try:
        trace = unpack(packed)
    except ValueError as error:
        raise CouldNotDo(
            f"Test {test.number} of {test.reel!r} has {error}. ", Remedy("Check the store", "verify"), "."
        ) from error
    if test.corrections:
        with store.connection() as connection:
            corrected: dict[str, Any] = corrected_signal(
                connection, test.run_id, int(test.id.rpartition(":")[2])
            )
        trace = replace(trace, **corrected)
    gain = (calibration or store.calibration(calibration_id)).gain
    return StoredPulse(test, trace, Scale(_recipe(test, conditions), gain, test.zero_n))


def _recipe(test: StoredTest, conditions: dict[str, float]) -> Recipe:
    """The test's true recipe. The rig controls loads, so a corrected diameter changes the stresses."""
    told = Recipe(**test.settings["test"])
    standing = {
        "glass_diameter_um": test.row["glass_diameter_um"],
        "gauge_m": test.row["gauge_length_m"],
        "coating_share": test.coating_share,
    }
    true = told.model_copy(update=standing | conditions)
    scale = told.newtons_per_mpa / true.newtons_per_mpa
    stresses = ("peak_mpa", "rate_mpa_s", "idle_stress_mpa")
    return true.model_copy(update={name: getattr(told, name) * scale for name in stresses})
