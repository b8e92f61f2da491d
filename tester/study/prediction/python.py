"""Predictions from Python: `tester.predict`, `safe_stress`, `risk` and the designs."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, Unpack

from tester.messages import Input
from tester.settings.climate import ServiceClimate
from tester.settings.report import BEND_RADII_MM
from tester.settings.route import Route, read_route, route_of
from tester.settings.service import (
    DEFAULT_LIFE_S,
    ServiceStage,
    parse_load,
    parse_step,
    read_history,
)
from tester.settings.shipped import shipped_or_own
from tester.settings.toml_file import built, validated
from tester.study.keywords import FitKeywords, Source, among, answered, fit_options_of, refuse_unknown
from tester.study.prediction.answer import Answer
from tester.study.prediction.bends import BendsQuestion
from tester.study.prediction.flaws import DataSource, Flaws
from tester.study.prediction.growth import GrowthOptions
from tester.study.prediction.in_service import history_in
from tester.study.prediction.proof_levels import REEL_LENGTH_M, ProofLevelsQuestion
from tester.study.prediction.risk import DEFAULT_PROBABILITY, RiskQuestion
from tester.study.prediction.route_answer import RouteQuestion
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.prediction.saved_fatigue import parse_fatigue, read_fatigue
from tester.study.prediction.short_term import ShortTermQuestion
from tester.study.result import Result

Step = str | Mapping[str, Any] | ServiceStage
"""One stage: text such as "90MPa:25yr", or the keys of a history file, {"stress": "90 MPa", "time": "25 yr"}.
"""


class Question(Protocol):
    """Anything that can be asked of a fiber's flaws."""

    def answer(self, flaws: Flaws) -> Answer: ...


class PredictionKeywords(FitKeywords, total=False):
    """The keywords that every prediction takes, beside those of `FitKeywords`."""

    least_slope: float
    """The bounds allow for unseen flaws with this Weibull slope or more. By default 1."""
    cautious: bool
    """Predicts for a poor lot, in place of the average lot."""


class LifeKeywords(PredictionKeywords, total=False):
    """The keywords that a prediction over time takes, beside those of `PredictionKeywords`."""

    fatigue: Source | Result
    """The result of `tester.fatigue`, or a file with its JSON. It gives n and B."""
    test_point: tuple[float, float]
    """The stress in MPa and the time in seconds at which the four laws agree."""
    law: str
    """"power", "exponential", "quadratic" or "linear-exponential". By default, the most severe."""
    acceleration: float
    """How many times faster cracks grow in service than in the lab."""
    temperature_c: float
    """The temperature in service, in °C. It needs an activation energy."""
    humidity_percent: float
    """The relative humidity in service, in %."""
    activation_energy_kj_mol: float
    """The activation energy of crack growth, in kJ/mol."""


def predict(
    source: Source,
    *,
    length_m: float | None = None,
    stress_mpa: float | None = None,
    probability: float | None = None,
    bend_radius_mm: float | None = None,
    gap_mm: float | None = None,
    mean: bool = False,
    bend: bool = False,
    two_point: bool = False,
    tension_mpa: float | None = None,
    diameter_um: float | None = None,
    coating_diameter_um: float | None = None,
    **keywords: Unpack[PredictionKeywords],
) -> Answer:
    """Predicts strength under a load of about one second, as `llt predict` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        length_m: The length under stress, in metres.
        stress_mpa: Asks for the failure probability at this stress, in MPa.
        probability: Asks for the stress at this failure probability.
        bend_radius_mm: Asks for the probability in a bend of this radius, in mm.
        gap_mm: Asks for the probability in a two-point bend this wide, in mm.
        mean: Asks for the mean strength.
        bend: The length is bent, and the stress is the bend's peak.
        two_point: The fiber is one loop between two plates.
        tension_mpa: A tension on top of a bend, in MPa.
        diameter_um: The diameter of the glass in service, in µm. By default, as tested.
        coating_diameter_um: The diameter of the coating in a two-point bend, in µm. By default 245.
        **keywords: See `PredictionKeywords`.

    Example:
        >>> answer = tester.predict("tests.db", length_m=1000, stress_mpa=700)
        >>> print(f"at most {answer.value:.1g}")
        at most 0.04
    """
    question = ShortTermQuestion(
        length_m,
        stress_mpa,
        probability,
        bend_radius_mm,
        gap_mm,
        mean,
        bend,
        two_point,
        tension_mpa,
        diameter_um,
        coating_diameter_um,
    )
    refuse_unknown(keywords, PredictionKeywords)
    return ask(source, question, keywords)


