"""The result of a comparison, and its words."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from analysis import Fit, Sample
from analysis.arrays import Bounds
from analysis.strength.lots import DIFFER_BELOW
from tester.study.blocks import Block, TextTable
from tester.study.result import Result
from tester.study.strength.observations import LONG_GAUGE_M
from tester.study.wording import figure, length_text, p_text, range_text, stress_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class GroupFigures:
    """One group of a comparison. A figure that its tests cannot give is None, or NaN for the ratio."""

    name: str
    tests: int
    breaks: int
    flaws: int
    """The breaks that the comparison counts: on the steady ramp, and at or below its stress."""
    tested_km: float
    replicates: int
    gauge_length_m: float
    """The gauge length of most of its tests. The scale and the strengths are for this length."""
    median_mpa: float | None
    strength_15_mpa: float | None
    """The stress at which 15 % of the lengths have broken."""
    flaw_ratio: float
    """Its flaws per km over the baseline's."""
    flaw_ratio_bounds: Bounds
    sample: Sample = field(repr=False, compare=False)
    fit: Fit | None = field(repr=False, compare=False)

    @property
    def shape(self) -> float | None:
        return self.fit.shape if self.fit else None

    @property
    def scale_mpa(self) -> float | None:
        return self.fit.scale_mpa if self.fit else None

    def as_json(self) -> dict[str, Any]:
        return json_with_fit(vars(self), self.fit)


def json_with_fit(fields: dict[str, Any], fit: Fit | None) -> dict[str, Any]:
    """A group's or a cause's fields, with its fit's figures in place of the fit and the sample."""
    plain = {key: value for key, value in fields.items() if key not in ("sample", "fit")}
    fitted = ("shape", "shape_bounds", "scale_mpa", "scale_bounds_mpa")
    return plain | {key: fit and getattr(fit, key) for key in fitted}


