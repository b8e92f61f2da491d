"""Turns lines into samples, and finds what is missing among them. No I/O."""

import itertools
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

_PACE_WINDOW_S = 5.0
_PACE_TOLERANCE = 0.015
"""The most that a stream's rate may differ from the config's. Every stress rate is timed by it."""


class LineValues(NamedTuple):
    """The values in one line."""

    load_n: float
    position_m: float
    counter: int | None
    saturated: bool = False


@dataclass(frozen=True)
class LineFormat:
    """How to read a line: its pattern, and the worth of its numbers in newtons and metres."""

    pattern: re.Pattern[str]
    """Matches a whole line, padded or not. Its groups are `load`, and perhaps `position` and `counter`."""
    newtons: float
    range_n: float
    metres: float = 1.0
    position_zero_m: float = 0.0
    decimal: str = "."
    overload: re.Pattern[str] | None = None

    def read(self, line: str) -> LineValues | None:
        """The line's values, or None if it does not fit the pattern."""
        if self.overload and (self.overload.search(line.strip()) or self.overload.search(line)):
            return LineValues(self.range_n, 0.0, None, saturated=True)
        fits = self.pattern.fullmatch
        match = fits(line.strip()) or fits(line) or fits(line.rstrip()) or fits(line.lstrip())
        if match is None:
            return None
        fields = match.groupdict("")
        try:
            load_n = self._number(fields["load"]) * self.newtons
            position_m = self._number(fields.get("position", "0")) * self.metres - self.position_zero_m
            counter = int(fields["counter"]) if "counter" in fields else None
        except ValueError:
            return None
        if not math.isfinite(load_n + position_m):
            return None
        clipped_n = min(max(load_n, -self.range_n), self.range_n)
        return LineValues(clipped_n, position_m, counter, abs(load_n) >= self.range_n)

    def _number(self, text: str) -> float:
        """Parse a number. A balance may put blanks between the sign and the digits."""
        if self.decimal != "." and "." in text:
            raise ValueError(text)
        return float(re.sub(r"^\s*([-+])\s+", r"\1", text).replace(self.decimal, "."))


class Counter:
    """Checks that the counter in each line follows the last one."""

    def __init__(self, step: int, wraps_at: int) -> None:
        self._step, self._wraps_at = step, wraps_at
        self._last: int | None = None

    def follows(self, counter: int) -> bool:
        last, self._last = self._last, counter
        return last is None or (counter - last - self._step) % self._wraps_at == 0


class RateCheck:
    """Checks a stream's rate against the config's.

    It uses the lowest lag in each window, which a delay cannot change.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._began: float | None = None
        self._least: list[tuple[float, float]] = [(math.inf, 0.0)]

    def wrong_rate_hz(self, now: float, count: int) -> float | None:
        """The true rate, once two windows in a row have been too fast or too slow. Until then, None."""
        self._began = now if self._began is None else self._began
        self._least[-1] = min(self._least[-1], (now - count / self._rate_hz, now))
        if now - self._began < _PACE_WINDOW_S:
            return None
        windows, self._began = self._least[-3:], now
        self._least = [*windows[-2:], (math.inf, 0.0)]
        slips = [
            (lag - was) / max(at - then, _PACE_WINDOW_S / 2)
            for (was, then), (lag, at) in itertools.pairwise(windows)
        ]
        if len(slips) == 2 and (min(slips) > _PACE_TOLERANCE or max(slips) < -_PACE_TOLERANCE):
            return self._rate_hz * (1 - slips[-1])
        return None
