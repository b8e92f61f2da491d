"""Refuses a value that no fiber and no rig can have. Nearly always, its unit was mistyped."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tester.errors import BadInput
from tester.messages import Part, Stress


class _Range(NamedTuple):
    name: str
    least: float
    most: float
    unit: str

    def shown(self, value: float) -> Part:
        return Stress(value) if self.unit == "MPa" else f"{value:,.6g} {self.unit}"


# Each range is far wider than practice, yet narrow enough to catch a wrong prefix: a factor of 1,000.
_RANGES = {
    # Flawless fiber breaks near 5,500 MPa in air, and cables are proof-tested at 350 to 2,800 MPa.
    "proof_stress_mpa": _Range("proof stress", 20.0, 6000.0, "MPa"),
    # A proof tester holds each point for a fraction of a second, and a proof test by hand for minutes.
    "proof_time_s": _Range("proof time", 0.001, 3600.0, "s"),
    "proof_unloading_s": _Range("proof unloading time", 0.0001, 600.0, "s"),
    "proof_breaks_per_km": _Range("proof break rate", 0.0, 1000.0, "per km"),
    # Drawn fiber is 40 to 1,000 um across.
    "glass_diameter_um": _Range("glass diameter", 10.0, 2000.0, "um"),
    # From the equivalent length of a two-point bend to a span in the field.
    "gauge_m": _Range("gauge length", 1e-6, 5000.0, "m"),
}


def refuse_implausible(values: Mapping[str, Any]) -> None:
    """Raises BadInput for an impossible value.

    `values` are details or conditions by name; None is unknown.
    """
    for key, value in values.items():
        if (allowed := _RANGES.get(key)) and value is not None and not allowed.least <= value <= allowed.most:
            raise BadInput(
                f"A {allowed.name} of ",
                allowed.shown(value),
                " is not possible: it must be from ",
                allowed.shown(allowed.least),
                " to ",
                allowed.shown(allowed.most),
                ". Check the number and its unit.",
            )