def safe_stress(
    source: Source,
    *,
    length_m: float,
    probability: float,
    life_s: float,
    diameter_um: float | None = None,
    ageing: float = 0.0,
    life_at: str | None = None,
    **keywords: Unpack[LifeKeywords],
) -> Answer:
    """Finds the stress that a length can withstand for its life, as `llt life safe-stress` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        length_m: The length in service, in metres.
        probability: The accepted probability of a break in that length.
        life_s: The life, in seconds.
        diameter_um: The diameter of the glass in service, in µm. By default, as tested.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.
        life_at: Also asks for the life under this load, such as "100MPa" or "30mm".
        **keywords: See `LifeKeywords`. One of `n` and `fatigue` is needed.

    Example:
        >>> answer = tester.safe_stress("tests.db", length_m=1000, probability=1e-5, life_s=1.26e9, n=20)
        >>> answer.headline.rests_on[0], answer.by_count
        ('proof-test', None)
    """
    load = None if life_at is None else parse_load(life_at, Input("life-at"))
    question = SafeStressQuestion(
        length_m, probability, life_s, climate_of(keywords), diameter_um, ageing, load
    )
    return ask(source, question, keywords)


def risk(
    source: Source,
    *,
    length_m: float,
    steps: Step | Sequence[Step] = (),
    history: Source | None = None,
    stress_mpa: float | None = None,
    bend_radius_mm: float | None = None,
    life_s: float | None = None,
    probability: float | None = None,
    diameter_um: float | None = None,
    ageing: float = 0.0,
    life_at: str | None = None,
    allowed_for_s: float | None = None,
    **keywords: Unpack[LifeKeywords],
) -> Answer:
    """Finds the probability that a history of stress breaks the fiber, as `llt life risk` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        length_m: The length in service, in metres.
        steps: The stages in their order, such as ["200kpsi:10s", "35kpsi:40yr"].
        history: A TOML file of stages, which come before `steps`.
        stress_mpa: In place of stages, one tension for the life, in MPa.
        bend_radius_mm: In place of stages, one bend for the life, in mm.
        life_s: That life, in seconds. By default 25 years.
        probability: A target for the failure probability. The answer then says whether it is met.
        diameter_um: The diameter of the glass in service, in µm. By default, as tested.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.
        life_at: Also asks for the life afterwards under this load, such as "100MPa".
        allowed_for_s: Also asks for the stress that is allowed afterwards, for a life in seconds.
        **keywords: See `LifeKeywords`. One of `n` and `fatigue` is needed.

    Example:
        >>> answer = tester.risk("tests.db", length_m=100e3, steps=["60MPa:25yr"], n=20, probability=1e-3)
        >>> answer.to_dict()["verdict"]
        'rests on the proof test'
    """
    listed = [steps] if isinstance(steps, str | Mapping | ServiceStage) else steps
    stages = [*(read_history(Path(history)) if history else ()), *map(_stage, listed)]
    given = {
        "stress_mpa": stress_mpa,
        "bend_radius_mm": bend_radius_mm,
        "life_s": life_s,
        "diameter_um": diameter_um,
    }
    service = history_in(climate_of(keywords), stages, length_m=length_m, **given)
    load = None if life_at is None else parse_load(life_at, Input("life-at"))
    return ask(source, RiskQuestion(service, probability, ageing, load, allowed_for_s), keywords)


def route(
    source: Source, route: Source | Mapping[str, Any] | Route, **keywords: Unpack[LifeKeywords]
) -> Answer:
    """Finds the breaks of a route and of each of its elements, as `llt life route` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        route: A TOML file of elements, the name of our example, or a dictionary with the file's keys.
        **keywords: See `LifeKeywords`. One of `n` and `fatigue` is needed.

    Example:
        >>> span = {"name": "span", "length": "4 km", "count": 12, "stress": "70 MPa"}
        >>> tray = {"name": "tray", "length": "3 m", "count": 26, "bend_radius": "15 mm"}
        >>> answer = tester.route("tests.db", {"element": [span, tray]}, n=20)
        >>> [element["name"] for element in answer.rows]
        ['tray', 'span']
    """
    if not isinstance(route, Route):
        route = (
            route_of(dict(route), "route")
            if isinstance(route, Mapping)
            else read_route(shipped_or_own("routes", os.fspath(route)))
        )
    question = RouteQuestion(route.in_climate(climate_of(keywords)))
    return from_source(source, lambda data: question.answer(data.chooser()), keywords)


