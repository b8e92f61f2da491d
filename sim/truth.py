"""What really happened in each pulse, from the physics and not from the measurement."""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class PulseTruth:
    position_m: float
    stress_mpa: float = 0.0
    """The highest that the length bore."""
    broke: bool = False
    """In the gauge, at a flaw. A break in a grip is a fault instead."""
    mode: str = ""
    fault: str = ""


class TruthFile:
    """Appends a CSV row for each pulse, at once, so that a killed process leaves them all."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.exists() or path.stat().st_size == 0:
            self._append("position_m,broke,stress_mpa,fault")

    def __call__(self, pulse: PulseTruth) -> None:
        position_m = round(pulse.position_m, 3) + 0.0  # no minus zero
        self._append(f"{position_m},{int(pulse.broke)},{pulse.stress_mpa:.3f},{pulse.fault}")

    def _append(self, row: str) -> None:
        with self._path.open("ab", buffering=0) as file:
            file.write(f"{row}\n".encode())
