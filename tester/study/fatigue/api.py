"""`tester.fatigue` and `llt fatigue`: from a source to its result."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Unpack

import numpy as np

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.settings.climate import ServiceClimate
from tester.settings.service import DEFAULT_LIFE_S
from tester.settings.toml_file import built
from tester.study.fatigue.answers import FatigueResult, fatigue_answer
from tester.study.fatigue.break_rate_answer import break_counts_answer
from tester.study.fatigue.fits import fit_climates
from tester.study.fatigue.reading import kind_of, read_break_counts, read_tests
from tester.study.fatigue.specimens import FatigueTests
from tester.study.fatigue.static_answer import StaticQuestion
from tester.study.keywords import Source, SourceKeywords, answered, refuse_unknown, require_above_zero
from tester.study.prediction.flaws import DataSource
from tester.study.selection import Selection
from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants
from tester.study.strength.source import saved_text

_INPUTS_OF_KIND = {
    "static": ("for", "stress", "inert-strength", "temperature", "humidity"),
    "dynamic": ("for", "b", "temperature", "humidity"),
    "break-rate": ("fiber", "model", "test-rate", "n"),
}
_Model = Literal["weibull", "composite", "competing", "auto"]


@dataclass(frozen=True)
class FatigueQuestion:
    """What is asked of fatigue data. The fields are the keywords of `fatigue`, and None if not given."""

    kind: str | None = None
    life_s: float | None = None
    stress_mpa: float | None = None
    inert_strength_mpa: float | None = None
    b_mpa2_s: float | None = None
    climate: ServiceClimate = ServiceClimate()  # noqa: RUF009
    fiber: str | None = None
    model: _Model | None = None
    test_rate_mpa_s: float | None = None
    n: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in (None, *_INPUTS_OF_KIND):
            raise BadInput(Input("kind"), f": {self.kind!r} is none of {', '.join(_INPUTS_OF_KIND)}.")
        require_above_zero(
            **{name: each for name, each in vars(self).items() if isinstance(each, int | float)}
        )

    def require_kind(self, kind: str, source: str) -> None:
        """Refuses an input that is for another kind of data."""
        given = {
            "for": self.life_s,
            "stress": self.stress_mpa,
            "inert-strength": self.inert_strength_mpa,
            "b": self.b_mpa2_s,
            "temperature": self.climate.temperature_c,
            "humidity": self.climate.humidity_percent,
            "fiber": self.fiber,
            "model": self.model,
            "test-rate": self.test_rate_mpa_s,
            "n": self.n,
        }
        for other, names in _INPUTS_OF_KIND.items():
            for name in names:
                if given[name] is not None and name not in _INPUTS_OF_KIND[kind]:
                    raise BadInput(
                        Input(name), f" is for {other} data, and {source} holds {kind} data. Leave it out."
                    )


def answer(source: str, hints: FileHints, selection: Selection, asked: FatigueQuestion) -> FatigueResult:
    """Reads the source, and fits it."""
    kind = kind_of(source, hints, asked.kind)
    if kind:
        asked.require_kind(kind, source)
    if kind == "break-rate":
        return _from_break_rates(Path(source), hints, selection, asked)
    tests = _in_climate(read_tests(source, hints, selection, kind), asked.climate)
    asked.require_kind(tests.kind, source)
    wanted = StaticQuestion(asked.life_s or DEFAULT_LIFE_S, asked.stress_mpa, asked.inert_strength_mpa)
    return fatigue_answer(fit_climates(tests, asked.b_mpa2_s), wanted)


def _in_climate(tests: FatigueTests, climate: ServiceClimate) -> FatigueTests:
    for name, flag in (("temperature_c", "temperature"), ("humidity_percent", "humidity")):
        if (value := getattr(climate, name)) is not None:
            if not np.isnan(stated := getattr(tests, name)).any():
                raise BadInput(Input(flag), f" cannot apply, because each test has its {flag}. Leave it out.")
            tests = replace(tests, **{name: np.nan_to_num(stated, nan=value)})
    return tests


def _from_break_rates(
    path: Path, hints: FileHints, selection: Selection, asked: FatigueQuestion
) -> FatigueResult:
    if asked.fiber is None or asked.n is None:
        raise BadInput(
            "B from break rates needs the fiber's strengths and n, as in ",
            Input("fiber", "llt.sqlite"),
            " ",
            Input("n", "20"),
            ".",
        )
    is_saved = saved_text(asked.fiber) is not None
    options = FitOptions(
        asked.model or (None if is_saved else "weibull"),
        given=GivenConditions(test_rate_mpa_s=asked.test_rate_mpa_s),
        growth=GrowthConstants(asked.n),
    )
    of_the_fiber = FileHints(gauge_m=None if is_saved else hints.gauge_m, note=hints.note, show=hints.show)
    flaws = DataSource(asked.fiber, selection, of_the_fiber, options).flaws()
    return break_counts_answer(read_break_counts(path, hints), flaws, options.growth.law.n)


def fatigue(
    source: Source,
    *,
    kind: str | None = None,
    life_s: float | None = None,
    stress_mpa: float | None = None,
    inert_strength_mpa: float | None = None,
    b_mpa2_s: float | None = None,
    temperature_c: float | None = None,
    humidity_percent: float | None = None,
    fiber: Source | None = None,
    model: _Model | None = None,
    test_rate_mpa_s: float | None = None,
    n: float | None = None,
    **keywords: Unpack[SourceKeywords],
) -> FatigueResult:
    """Finds n and B from fatigue tests, as `llt fatigue` does. Each climate is fitted separately.

    Args:
        source: A store's path or URL, or a file of tests.
        kind: "static", "dynamic" or "break-rate". By default, as the data show.
        life_s: The life for which the allowed stress is given, in seconds. By default, 25 years.
        stress_mpa: For static data: also gives the life at this stress, in MPa.
        inert_strength_mpa: For static data: the inert strength of the specimens, in MPa. With it, B is found.
        b_mpa2_s: For dynamic data: fixes B, in MPa²·s.
        temperature_c: The temperature of tests that record none, in °C.
        humidity_percent: The relative humidity of tests that record none, in %.
        fiber: For break rates: the source of that fiber's measured strengths.
        model: The model for those strengths. By default, "weibull".
        test_rate_mpa_s: Their loading rate in MPa/s, if they record none.
        n: For break rates: the fatigue exponent.
        **keywords: Which tests count, and how to read a file. See `SourceKeywords`.

    Example:
        >>> from pathlib import Path
        >>> rows = ["2000,900000", "2000,1100000", "4000,0.9", "4000,1.1"]
        >>> _ = Path("static.csv").write_text("\\n".join(["stress_mpa,time_s", *rows]))
        >>> round(tester.fatigue("static.csv").n, 1)
        19.9
    """
    climate = built(ServiceClimate, temperature_c=temperature_c, humidity_percent=humidity_percent)
    strengths = None if fiber is None else os.fspath(fiber)
    asked = FatigueQuestion(
        kind, life_s, stress_mpa, inert_strength_mpa, b_mpa2_s, climate, strengths, model, test_rate_mpa_s, n
    )
    refuse_unknown(keywords, SourceKeywords)
    return answered(keywords, lambda hints, selection: answer(os.fspath(source), hints, selection, asked))
