"""`llt causes` and `tester.causes`: the causes of breaks, worst first, and what removing each would gain."""

import contextlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis import Fit, NoEstimate, PowerLaw, Sample
from analysis.arrays import Bounds, Floats
from analysis.strength.causes import FlawRate, flaws_by_cause
from analysis.strength.model_free import count_bounds
from tester.errors import CouldNotDo
from tester.messages import Input, Remedy
from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.settings.fatigue import TYPICAL_B_MPA2_S, TYPICAL_N
from tester.study.blocks import Block, TextTable
from tester.study.comparison.compare import NEAR_THE_TOP, about_the_tests, require_reached, usual_gauge_m
from tester.study.comparison.result import json_with_fit
from tester.study.result import Result
from tester.study.strength.conditions import pooling_warnings
from tester.study.strength.observations import observe
from tester.study.wording import counted, figure, length_text, range_text, rough, stress_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_FOR_A_LINE = 3
"""Two breaks give a Weibull slope, but it may be off by a factor of ten."""


@dataclass(frozen=True)
class Cause:
    """The breaks with one label. Flaws are those at or below the stress of the ranking."""

    name: str
    breaks: int
    """All of its breaks, at any stress."""
    flaws: int
    flaws_per_km: float
    flaws_per_km_bounds: Bounds
    share: float
    """Its share of all the flaws per km, with the unlabelled ones."""
    flaws_per_km_without: float
    """What would be left if this cause were removed."""
    weakest_break_mpa: float
    weakest_break_without_mpa: float | None
    sample: Sample = field(repr=False, compare=False)
    """All the tests, with only this cause's breaks counted as breaks."""
    fit: Fit | None = field(repr=False, compare=False)

    def as_json(self) -> dict[str, Any]:
        return json_with_fit(vars(self), self.fit)


@dataclass(frozen=True, kw_only=True, repr=False)
class CauseRanking(Result):
    """The causes of breaks, ranked by their flaws per km. `tester.causes` returns it."""

    stress_mpa: float
    causes: tuple[Cause, ...]
    """The most flaws per km first."""
    unlabelled: Cause | None
    flaws_per_km: float
    """The flaws per km of all causes together."""
    tested_km: float
    gauge_length_m: float
    """The gauge length of most of the tests. Each cause's scale is for this length."""
    simulated: bool

    def figures(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict(),
            **self.own_fields(),
            "causes": [each.as_json() for each in self.causes],
            "unlabelled": self.unlabelled and self.unlabelled.as_json(),
        }

    def verdict(self) -> str:
        """The answer in one sentence."""
        worst, where = self.causes[0], f"at or below {stress_text(self.stress_mpa)}"
        if not worst.flaws:
            return f"No labelled break lies {where}."
        return (
            f"The worst cause is “{worst.name}”, with {100 * worst.share:.0f} % of the flaws {where}: "
            f"removing it would cut them from {rough(self.flaws_per_km)} to "
            f"{rough(worst.flaws_per_km_without)} per km."
        )

    @property
    def rows(self) -> list[Cause]:
        """The causes, and then the unlabelled breaks."""
        return [*self.causes, *filter(None, [self.unlabelled])]

    def blocks(self) -> list[Block]:
        headings = ["cause", "breaks", "flaws per km", "95 % bounds", "share", "left without it"]
        cells = [
            [
                each.name,
                f"{each.breaks:,}",
                rough(each.flaws_per_km),
                range_text(each.flaws_per_km_bounds),
                f"{100 * each.share:.0f} %",
                rough(each.flaws_per_km_without),
                figure(each.weakest_break_mpa),
                *((rough(each.fit.shape), figure(each.fit.scale_mpa)) if each.fit else ("", "")),
            ]
            for each in self.rows
        ]
        notes = (
            f"Flaws are counted at or below {stress_text(self.stress_mpa)}, in "
            f"{length_text(1000 * self.tested_km)} of {'simulated ' * self.simulated}tests. "
            f"A cause with {_FEWEST_FOR_A_LINE} or more breaks has its "
            f"own Weibull line, with the scale for {length_text(self.gauge_length_m)}."
        )
        table = TextTable([[*headings, "weakest MPa", "slope", "scale MPa"], *cells])
        return [self.verdict(), "", table, notes]

    def plot(self) -> "Figure":
        from tester.study.plots.causes import causes_plot

        return causes_plot(self)


