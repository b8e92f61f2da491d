"""The result of a prediction: its two opening figures, their assumptions, and the details."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analysis import ProofTest
from analysis.strength.prediction_bounds import SourceOfUncertainty
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input
from tester.study import wording
from tester.study.blocks import Block, TextTable, as_text
from tester.study.prediction.details import Details
from tester.study.prediction.flaws import Flaws
from tester.study.result import Result, csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAST_STRESS_MPA = 5.0
"""No lower stress is given as an answer. A loose coil of fiber on a table is under about this stress."""
_NARROW = 0.02
"""If the bound is within this share of the estimate, the answer names no source of uncertainty."""
_NOT_CURED_BY_KILOMETRES = (SourceOfUncertainty.FATIGUE, SourceOfUncertainty.LOTS)


@dataclass(frozen=True)
class Headline:
    """The two figures that open an answer: a stress, a radius, a life or a probability."""

    key: str
    """The figure's name in JSON, with its unit."""
    value: float | None
    """The 95 % confidence bound to design to. None if no value meets the target."""
    by_count: float | None
    """The same figure from the counts alone. None if they cannot show any."""
    conditions: tuple[str, ...]
    """What `value` assumes, in words."""
    rests_on: tuple[str, ...]
    """The same as keys: any of "proof-test", "independent-flaws", "least-slope", "model" and "crack-growth".
    """
    bounded: bool
    """False if `value` is only a best estimate, and not a confidence bound."""
    law: str | None = None
    """The law of crack growth that sets `value`. None for a brief load."""

    @classmethod
    def of(
        cls,
        flaws: Flaws,
        key: str,
        by_model: float,
        by_count: float | None,
        growth: Sequence[str] = (),
        law: str | None = None,
    ) -> "Headline":
        """Builds the headline from the model's bound and the bound by count. With damage, the worse one is
        used.

        `growth` holds the assumptions on crack growth, in words.
        """
        value: float | None = by_model
        if flaws.damage:
            figures = [*[by_model] * (flaws.bounds is not None), *([] if by_count is None else [by_count])]
            value = (max if key == "probability" else min)(figures, default=None)
        if key.endswith("_mpa"):
            value, by_count = (
                each if each and each >= LEAST_STRESS_MPA else None for each in (value, by_count)
            )
        rests_on = (
            *["proof-test"] * (flaws.screen is not None),
            *["independent-flaws", "model" if flaws.least_slope is None else "least-slope"]
            * (not flaws.damage),
            *["crack-growth"] * (law is not None),
        )
        bounded = flaws.bounds is not None or bool(flaws.damage and flaws.seen)
        return cls(key, value, by_count, (*conditions_of(flaws), *growth), rests_on, bounded, law)

    def as_json(self) -> dict[str, Any]:
        named = {name: value for name, value in vars(self).items() if name != "conditions"}
        return named | {"condition": wording.all_of(self.conditions)}


