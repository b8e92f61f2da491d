"""Arithmetic on logarithms, for quantities that range over hundreds of powers of ten."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats

Mask: TypeAlias = NDArray[np.bool_]
Ln: TypeAlias = Floats | float
"""The natural logarithm of a stress in MPa or of a time in seconds."""


def ln_difference(larger: Ln, smaller: Ln) -> Floats:
    """ln(e^larger − e^smaller), and −∞ where that difference is not positive."""
    with np.errstate(all="ignore"):
        gap = np.asarray(smaller) - larger
        rest = np.where(gap > -0.7, np.log(-np.expm1(gap)), np.log1p(-np.exp(gap)))
        return np.where(gap < 0, larger + rest, -np.inf)
