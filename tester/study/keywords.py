"""The keywords with which a Python function reads a file, as a command does with its flags."""

import logging
import math
import os
from collections.abc import Mapping
from typing import Any, TypedDict

from tester.errors import BadInput
from tester.record.files.hints import FileHints

Source = str | os.PathLike[str]

log = logging.getLogger("tester")


class FileFlags(TypedDict, total=False):
    """What a file does not say itself."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    decimal: str
    encoding: str
    sheet: str
    break_is: str
    censored_is: tuple[str, ...]
    skip_rows: frozenset[int]
    keep_rows: frozenset[int]
    gauge_m: float
    glass_diameter_um: float
    legs: int
    coating_share: float
    stack: bool


def hints_of(flags: Mapping[str, Any]) -> FileHints:
    """From the keywords of `FileFlags`. What the reader notes goes to the log."""
    hints = FileHints(**flags, note=log.warning, show=log.info)
    for name in ("gauge_m", "glass_diameter_um", "legs"):
        if (value := getattr(hints, name)) is not None and not 0 < value < math.inf:
            raise BadInput(f"{name}: must be above zero, not {value}.")
    if not 0 <= hints.coating_share < 0.5:
        raise BadInput(f"coating_share: must be from 0 to below 0.5, not {hints.coating_share}.")
    if hints.decimal not in (None, ".", ","):
        raise BadInput(f"decimal: must be '.' or ',', not {hints.decimal!r}.")
    return hints