@dataclass(frozen=True)
class Width:
    """How far the confidence bound lies from the best estimate, and which sources of uncertainty put it
    there.
    """

    shares: dict[SourceOfUncertainty, float]
    """Each source's share of that distance, in logarithms. Empty if the two are almost equal."""
    size: float
    """The logarithm of the ratio between the two."""

    @classmethod
    def of(cls, estimate: float, steps: Mapping[SourceOfUncertainty, float], sign: int) -> "Width":
        """Splits the distance by source. `steps` holds the bound after each source is added.

        `sign` is 1 if a higher figure is worse, and −1 if a lower one is.
        """

        def level(value: float) -> float:
            return sign * math.log(min(max(value, wording.LEAST_PROBABILITY), 1e300))

        reached, gains = level(estimate), {}
        for source, bound in steps.items():
            gains[source] = max(level(bound) - reached, 0.0)
            reached += gains[source]
        whole = sum(gains.values())
        return cls({source: gain / whole for source, gain in gains.items() if whole > _NARROW}, whole)

    @property
    def more_km_would_help(self) -> bool:
        return (
            sum(share for each, share in self.shares.items() if each not in _NOT_CURED_BY_KILOMETRES) >= 0.5
        )

    def advice(self, uncertain: Sequence[str]) -> str:
        """One sentence on what would narrow the bound. `uncertain` holds "n", "B" or both."""
        if not self.shares:
            return "More kilometres would hardly change the first figure."
        if self.more_km_would_help:
            return "More kilometres would improve the first figure."
        if (
            max(_NOT_CURED_BY_KILOMETRES, key=lambda each: self.shares.get(each, 0))
            is SourceOfUncertainty.LOTS
        ):
            return "Most of the uncertainty comes from the scatter between lots: ask about one lot."
        names, them = " and ".join(uncertain), "it" if len(uncertain) == 1 else "them"
        return f"Most of the uncertainty comes from {names}: measure {them} to improve the answer."


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer(Result):
    """The result of a prediction. It prints in one screen, and `details()` has the rest."""

    title: str
    headline: Headline
    opening: tuple[tuple[str, str], ...]
    """The headline in words: a label and a figure for each line."""
    notes: tuple[Block, ...]
    """The rest of the short answer."""
    more: tuple[Block, ...]
    """The details."""
    data: Mapping[str, Any]
    """The JSON, without the headline."""
    draw: Callable[[], "Figure"] | None = field(default=None, compare=False)
    rows: Sequence[Mapping[str, Any]] = ()
    """Its table, if it has one: a route's elements, the radii, or the proof levels."""
    advice: str = ""
    """A last line for the engineer alone, where a customer's report prints the notes."""
    detailed: bool = False
    """Whether the text includes the details."""

    @property
    def value(self) -> float | None:
        """The figure to design to: a stress in MPa, or a probability. None if nothing meets the target."""
        return self.headline.value

    @property
    def by_count(self) -> float | None:
        """The same figure from the counts alone. None if they cannot show any."""
        return self.headline.by_count

    def figures(self) -> dict[str, Any]:
        return {"design_to": self.headline.as_json(), **self.data}

    def blocks(self) -> list[Block]:
        opening = TextTable(self.opening, numbers=False)
        said = [*self.notes, *filter(None, [self.advice])]
        return [self.title, "", opening, *said, *(("", *self.more) if self.detailed else ())]

    def detail_blocks(self) -> Sequence[Block]:
        return self.more

    def details(self) -> str:
        """The details as text: every figure under each law, with its bounds."""
        return as_text(self.more)

    def to_csv(self) -> str:
        """Its table as CSV. A pair of bounds takes two columns."""
        return csv_text(self.rows) if self.rows else super().to_csv()

    def plot(self) -> "Figure":
        if self.draw is None:
            raise CouldNotDo("This answer has no plot.")
        return self.draw()

    @classmethod
    def of(
        cls,
        title: str,
        headline: Headline,
        opening: Sequence[tuple[str, str]],
        notes: Sequence[Block],
        details: Details,
        draw: Callable[[], "Figure"] | None = None,
    ) -> "Answer":
        """Builds an answer. Empty notes and repeated warnings are dropped."""
        return cls(
            title=title,
            headline=headline,
            opening=tuple(opening),
            notes=tuple(filter(None, notes)),
            more=tuple(details.blocks),
            data=details.data,
            warnings=tuple(dict.fromkeys(details.warnings)),
            draw=draw,
        )


def check_probability(probability: float | None) -> None:
    """Refuses a target that is not a probability. None stands for no target."""
    if probability is not None and not 0 < probability < 1:
        raise BadInput(Input("probability"), f": must lie between 0 and 1, not {probability:g}.")


def conditions_of(flaws: Flaws) -> list[str]:
    """What the first figure assumes about the flaws, in words."""
    if flaws.damage:
        return ["the fiber in service is damaged no more than the fiber tested"]
    said = [f"the {flaws.model.kind.replace('weibull', 'Weibull')} model is right"]
    if flaws.least_slope is not None:
        said = [f"no kind of flaw has a Weibull slope below {flaws.least_slope:.2g}"]
    if isinstance(flaws.screen, ProofTest):
        return ["no flaw arose after the proof test", *said]
    return (
        [f"no flaw lies below {wording.stress_text(flaws.screen.floor_mpa)}", *said] if flaws.screen else said
    )
