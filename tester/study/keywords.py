"""The keywords that the Python functions share, as the commands share their flags."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict, TypeVar

from tester.errors import BadInput
from tester.record.files.account import Account
from tester.record.files.hints import FileHints
from tester.settings.fatigue import range_of
from tester.study.result import Result
from tester.study.selection import Day, Names, Selection, TagsWanted
from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants, Method, ModelName

Source = str | os.PathLike[str]

AnyResult = TypeVar("AnyResult", bound=Result)

log = logging.getLogger("tester")


class FileKeywords(TypedDict, total=False):
    """The keywords that say how to read a file. Each has the meaning of the flag with the same name."""

    columns: Mapping[str, str]
    """The heading of a column, by its role, such as {"stress": "Rm"}."""
    units: Mapping[str, str]
    """The unit of a column that states none, by its role, such as {"stress": "kpsi"}."""
    decimal: str
    encoding: str
    sheet: str
    break_is: str
    censored_is: tuple[str, ...]
    skip_rows: frozenset[int]
    keep_rows: frozenset[int]
    gauge_m: float
    """The gauge length in metres, for tests that record none."""
    glass_diameter_um: float
    coated_diameter_um: float
    legs: int
    coating_share: float
    stack: bool


class SourceKeywords(FileKeywords, total=False):
    """The keywords that choose tests, beside those of `FileKeywords`.

    `since` and `until` are the first and the last day, such as "2026-03-31".
    """

    reel: Names
    lot: Names
    fiber_type: Names
    tag: TagsWanted
    since: Day
    until: Day


class FitKeywords(SourceKeywords, total=False):
    """The keywords that say how tests are fitted, beside those of `SourceKeywords`.

    Each has the meaning of the flag with the same name, and ends in its unit. A range of n or B is a pair.
    """

    model: ModelName
    method: Method
    knee_rank: int
    knee_mpa: float
    shape: float
    truncate_mpa: float
    several_modes: bool
    reference_length_m: float
    tests: int
    peak_mpa: float
    proof_stress_mpa: float
    proof_time_s: float
    proof_unloading_s: float
    test_rate_mpa_s: float
    n: float | tuple[float, float]
    b_mpa2_s: float | tuple[float, float]


def refuse_unknown(keywords: Mapping[str, Any], known: type) -> None:
    """Refuses a keyword that the TypedDict `known` does not list."""
    if unknown := set(keywords) - set(known.__annotations__):
        raise BadInput(f"The keyword {min(unknown)} cannot apply to this question.")


def require_above_zero(**values: float | None) -> None:
    """Refuses a value that is zero, negative or not finite. None stands for a value that is not given."""
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise BadInput(f"{name}: must be above zero, not {value}.")


def among(keywords: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Those of the named keywords that were given."""
    return {name: keywords[name] for name in names if keywords.get(name) is not None}


def fit_options_of(keywords: Mapping[str, Any]) -> FitOptions:
    """The fit options that the keywords give."""
    n, n_range = range_of(keywords.get("n"), "n")
    b_mpa2_s, b_range = range_of(keywords.get("b_mpa2_s"), "b")
    return FitOptions(
        **among(keywords, FitOptions.__annotations__),
        given=GivenConditions(**among(keywords, GivenConditions.__annotations__)),
        growth=GrowthConstants(n, b_mpa2_s, n_range, b_range),
    )


def selection_of(keywords: Mapping[str, Any]) -> Selection:
    """The choice of tests that the keywords give."""
    return Selection.of(
        **among(keywords, SourceKeywords.__annotations__.keys() - FileKeywords.__annotations__.keys())
    )


def hints_of(flags: Mapping[str, Any]) -> FileHints:
    """How to read a file, from the keywords of `FileKeywords`. The reader's notes go to the log."""
    hints = FileHints(**among(flags, FileKeywords.__annotations__), note=log.warning, show=log.info)
    require_above_zero(**among(flags, ("gauge_m", "glass_diameter_um", "coated_diameter_um", "legs")))
    if not 0 <= hints.coating_share < 0.5:
        raise BadInput(f"coating_share: must be from 0 to below 0.5, not {hints.coating_share}.")
    if hints.decimal not in (None, ".", ","):
        raise BadInput(f"decimal: must be '.' or ',', not {hints.decimal!r}.")
    return hints


def answered(keywords: Mapping[str, Any], answer: Callable[[FileHints, Selection], AnyResult]) -> AnyResult:
    """Calls `answer` for these keywords, and logs its warnings.

    The result also says how its file was read.
    """
    accounts: list[Account] = []
    result = answer(replace(hints_of(keywords), show=accounts.append), selection_of(keywords))
    for warning in dict.fromkeys(result.warnings):
        log.warning(warning)
    return replace(result, reading=accounts[-1]) if accounts else result
