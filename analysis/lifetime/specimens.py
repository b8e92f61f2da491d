"""The rows of a fatigue experiment: which specimens broke, how many each row stands for, and their reels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Floats
from analysis.errors import InvalidInput
from analysis.lifetime.solve import Mask


@dataclass(frozen=True)
class Specimens:
    """The rows of a fatigue test. A row stands for `count` specimens that are alike."""

    broke: Mask
    count: Floats
    reel: NDArray[np.intp]
    """Each row's reel, numbered from zero."""

    @classmethod
    def of(
        cls, broke: ArrayLike, count: ArrayLike, reel: ArrayLike, **columns: ArrayLike
    ) -> tuple["Specimens", list[Floats]]:
        """Checks the columns, which must be above zero, and brings them to one length."""
        arrays = {name: np.atleast_1d(np.asarray(column, dtype=float)) for name, column in columns.items()}
        arrays["count"] = np.asarray(count, dtype=float)
        for name, values in arrays.items():
            if not np.all(np.isfinite(values) & (values > 0)):
                raise InvalidInput(f"Every {name} must be a number above zero.")
        try:
            flags, reels, *values_of_each, counts = np.broadcast_arrays(
                np.asarray(broke, dtype=bool), np.asarray(reel), *arrays.values()
            )
        except ValueError:
            raise InvalidInput(f"broke, reel, {', '.join(arrays)} must have the same length.") from None
        return cls(flags, counts, np.unique(reels, return_inverse=True)[1]), values_of_each

    @property
    def total(self) -> int:
        return int(self.count.sum())

    @property
    def reels(self) -> int:
        return int(self.reel.max(initial=0)) + 1

    @property
    def breaks(self) -> int:
        return int(self.count[self.broke].sum())

    def mean_of_breaks(self, values: Floats) -> float:
        return float(np.average(values[self.broke], weights=self.count[self.broke]))
