"""The keywords with which a Python function reads a file, as a command does with its flags."""

import logging
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypedDict, TypeVar

from tester.errors import BadInput
from tester.record.files.account import Account
from tester.record.files.hints import FileHints
from tester.study.result import Result

Source = str | os.PathLike[str]

AnyResult = TypeVar("AnyResult", bound=Result)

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


def answered(flags: FileFlags, answer: Callable[[FileHints], AnyResult]) -> AnyResult:
    """The answer for these keywords, with the account of how its file was read. Its warnings are logged."""
    accounts: list[Account] = []
    result = answer(replace(hints_of(flags), show=accounts.append))
    for warning in dict.fromkeys(result.warnings):
        log.warning(warning)
    return replace(result, reading=accounts[-1]) if accounts else result
