"""What a simulated rig is like between runs: its payout's counter, and how far each reel is unwound.

It is kept in a file, apart from the record, so that the truth stays a witness through kills and restarts.
"""

import json
from pathlib import Path
from typing import NamedTuple

from sim.physics import Physics


class Threading(NamedTuple):
    """How a rig stands as a run or a jog begins."""

    paid_out_m: float
    odometer_m: float
    parted: bool = False


def memory_file(truth: Path) -> Path:
    return truth.with_name(f"{truth.name}.rig")


class RigMemory:
    def __init__(self, truth: Path, reel: str) -> None:
        self._path, self._reel = memory_file(truth), reel
        self._state = json.loads(self._path.read_bytes()) if self._path.exists() else {"reels": {}}

    def mount(self, loss_m: float, *, leaves_a_break: bool) -> Threading | None:
        """The reel as the operator threads it, or None if it is unknown. Each threading costs `loss_m`."""
        if self._reel not in self._state["reels"]:
            return None
        paid_out_m, parted = self._state["reels"][self._reel]
        is_back = self._state["mounted"] != self._reel
        threadings = is_back + (parted and not leaves_a_break)
        return Threading(
            paid_out_m + threadings * loss_m, self._state["odometer_m"], parted and not threadings
        )

    @property
    def odometer_m(self) -> float | None:
        found: float | None = self._state.get("odometer_m")
        return found

    def keep(self, physics: Physics) -> None:
        """As the rig will stand once its tractors are at rest."""
        odometer_m = physics.payout.encoder_m(max(physics.t, physics.payout.rests_from_s))
        to_go_m = odometer_m - physics.payout.encoder_m(physics.t)
        paid_out_m = physics.gauge_start_m + physics.machine.gauge_m + to_go_m
        self._state["reels"][self._reel] = paid_out_m, not physics.fiber_whole
        self._state |= {"mounted": self._reel, "odometer_m": odometer_m}
        draft = self._path.with_suffix(".part")
        draft.write_text(json.dumps(self._state), encoding="utf-8")
        draft.replace(self._path)
