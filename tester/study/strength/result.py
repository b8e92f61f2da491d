"""`tester.fit`, and the result that it shares with `llt fit`."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, Unpack

from tester.study.blocks import Block
from tester.study.keywords import FitKeywords, Source, answered, fit_options_of, refuse_unknown
from tester.study.result import Result
from tester.study.strength.description import describe_fit
from tester.study.strength.fitting import Strength, fit_results
from tester.study.strength.saved import as_json
from tester.study.strength.source import load_tests

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class FitResult(Result):
    """A strength distribution that was fitted to tests. Its JSON is a saved fit."""

    strength: Strength

    @classmethod
    def of(cls, strength: Strength) -> Self:
        return cls(strength=strength, warnings=strength.warnings)

    def figures(self) -> dict[str, Any]:
        return as_json(self.strength)

    def blocks(self) -> list[Block]:
        return describe_fit(self.strength)

    def plot(self) -> "Figure":
        from tester.study.plots.weibull import weibull_plot

        return weibull_plot(self.strength)


def fit(source: Source, **keywords: Unpack[FitKeywords]) -> FitResult:
    """Fits a strength distribution to breaks and survivors, as `llt fit` does.

    Args:
        source: A store's path or URL, or a file of results.
        **keywords: Which tests count, and how they are fitted. See `FitKeywords`.

    Example:
        >>> tester.fit("tests.db", model="weibull").to_dict()["tested_km"]
        386.0
    """
    refuse_unknown(keywords, FitKeywords)
    options = fit_options_of(keywords)
    return answered(
        keywords,
        lambda hints, chosen: FitResult.of(
            fit_results(load_tests(os.fspath(source), hints, chosen), options)
        ),
    )
