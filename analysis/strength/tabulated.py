"""An N(σ) that is known only as a table, such as the edge of what the data allow."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, exp, floats, log
from analysis.strength.models import Model, Weibull

_NONE = -700.0
"""The logarithm that stands for no flaws."""
_ABOVE_A_FLOOR = 1 + np.append(0.0, np.geomspace(1e-9, 0.03, 45))


class Tabulated(Model):
    """A model given as a table. It is straight between its nodes on a Weibull plot.

    N is zero below the first node, and infinite above the last.
    """

    def __init__(self, stress_mpa: Floats, flaws_per_m: Floats) -> None:
        self._ln_stress = np.log(stress_mpa)
        self._ln_flaws = np.maximum.accumulate(log(flaws_per_m).clip(_NONE, -_NONE))

    @property
    def kind(self) -> str:
        return "tabulated"

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return ()

    @property
    def kinks_mpa(self) -> tuple[float, ...]:
        return (float(self.stress_at(0.0)),) if self._ln_flaws[0] == _NONE else ()

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        ln_flaws = np.interp(log(stress_mpa), self._ln_stress, self._ln_flaws, left=_NONE, right=np.inf)
        return np.where(ln_flaws > _NONE, exp(ln_flaws), 0.0)

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        ln_flaws = np.maximum(log(flaws_per_m), _NONE)
        return exp(np.interp(ln_flaws, self._ln_flaws, self._ln_stress, left=-np.inf))


def nodes(low_mpa: float, high_mpa: float, floors_mpa: Iterable[float]) -> Floats:
    """The stresses for a table: many over the range, few far below it, and dense above each floor."""
    stress_mpa = np.concatenate(
        [
            np.geomspace(1e-9 * low_mpa, low_mpa, 10),
            np.geomspace(low_mpa, high_mpa, 300),
            np.outer(floats(list(floors_mpa)), _ABOVE_A_FLOOR).ravel(),
        ]
    )
    return np.unique(np.append(stress_mpa[stress_mpa < high_mpa], high_mpa))
