"""The rows of a fatigue experiment: which specimens broke, and how many each row stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import InvalidInput
from analysis.lifetime.solve import Mask


@dataclass(frozen=True)
class Specimens:
    broke: Mask
    count: Floats

    @classmethod
    def of(cls, broke: ArrayLike, count: ArrayLike, **columns: ArrayLike) -> tuple["Specimens", list[Floats]]:
        """Checks the columns, which must be above zero, and brings them to one length."""
        arrays = {name: np.atleast_1d(np.asarray(column, dtype=float)) for name, column in columns.items()}
        arrays["count"] = np.asarray(count, dtype=float)
        for name, values in arrays.items():
            if not np.all(np.isfinite(values) & (values > 0)):
                raise InvalidInput(f"Every {name} must be a number above zero.")
        try:
            flags, *values_of_each, counts = np.broadcast_arrays(
                np.asarray(broke, dtype=bool), *arrays.values()
            )
        except ValueError:
            raise InvalidInput(f"broke, {', '.join(arrays)} must have the same length.") from None
        return cls(flags, counts), values_of_each

    @property
    def total(self) -> int:
        return int(self.count.sum())

    @property
    def breaks(self) -> int:
        return int(self.count[self.broke].sum())

    def mean_of_breaks(self, values: Floats) -> float:
        return float(np.average(values[self.broke], weights=self.count[self.broke]))
