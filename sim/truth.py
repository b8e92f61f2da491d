"""What really happened in each pulse, from the physics and not from the measurement."""

import csv
from dataclasses import dataclass
from pathlib import Path


@dataclass
class PulseTruth:
    """What really happened to one length."""

    position_m: float
    stress_mpa: float = 0.0
    """The highest stress that the length had."""
    broke: bool = False
    """True if it broke in the gauge, at a flaw. A break in a grip is a fault instead."""
    mode: str = ""
    fault: str = ""
    reel: str = ""


class TruthFile:
    """Appends a CSV row for each pulse, at once, so that a killed process leaves them all."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.exists() or path.stat().st_size == 0:
            self._append("position_m", "broke", "stress_mpa", "fault", "reel")

    def __call__(self, pulse: PulseTruth) -> None:
        position_m = round(pulse.position_m, 3) + 0.0  # no minus zero
        self._append(position_m, int(pulse.broke), f"{pulse.stress_mpa:.3f}", pulse.fault, pulse.reel)

    def _append(self, *row: object) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)
