"""The conditions of a set of tests: rate, proof test, glass and range of stress."""

from dataclasses import dataclass

from tester.messages import Message, inputs
from tester.record.entries import Origin
from tester.record.result_columns import Batch


@dataclass(frozen=True)
class Conditions:
    """The conditions under which a model holds.

    A field is None if it is unknown, or differs between tests.
    """

    test_rate_mpa_s: float | None = None
    proof_stress_mpa: float | None = None
    proof_time_s: float | None = None
    glass_diameter_um: float | None = None
    peak_mpa: float | None = None
    """The peak stress of the tests. If there are several, the highest."""
    weakest_break_mpa: float | None = None
    highest_stress_mpa: float | None = None
    simulated: bool = False
    """Some or all of the tests are simulated or synthetic."""
    proof_unloading_s: float | None = None
    """The time in which the proof stress fell to zero. If there are several, the longest."""


def shared(batches: list[Batch], name: str) -> float | None:
    """The value of this field, if all batches have the same to within 0.1 %. Otherwise None."""
    values = [getattr(batch, name) for batch in batches]
    if not values or None in values or max(values) > 1.001 * min(values):
        return None
    return float(values[0])


def is_simulated(batch: Batch) -> bool:
    """Whether the batch's tests were simulated or synthesized."""
    return batch.origin in (Origin.SIMULATED, Origin.SYNTHETIC)


def pooling_warnings(batches: list[Batch]) -> list[str]:
    """One warning for each way in which these batches differ in kind."""
    kinds = {
        "simulated and real data": {"simulated" if is_simulated(batch) else "real" for batch in batches},
        "different loadings": {batch.loading or "tension" for batch in batches},
        "different fiber types": {batch.fiber_type or "unknown" for batch in batches},
        "different proof stresses": _stated(batches, "proof_stress_mpa", "MPa"),
        "different glass diameters": _stated(batches, "glass_diameter_um", "µm") - {"unknown"},
    }
    return [
        Message(
            f"These results pool {what} ({', '.join(sorted(values))}), which need not share one "
            "distribution. Choose among them with ",
            inputs("reel", "lot", "fiber-type", last="or"),
            ".",
        )
        for what, values in kinds.items()
        if len(values) > 1
    ]


def _stated(batches: list[Batch], name: str, unit: str) -> set[str]:
    if shared(batches, name) is not None:
        return set()
    values = (getattr(batch, name) for batch in batches)
    return {"unknown" if value is None else f"{value:.4g} {unit}" for value in values}
