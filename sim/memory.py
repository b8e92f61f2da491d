"""The state of a simulated rig between runs: its payout's counter, and how far each reel is unwound.

It is kept in a file apart from the record, so that the record can be checked against it after kills and
restarts.
"""

import json
from pathlib import Path
from typing import NamedTuple

from sim.physics import Physics


class Threading(NamedTuple):
    """Where the fiber is when a run or a jog begins."""

    paid_out_m: float
    odometer_m: float
    parted: bool = False


def memory_file(truth: Path) -> Path:
    """The path of that file, beside the file of true results."""
    return truth.with_name(f"{truth.name}.rig")


class RigMemory:
    """Reads and writes that file, for one reel."""

    def __init__(self, truth: Path, reel: str) -> None:
        self._path, self._reel = memory_file(truth), reel
        self._state = json.loads(self._path.read_bytes()) if self._path.exists() else {"reels": {}}

    def mount(self, loss_m: float, *, leaves_a_break: bool) -> Threading | None:
        """Where the fiber is once the operator has threaded the reel, or None if the reel is unknown.

        Each threading uses `loss_m`.
        """
        if self._reel not in self._state["reels"]:
            return None
        paid_out_m, parted = self._state["reels"][self._reel]
        is_remounted = self._state["mounted"] != self._reel
        threadings = is_remounted + (parted and not leaves_a_break)
        return Threading(
            paid_out_m + threadings * loss_m, self._state["odometer_m"], parted and not threadings
        )

    @property
    def odometer_m(self) -> float | None:
        found: float | None = self._state.get("odometer_m")
        return found

    def keep(self, physics: Physics) -> None:
        """Save the state that the rig will have once its tractors are at rest."""
        odometer_m = physics.payout.encoder_m(max(physics.t, physics.payout.rests_from_s))
        to_go_m = odometer_m - physics.payout.encoder_m(physics.t)
        paid_out_m = physics.gauge_start_m + physics.machine.gauge_m + to_go_m
        self._state["reels"][self._reel] = paid_out_m, not physics.fiber_whole
        self._state |= {"mounted": self._reel, "odometer_m": odometer_m}
        draft = self._path.with_suffix(".part")
        draft.write_text(json.dumps(self._state), encoding="utf-8")
        draft.replace(self._path)