def bends(
    source: Source,
    *,
    length_m: float | None = None,
    turns: float | None = None,
    life_s: float = DEFAULT_LIFE_S,
    probability: float = DEFAULT_PROBABILITY,
    radii_mm: Sequence[float] = BEND_RADII_MM,
    tension_mpa: float = 0.0,
    diameter_um: float | None = None,
    ageing: float = 0.0,
    **keywords: Unpack[LifeKeywords],
) -> Answer:
    """Finds the least bend radius, with a table of failure probability by radius, as `llt life bends` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        length_m: The length that is bent, in metres.
        turns: In place of a length, the number of turns. By default, one.
        life_s: The life, in seconds. By default 25 years.
        probability: The accepted probability of a break.
        radii_mm: The bend radii of the table, in mm.
        tension_mpa: A tension on top of the bend, in MPa.
        diameter_um: The diameter of the glass in service, in µm. By default, as tested.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.
        **keywords: See `LifeKeywords`. One of `n` and `fatigue` is needed.

    Example:
        >>> answer = tester.bends("tests.db", turns=10, radii_mm=[15, 30], n=20)
        >>> [row["verdict"].value for row in answer.rows]
        ['not yet shown', 'depends on the law']
    """
    question = BendsQuestion(
        length_m,
        turns,
        life_s,
        probability,
        tuple(radii_mm),
        tension_mpa,
        diameter_um,
        climate_of(keywords),
        ageing,
    )
    return ask(source, question, keywords)


def proof_levels(
    source: Source,
    *,
    length_m: float,
    probability: float,
    life_s: float,
    levels_mpa: Sequence[float] = (),
    reel_length_m: float = REEL_LENGTH_M,
    diameter_um: float | None = None,
    ageing: float = 0.0,
    **keywords: Unpack[LifeKeywords],
) -> Answer:
    """Compares proof levels by their breaks, yield and allowed stress, as `llt life proof-levels` does.

    Args:
        source: A store's path or URL, a file of results, or a saved fit.
        length_m: The length in service, in metres.
        probability: The accepted probability of a break in that length.
        life_s: The life, in seconds.
        levels_mpa: The proof stresses, in MPa. By default today's, and up to twice that.
        reel_length_m: The length of a reel in metres, for the yield.
        diameter_um: The diameter of the glass in service, in µm. By default, as tested.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.
        **keywords: See `LifeKeywords`. One of `n` and `fatigue` is needed.

    Example:
        >>> answer = tester.proof_levels("tests.db", length_m=1e5, probability=1e-5, life_s=7.9e8, n=20)
        >>> [round(level["proof_stress_mpa"]) for level in answer.rows]
        [350, 438, 525, 700]
    """
    target = SafeStressQuestion(length_m, probability, life_s, climate_of(keywords), diameter_um, ageing)
    return ask(source, ProofLevelsQuestion(target, tuple(levels_mpa), reel_length_m), keywords)


def ask(source: Source, question: Question, keywords: Mapping[str, Any]) -> Answer:
    """Answers a question from a source, with the keywords of `LifeKeywords`."""
    return from_source(source, lambda data: question.answer(data.flaws()), keywords)


def from_source(
    source: Source, answer: Callable[[DataSource], Answer], keywords: Mapping[str, Any]
) -> Answer:
    """Calls `answer` with the source and its keywords, and logs the warnings."""
    refuse_unknown(keywords, LifeKeywords)
    fatigue = keywords.get("fatigue")
    if fatigue is not None:
        fatigue = (
            parse_fatigue(json.dumps(fatigue.to_dict()), "this result")
            if isinstance(fatigue, Result)
            else read_fatigue(os.fspath(fatigue))
        )
    options = fit_options_of(keywords)
    growth = GrowthOptions(fatigue, keywords.get("test_point"), law=keywords.get("law"))
    return answered(
        keywords,
        lambda hints, selection: answer(DataSource(os.fspath(source), selection, hints, options, growth)),
    )


def climate_of(keywords: Mapping[str, Any]) -> ServiceClimate:
    """The climate in service that the keywords give."""
    return built(ServiceClimate, **among(keywords, ServiceClimate.model_fields))


def _stage(step: Step) -> ServiceStage:
    if isinstance(step, str):
        return parse_step(step, Input("steps"))
    return step if isinstance(step, ServiceStage) else validated(ServiceStage, dict(step), "steps")
