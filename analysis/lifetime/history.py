"""A history of stress, and the flaws that it breaks under a law of crack growth."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, log, require_positive
from analysis.errors import InvalidInput
from analysis.lifetime.growth import Growth
from analysis.lifetime.solve import Ln

_NO_STRESS_MPA = 1e-9
"""Used in place of zero stress, which has no logarithm. Two of the laws grow cracks even at this stress."""
ANGLES = 720
"""The number of patches into which half of a bent fiber's circumference is cut."""
# A ramp is a staircase of holds. Its steps, as shares of the peak, are 4 % apart down to 2 %.
_STAIRS = np.append(0.96 ** np.arange(96), 0.0)


@dataclass(frozen=True)
class Stage:
    """One stage of a stress history: a stress that is held for a time, with optional ramps up and down."""

    stress_mpa: float
    """The tension, in MPa."""
    time_s: float
    """How long it is held, in seconds."""
    name: str = ""
    bend_stress_mpa: float = 0.0
    """The stress on the outside of a bend, in MPa. It adds to the tension."""
    loading_s: float = 0.0
    """The time of the ramp up from zero, in seconds."""
    unloading_s: float = 0.0
    """The time of the ramp down to zero, in seconds."""
    length_m: float | None = None
    """The length that this stage acts on, if it is not the whole fiber.

    A shorter part lies within a longer.
    """
    ageing: float = 0.0
    """The share of its strength that every flaw loses as this stage begins."""
    acceleration: float = 1.0
    """How many times faster cracks grow in this stage than in the lab."""

    def __post_init__(self) -> None:
        for name in ("stress_mpa", "time_s", "bend_stress_mpa", "loading_s", "unloading_s"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InvalidInput(f"{name} must be zero or more, not {getattr(self, name)}.")
        if self.length_m is not None and not 0 < self.length_m < math.inf:
            raise InvalidInput(f"A stage's length_m must be above zero, not {self.length_m}.")
        require_share(self.ageing)
        require_positive(acceleration=self.acceleration)

    @property
    def duration_s(self) -> float:
        return self.loading_s + self.time_s + self.unloading_s


def or_zero(strength_mpa: Floats) -> Floats:
    """Rounds to zero a strength that comes only from `_NO_STRESS_MPA`."""
    return np.where(strength_mpa < 1e3 * _NO_STRESS_MPA, 0.0, strength_mpa)


def require_share(ageing: float) -> None:
    """Refuses an ageing margin outside the range from 0 to below 1."""
    if not 0 <= ageing < 1:
        raise InvalidInput(f"The ageing margin must be from 0 to below 100 %, not {100 * ageing:g} %.")


class _Hold(NamedTuple):
    """One step of constant stress, as logarithms. Its stresses are shares of the stage's stress."""

    stress: Ln
    time: Ln
    final_stress: Ln


class History:
    """Works out which flaws a series of stages breaks.

    The glass surface is cut into patches, and each has its own stress in every stage. Strengths are
    logarithms of inert strengths, one for each patch.
    """

    def __init__(self, stages: Sequence[Stage], length_m: float, n: float, angles: int = ANGLES) -> None:
        if not 0 < length_m < math.inf:
            raise InvalidInput(f"The length must be above zero, not {length_m} m.")
        lengths = np.array([stage.length_m or length_m for stage in stages])
        if np.any(lengths > length_m):
            raise InvalidInput(f"A stage's length, {lengths.max():g} m, exceeds the fiber's, {length_m:g} m.")
        ends = np.unique(lengths)
        sines = _sines(angles if any(stage.bend_stress_mpa for stage in stages) else 1)
        self.stages = tuple(stages)
        self.part_m: Floats = np.diff(ends, prepend=0)
        """The parts of the fiber that each have a history of their own."""
        self.patch_m: Floats = np.repeat(self.part_m / sines.size, sines.size)
        """Each patch, as the length of whole fiber that has its area."""
        self._ln_stress = [
            log(
                np.outer(ends <= length, stage.stress_mpa + stage.bend_stress_mpa * sines).clip(
                    _NO_STRESS_MPA
                )
            ).ravel()
            for stage, length in zip(stages, lengths, strict=True)
        ]
        self._holds = [list(_holds(stage, n)) for stage in stages]
        self._ln_kept: list[Ln] = [math.log1p(-stage.ageing) for stage in stages]

    @property
    def form(self) -> tuple[int, ...]:
        """The number of holds in each stage."""
        return tuple(map(len, self._holds))

    @staticmethod
    def joined(histories: Sequence["History"]) -> "History":
        """Joins the patches of several histories that have the same `form`.

        Only `critical` works on the result.
        """
        whole, sizes = copy.copy(histories[0]), [each.patch_m.size for each in histories]
        stages = range(len(whole.stages))
        whole.patch_m = np.concatenate([each.patch_m for each in histories])
        whole._ln_stress = [np.concatenate([each._ln_stress[at] for each in histories]) for at in stages]
        whole._ln_kept = [np.repeat([each._ln_kept[at] for each in histories], sizes) for at in stages]
        by_stage = (np.array([each._holds[at] for each in histories]).transpose(1, 2, 0) for at in stages)
        whole._holds = [[_Hold(*np.repeat(hold, sizes, axis=1)) for hold in holds] for holds in by_stage]
        return whole

    def highest_in_each_part(self, by_patch: Floats) -> tuple[Floats, Floats]:
        """The length of each part, and the highest value among its patches."""
        return self.part_m, by_patch.reshape(len(self.part_m), -1).max(axis=1)

    def critical(self, law: Growth, through: int) -> Floats:
        """The initial strength of the weakest flaw that survives the first `through` stages."""
        return self.needed(law, np.full(self.patch_m.shape, -np.inf), through)

    def critical_with_last(self, law: Growth, ln_scale: Ln, ln_time: Ln) -> Floats:
        """The critical strength of all stages, if the last has its stress scaled and lasts another time."""
        stress = self._ln_stress[-1] + ln_scale
        last = self.stages[-1]
        aged = law.before(stress, stress, ln_time + math.log(last.acceleration)) - math.log1p(-last.ageing)
        return self.needed(law, aged, len(self.stages) - 1)

    def weakest_left(self, law: Growth, ln_floor: float = -math.inf) -> list[float]:
        """After each stage, the least strength that a surviving flaw can have."""
        strength = np.full(self.patch_m.shape, ln_floor)
        weakest = []
        for stage, stress, holds in zip(self.stages, self._ln_stress, self._holds, strict=True):
            strength = strength + math.log1p(-stage.ageing)
            for hold in holds:
                strength = law.after(strength, stress + hold.stress, hold.time)
                strength = np.maximum(strength, stress + hold.final_stress)
            weakest.append(float(strength.min()))
        return weakest

    def needed(self, law: Growth, strength: Floats, through: int) -> Floats:
        """The initial strength that a flaw needs, to survive the first `through` stages and keep `strength`.

        It works backwards in time: a flaw must survive each hold, and keep what the later holds need.
        """
        for index in reversed(range(through)):
            stress = self._ln_stress[index]
            for hold in reversed(self._holds[index]):
                strength = law.before(
                    np.maximum(strength, stress + hold.final_stress), stress + hold.stress, hold.time
                )
            strength = strength - self._ln_kept[index]
        return strength


@cache
def _sines(angles: int) -> Floats:
    """The midpoint rule over half of the circumference; the other half mirrors it."""
    return np.sin(np.pi * ((np.arange(angles) + 0.5) / angles - 0.5))


def _holds(stage: Stage, n: float) -> Iterator[_Hold]:
    """Cuts a stage into steps of constant stress. Faster crack growth counts as a longer time."""
    if stage.loading_s:
        yield from _ramp(_STAIRS[::-1], stage.acceleration * stage.loading_s, n)
    yield _Hold(0.0, float(log(stage.acceleration * stage.time_s)), 0.0)
    if stage.unloading_s:
        yield from _ramp(_STAIRS, stage.acceleration * stage.unloading_s, n)


def _ramp(levels: Floats, duration_s: float, n: float) -> Iterator[_Hold]:
    """Cuts a ramp into steps. Each lasts its true time, at the stress that keeps ∫σⁿdt exact."""
    for start, end in pairwise(levels):
        top, ratio = max(start, end), min(start, end) / max(start, end)
        mean = math.log((1 - ratio ** (n + 1)) / ((n + 1) * (1 - ratio))) / n
        yield _Hold(math.log(top) + mean, math.log(duration_s * abs(end - start)), float(log(end)))