@dataclass(frozen=True)
class MoreTesting:
    """The flaw ratio that these tests would detect four times in five, and the tests needed for a smaller
    one.
    """

    detectable_ratio: float
    ratio: float
    km: float
    """The fiber to add in all, to detect `ratio`. It is shared among the groups as it is now."""
    tests: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Result):
    """Whether groups of tests differ in their flaws. `tester.compare` returns it."""

    by: str
    baseline: str
    stress_mpa: float | None
    groups: tuple[GroupFigures, ...]
    p_value: float
    log_rank_p_value: float
    """The p-value of the log-rank test alone, which takes the lots within a group to be alike."""
    replicate: str | None
    """What the groups' replicates are: "lot", "reel" or None."""
    scatter: float | None
    """The standard deviation of the replicates' flaw rates over their mean."""
    outlier: str | None
    """A replicate that is far worse than the rest of its group."""
    more_testing: MoreTesting | None
    """None if the groups differ, or if there is no break to plan from."""
    simulated: bool

    @property
    def differ(self) -> bool:
        return self.p_value < DIFFER_BELOW

    def figures(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict(),
            "differ": self.differ,
            **self.own_fields(),
            "groups": [each.as_json() for each in self.groups],
            "more_testing": self.more_testing and asdict(self.more_testing),
        }

    def blocks(self) -> list[Block]:
        return [self.verdict(), "", self._table(), " ".join(self._notes())]

    def plot(self) -> "Figure":
        from tester.study.plots.comparison import comparison_plot

        return comparison_plot(self)

    def verdict(self) -> str:
        """The answer in one sentence."""
        base = next(each for each in self.groups if each.name == self.baseline)
        others = [each for each in self.groups if each is not base and not math.isnan(each.flaw_ratio)]
        if not others and self.differ:
            return (
                f"The groups differ ({p_text(self.p_value)}), but the tests of {self._named(base)} stop at "
                "too low a stress to be the baseline."
            )
        if not others:
            where = self._range or " at a stress that two groups reached"
            return f"No difference is shown, since no length broke{where}."
        return self._difference(base, others) if self.differ else self._no_difference(base, others)

    def _difference(self, base: GroupFigures, others: list[GroupFigures]) -> str:
        sure = [each for each in others if not each.flaw_ratio_bounds[0] <= 1 <= each.flaw_ratio_bounds[1]]
        weak, strong = max(sure or others, key=lambda each: each.flaw_ratio), base
        ratio, (low, high) = weak.flaw_ratio, weak.flaw_ratio_bounds
        if ratio < 1:
            weak, strong = base, min(sure or others, key=lambda each: each.flaw_ratio)
            ratio, high, low = (
                1 / x if x else math.inf for x in (strong.flaw_ratio, *strong.flaw_ratio_bounds)
            )
        if math.isinf(ratio):
            amount, bounds = f"at least {_times(low)}", "with 95 % confidence"
        else:
            amount, bounds = _times(ratio), f"95 % bounds {range_text((low, high), _number)}"
        flaws = f"{amount} as many flaws{self._range}"
        if weak.median_mpa and strong.median_mpa and weak.gauge_length_m == strong.gauge_length_m:
            medians = (
                f", and a median strength of {weak.median_mpa:.4g} against {stress_text(strong.median_mpa)}"
            )
        else:
            medians = ""
        if len(self.groups) == 2:
            said = f"{self._named(weak)} is weaker than {self._named(strong)}: it has {flaws}"
            return f"{said[0].upper()}{said[1:]} ({bounds}; {p_text(self.p_value)}){medians}."
        return (
            f"The {len(self.groups):,} groups differ ({p_text(self.p_value)}): {self._named(weak)} has "
            f"{flaws} as {self._named(strong)} ({bounds}){medians}."
        )

    def _no_difference(self, base: GroupFigures, others: list[GroupFigures]) -> str:
        low = min(each.flaw_ratio_bounds[0] for each in others)
        high = max(each.flaw_ratio_bounds[1] for each in others)
        who = self._named(others[0]) if len(self.groups) == 2 else "a group"
        amount = f"from {_number(low)} to {_times(high)}" if high < math.inf else "many times"
        said = (
            f"No difference is shown ({p_text(self.p_value)}), but {who} could still have {amount} as many "
            f"flaws{self._range} as {self._named(base)}"
        )
        if not (more := self.more_testing):
            return f"{said}."
        long_lengths = base.gauge_length_m >= LONG_GAUGE_M and base.breaks < base.tests
        effort = f"{figure(more.km, 2)} km more" if long_lengths else f"{figure(more.tests, 2)} more tests"
        new = f" from new {self.replicate}s" if self.replicate else ""
        return f"{said}. To detect a ratio of {more.ratio:g}, it takes about {effort}{new}."

    @property
    def _range(self) -> str:
        return f" at or below {stress_text(self.stress_mpa)}" if self.stress_mpa else ""

    def _named(self, group: GroupFigures) -> str:
        return f"{self.by.replace('-', ' ')} {f'“{group.name}”' if ' ' in group.name else group.name}"

    def _table(self) -> TextTable:
        gauges = {each.gauge_length_m for each in self.groups}
        columns: dict[str, list[str]] = {
            self.by: [each.name for each in self.groups],
            f"{self.replicate}s": [str(each.replicates) if self.replicate else "" for each in self.groups],
            "gauge": [length_text(each.gauge_length_m) if len(gauges) > 1 else "" for each in self.groups],
            "tests": [f"{each.tests:,}" for each in self.groups],
            "breaks": [f"{each.breaks:,}" for each in self.groups],
            "counted": [f"{each.flaws:,}" for each in self.groups],
            "slope": [_cell(each.shape, 3) for each in self.groups],
            "scale MPa": [_cell(each.scale_mpa) for each in self.groups],
            "median MPa": [_cell(each.median_mpa) for each in self.groups],
            "15 % MPa": [_cell(each.strength_15_mpa) for each in self.groups],
            "flaw ratio": [_cell(each.flaw_ratio, 3) for each in self.groups],
            "95 % bounds": [
                "baseline" if each.name == self.baseline else range_text(each.flaw_ratio_bounds, _number)
                for each in self.groups
            ],
        }
        if columns["counted"] == columns["breaks"]:
            del columns["counted"]
        return TextTable(
            [*zip(*([heading, *cells] for heading, cells in columns.items() if any(cells)), strict=True)]
        )

    def _notes(self) -> list[str]:
        gauges = {each.gauge_length_m for each in self.groups}
        length = length_text(min(gauges)) if len(gauges) == 1 else "its own gauge"
        notes = [f"Each group has its own Weibull fit, and its strengths are for {length}."]
        if any(each.flaws < each.breaks for each in self.groups):
            notes.append(f"The ratio counts the breaks{self._range} that came while the load rose steadily.")
        if self.scatter is not None:
            amount = f"by {100 * self.scatter:.0f} %" if self.scatter else "no more than chance explains"
            notes.append(
                f"Within a group, the {self.replicate}s' flaw rates scatter {amount}. The p-value and the "
                "bounds allow for such scatter; "
                f"the log-rank test alone gives {p_text(self.log_rank_p_value)}."
            )
        elif self.by not in ("lot", "reel"):
            notes.append("No group has several lots or reels, so scatter between those is not allowed for.")
        if self.outlier:
            notes.append(
                f"{(self.replicate or '').capitalize()} {self.outlier} is far worse than the rest of its "
                "group, so a difference must hold without it too."
            )
        if len(self.groups) > 2:
            notes.append("The p-value and the bounds allow for the number of groups.")
        return [*notes, "These tests are simulated."] if self.simulated else notes


def _number(ratio: float) -> str:
    return figure(ratio, 3)


def _times(ratio: float) -> str:
    return f"{_number(ratio)} times"


def _cell(value: float | None, digits: int = 4) -> str:
    return "" if value is None or math.isnan(value) else figure(value, digits)
