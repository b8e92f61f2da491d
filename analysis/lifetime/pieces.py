"""Many pieces of fiber, each under its own history, worked out together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.lifetime.history import ANGLES, History, Stage, or_zero
from analysis.lifetime.kinetics import Kinetics
from analysis.lifetime.risk import BrokenFlaws
from analysis.strength.models import Model

_PATCHES = 15_000
"""The patches that all bent pieces share, so that a thousand pieces cost little more than twenty."""
_FEWEST_ANGLES = 48


@dataclass(frozen=True)
class Piece:
    """A length of fiber with its own history."""

    stages: tuple[Stage, ...]
    length_m: float
    early_stages: int
    """How many of the stages are those of installation."""


class Pieces:
    """The expected breaks of many pieces.

    Those whose histories have the same form are worked out together.
    """

    def __init__(self, pieces: Sequence[Piece], kinetics: Kinetics, rate_mpa_s: float) -> None:
        bent = sum(any(stage.bend_stress_mpa for stage in each.stages) for each in pieces)
        angles = min(max(_PATCHES // max(bent, 1), _FEWEST_ANGLES), ANGLES)
        self._histories = [History(each.stages, each.length_m, kinetics.n, angles) for each in pieces]
        alike = defaultdict(list)
        for index, (piece, history) in enumerate(zip(pieces, self._histories, strict=True)):
            alike[piece.early_stages, history.form].append(index)
        self._groups = []
        for (early, _), members in alike.items():
            histories = [self._histories[index] for index in members]
            joined, sizes = History.joined(histories), [each.patch_m.size for each in histories]
            self._groups.append(
                (BrokenFlaws(joined, kinetics, rate_mpa_s), early, joined.patch_m, np.repeat(members, sizes))
            )

    def breaks(self, model: Model, case: Kinetics, law: str, *, early: bool = False) -> Floats:
        """The expected breaks of each piece: in all of its stages, or with `early` in installation."""
        breaks = np.zeros(len(self._histories))
        for broken, early_stages, patch_m, piece in self._groups:
            needs_mpa = or_zero(broken.measured_mpa(case, law, early_stages if early else None))
            with np.errstate(over="ignore"):
                breaks += np.bincount(
                    piece, patch_m * model.flaws_between(np.zeros_like(needs_mpa), needs_mpa), len(breaks)
                )
        return breaks

    def strongest_broken(self, laws: Sequence[str]) -> list[tuple[Floats, Floats]]:
        """The result of `BrokenFlaws.strongest_broken` for each piece."""
        found = {}
        for broken, _, _, piece in self._groups:
            members, starts = np.unique(piece, return_index=True)
            for index, patches in zip(
                members.tolist(), np.split(broken.strongest_mpa(laws), starts[1:]), strict=True
            ):
                found[index] = self._histories[index].highest_in_each_part(patches)
        return [found[index] for index in range(len(found))]
