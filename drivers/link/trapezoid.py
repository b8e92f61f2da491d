"""The time of a move with a trapezoidal speed profile."""

import math


def duration_s(distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> float:
    """The time that a move takes from rest to rest."""
    top_m_s = min(speed_m_s, math.sqrt(abs(distance_m) * acceleration_m_s2))
    return abs(distance_m) / top_m_s + top_m_s / acceleration_m_s2 if top_m_s else 0.0
