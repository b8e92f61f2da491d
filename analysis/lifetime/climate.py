"""How much faster cracks grow in one climate than in another."""

import math

from analysis.errors import InvalidInput

GAS_CONSTANT_KJ_MOL_K = 8.314462618e-3
ZERO_C_IN_K = 273.15
_SQUARE_LAW_FROM_PERCENT = 20.0
"""Below this humidity, crack speed is taken to fall only in proportion to it. That is the safe assumption."""
_MOST_EXPONENT = 200.0


def temperature_factor(from_c: float, to_c: float, activation_energy_kj_mol: float) -> float:
    """How many times faster cracks grow at `to_c` than at `from_c`, both in °C.

    This is Arrhenius's law, exp(Q/R·(1/T₁ − 1/T₂)), with Q in kJ/mol and T in K.
    """
    colder = 1 / (from_c + ZERO_C_IN_K) - 1 / (to_c + ZERO_C_IN_K)
    exponent = activation_energy_kj_mol / GAS_CONSTANT_KJ_MOL_K * colder
    if abs(exponent) > _MOST_EXPONENT:
        raise InvalidInput(f"An activation energy of {activation_energy_kj_mol:g} kJ/mol is far too large.")
    return math.exp(exponent)


def humidity_factor(from_percent: float, to_percent: float) -> float:
    """The ratio of crack speeds at two relative humidities.

    The speed goes about as the square of the humidity from 20 to 95 %, and as its first power in drier air
    (Mrotek, Matthewson and Kurkjian, J. Non-Cryst. Solids, 2002).
    """
    before, after = (each * max(each, _SQUARE_LAW_FROM_PERCENT) for each in (from_percent, to_percent))
    return after / before