def rank_causes(results: Results, stress_mpa: float | None = None) -> CauseRanking:
    """Ranks the causes of the labelled breaks. See `tester.causes`."""
    broken = results.select(results.having(Outcome.BREAK))
    labels = np.array([*results.mode_names, ""])[broken.mode]
    if not any(labels):
        raise CouldNotDo(
            "No break has a label for its cause. ",
            Remedy("Load the labels into the store", "correct", (Input("labels", "FILE"),)),
            ", or give a file a column named “mode”.",
        )
    seen = observe(results, PowerLaw(TYPICAL_N, TYPICAL_B_MPA2_S))
    sample, gauge_m = seen.sample, usual_gauge_m(seen.sample)
    counted_to_mpa = _counted_to_mpa(sample, stress_mpa)
    rates = flaws_by_cause(sample, counted_to_mpa)
    total_per_m = sum(each.per_m for each in rates.values())
    reached_m = float(sample.length_m.sum(where=sample.stress_mpa >= counted_to_mpa))
    none = FlawRate(0, 0.0, (0.0, float(count_bounds(0)[1]) / reached_m))
    on_ramp = np.flatnonzero(sample.broke)

    def cause(name: str) -> Cause:
        rate, own = rates.get(name, none), labels == name
        broke = np.zeros_like(sample.broke)
        broke[on_ramp] = sample.mode[on_ramp] == name
        alone, fit = sample.with_breaks(broke, labelled=False), None
        if alone.breaks >= _FEWEST_FOR_A_LINE:
            with contextlib.suppress(NoEstimate):
                fit = analysis.fit_weibull(alone, reference_length_m=gauge_m)
        return Cause(
            name=name or "(no label)",
            breaks=int(broken.count[own].sum()),
            flaws=rate.flaws,
            flaws_per_km=1000 * rate.per_m,
            flaws_per_km_bounds=(1000 * rate.bounds_per_m[0], 1000 * rate.bounds_per_m[1]),
            share=rate.per_m / total_per_m if total_per_m else 0.0,
            flaws_per_km_without=1000 * sum(each.per_m for other, each in rates.items() if other != name),
            weakest_break_mpa=float(broken.stress_mpa[own].min()),
            weakest_break_without_mpa=None if own.all() else float(broken.stress_mpa[~own].min()),
            sample=alone,
            fit=fit,
        )

    causes = map(cause, sorted(set(labels.tolist()) - {""}))
    unlabelled = None if all(labels) else cause("")
    warnings = [*about_the_tests(seen), *pooling_warnings(seen.results.batches_present())]
    if unlabelled:
        warnings.append(
            f"No label is given for {counted(unlabelled.breaks, 'break')} of {seen.breaks:,}, "
            "so each cause may have more flaws than is shown."
        )
    return CauseRanking(
        stress_mpa=stress_mpa or counted_to_mpa,
        causes=tuple(sorted(causes, key=lambda each: (-each.flaws_per_km, -each.breaks))),
        unlabelled=unlabelled,
        flaws_per_km=1000 * total_per_m,
        tested_km=seen.tested_m / 1000,
        gauge_length_m=gauge_m,
        simulated=seen.conditions.simulated,
        warnings=tuple(warnings),
    )


def _counted_to_mpa(sample: Sample, asked_mpa: float | None) -> float:
    """The stress up to which flaws are counted. By default, the one that half of the lengths withstood."""
    top_mpa = sample.highest_stress_mpa
    if asked_mpa is None:
        return min(float(f"{_median_mpa(*sample.exposure):.4g}"), top_mpa)
    require_reached(sample, asked_mpa)
    if 2 * sample.breaks < sample.tests:
        # The ramps end at slightly different stresses. Above most of them, one break would count for many.
        stress_mpa, length_m = sample.exposure
        top_mpa = min(top_mpa, _median_mpa(stress_mpa, length_m * (NEAR_THE_TOP * stress_mpa >= top_mpa)))
    return min(asked_mpa, top_mpa)


def _median_mpa(rising_mpa: Floats, length_m: Floats) -> float:
    return float(rising_mpa[np.searchsorted(np.cumsum(length_m), length_m.sum() / 2)])
