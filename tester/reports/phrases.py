"""Counts, lengths and times as the reports write them."""

import math
from datetime import UTC, datetime

from tester.strength.wording import figure


def counted(count: int, noun: str) -> str:
    return f"{f'{count:,}' if count else 'no'} {noun}{'' if count == 1 else 's'}"


def kilometres(km: float) -> str:
    return f"{km_number(km)} km"


def km_number(km: float) -> str:
    return f"{km:,.0f}" if 999.95 <= km < 1e7 else figure(km, 4 if km < 1e7 else 2)


def day_and_time(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def signed(value: float, unit: str) -> str:
    return "–" if math.isnan(value) else f"{round(value, 2) + 0.0:+.2f} {unit}".replace("-", "−")
