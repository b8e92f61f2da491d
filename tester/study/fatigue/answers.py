"""The result of `llt fatigue`: its text and its JSON, for each kind of data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.arrays import Bounds
from analysis.lifetime import Kinetics, convert
from analysis.lifetime.activation import LifeLine
from analysis.lifetime.b_from_breaks import BEstimate, fit_b
from analysis.lifetime.break_rate import Screening
from analysis.lifetime.dynamic_fatigue import DynamicFit
from analysis.lifetime.reel_scatter import TYPICAL_SCATTER, ReelScatter
from analysis.lifetime.static_fatigue import LawFit, StaticFit
from tester.errors import BadInput
from tester.messages import Input, Message
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.fatigue.fits import ClimateFit, Fits
from tester.study.fatigue.groups import levels
from tester.study.prediction.details import Details, Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import fiber_of
from tester.study.prediction.saved_fatigue import saved_json
from tester.study.prediction.words import add_assumptions
from tester.study.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LEVELS = 12
"""With more rates or stresses than these, their medians are left to the JSON."""
# The paper's name for each law's slope, and what turns it from MPa into its GPa.
_SLOPES = {
    "power": ("n", 1.0, ""),
    "exponential": ("n₂/S₀", 1e3, " /GPa"),
    "quadratic": ("n₃/S₀²", 1e6, " /GPa²"),
    "linear-exponential": ("n₄/S₀", 1e3, " /GPa"),
}


@dataclass(frozen=True)
class Wanted:
    """What is asked beside n: the stress allowed for a life, the life at a stress, and B."""

    life_s: float
    stress_mpa: float | None = None
    inert_strength_mpa: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class FatigueResult(Result):
    """n and B in the climate nearest to 23 °C. `to_dict()["climates"]` has every climate's."""

    details: Details
    fits: Fits | None = None
    """None for break rates."""
    life_s: float = 0.0

    @property
    def n(self) -> float:
        """The fatigue exponent."""
        return float(self.details.data["n"])

    @property
    def n_bounds(self) -> Bounds | None:
        """95 %. None for break rates, where n is given."""
        return self.fits.climates[0].fit.n_bounds if self.fits else None

    def figures(self) -> dict[str, Any]:
        return self.details.data

    def blocks(self) -> list[Block]:
        return self.details.blocks

    def plot(self) -> "Figure":
        from tester.study.plots.fatigue import fatigue_plot

        if self.fits is None:
            raise BadInput(Input("plot"), " is for static and dynamic data. Leave it out.")
        return fatigue_plot(self.fits, self.life_s)


def fatigue_answer(fits: Fits, wanted: Wanted) -> FatigueResult:
    """The first climate in full, and the others beside it."""
    every = [_in_one_climate(each, wanted) for each in fits.climates]
    details, energy = Details(list(every[0].blocks), dict(every[0].data)), fits.energy
    details.add(
        climates=[each.data for each in every],
        activation_energy_kj_mol=energy and energy.kj_mol,
        activation_energy_bounds_kj_mol=energy and energy.bounds_kj_mol,
    )
    if len(every) > 1:
        rows = [["", "specimens", "n", "95 % bounds", f"allowed for {wording.duration(wanted.life_s)}"]]
        for each, own in zip(fits.climates, every, strict=True):
            name, allowed = each.climate.described() or "not stated", own.data["allowed_stress_mpa"]
            n = f"{each.fit.n:.3g}", wording.range_text(each.fit.n_bounds)
            rows.append([name, f"{each.fit.specimens:,}", *n, wording.stress_text(allowed)])
        details.add(
            "",
            "Each climate is fitted apart, under the power law. All above is for the first.",
            TextTable(rows),
        )
    if energy:
        details.add(
            f"The activation energy is {energy.kj_mol:.3g} kJ/mol (95 % bounds "
            f"{energy.bounds_kj_mol[0]:.3g} to {energy.bounds_kj_mol[1]:.3g}), from the lives at "
            f"{wording.stress_text(energy.stress_mpa)}."
        )
    warnings = (*fits.climates[0].tests.warnings, *every[0].warnings, *fits.warnings)
    return FatigueResult(details=details, fits=fits, life_s=wanted.life_s, warnings=warnings)


def _in_one_climate(own: ClimateFit, wanted: Wanted) -> Details:
    fit, climate = own.fit, own.climate
    details = _static(own, fit, wanted) if isinstance(fit, StaticFit) else _dynamic(own, fit, wanted.life_s)
    details.add(
        f"The tests ran at {climate.described()}."
        if climate.has_air
        else Message(
            "The tests state no climate, so predictions take it to be the lab's. For another, give ",
            Input("temperature"),
            ".",
        ),
        temperature_c=climate.temperature_c,
        humidity_percent=climate.humidity_percent,
        loading="two-point" if own.tests.two_point else "tension",
        simulated=own.tests.simulated,
        reel_names=[name for at, name in enumerate(own.tests.reel_names) if name and at in own.tests.reel],
        specimens=fit.specimens,
        breaks=fit.breaks,
    )
    return details


def heading(own: ClimateFit) -> str:
    """Such as "Static fatigue: 28 breaks in 30 tests"."""
    counts = f"{own.fit.breaks:,} breaks in {own.fit.specimens:,} {'simulated ' * own.tests.simulated}tests"
    return f"{own.tests.described.capitalize()}: {counts}"


def _add_medians(details: Details, own: ClimateFit) -> None:
    found, is_static = levels(own.tests, own.time_s), own.tests.kind == "static"
    keys = ("stress_mpa", "median_life_s") if is_static else ("rate_mpa_s", "median_strength_mpa")
    details.add(
        levels=[
            {keys[0]: each.setting, "specimens": each.specimens, "breaks": each.breaks, keys[1]: each.median}
            for each in found
        ]
    )
    shown = wording.duration if is_static else wording.stress_text
    rows = [
        ["stress", "tests", "breaks", "median life"]
        if is_static
        else ["rate", "tests", "breaks", "median strength"]
    ]
    for each in found:
        setting = wording.stress_text(each.setting) + ("" if is_static else "/s")
        rows.append(
            [
                setting,
                f"{each.specimens:,}",
                f"{each.breaks:,}",
                shown(each.median) if each.median else "not reached",
            ]
        )
    if len(found) <= _MOST_LEVELS:
        details.add(TextTable(rows))


def _static(own: ClimateFit, fit: StaticFit, wanted: Wanted) -> Details:
    life_s, stress_mpa, inert_mpa = wanted.life_s, wanted.stress_mpa, wanted.inert_strength_mpa

    def b_at(n: float) -> float | None:
        return inert_mpa and fit.b_mpa2_s(inert_mpa, n)

    at_bounds = tuple((n, b_at(n)) for n in fit.n_bounds)
    kinetics = Kinetics(fit.n, b_at(fit.n), fit.test_point_mpa, fit.test_point_s, at_bounds=at_bounds)
    details = Details(data=saved_json("static", kinetics))
    allowed = f"allowed for {wording.duration(life_s)}"
    details.add(
        f"{heading(own)}, centred on {wording.test_point(kinetics)}",
        f"n = {fit.n:.3g} (95 % bounds {wording.range_text(fit.n_bounds)})",
        "",
    )
    _add_medians(details, own)
    details.add(
        TextTable(
            [
                ["", "slope", "95 % bounds", "log-likelihood", allowed, "95 % band"],
                *(_law_row(law, life_s) for law in fit.laws.values()),
            ]
        ),
        laws={name: _law_json(law, life_s, stress_mpa) for name, law in fit.laws.items()},
    )
    figures, longest_s = [Quantity("allowed_stress_mpa", allowed, fit.allowed_mpa(life_s))], life_s
    if stress_mpa is not None:
        figures.append(
            Quantity("life_s", f"life at {wording.stress_text(stress_mpa)}", fit.life_s(stress_mpa))
        )
        longest_s = max(life_s, figures[-1].estimate.power)
    details.add_quantities("For the median specimen, like those tested and in their environment", *figures)
    details.add(
        f"B = {wording.b_value(kinetics.b_mpa2_s)}."
        if kinetics.b_mpa2_s
        else Message("For B, give ", Input("inert-strength"), "."),
        "A law that fits these data best need not extrapolate best.",
        assumptions={"life_s": life_s, "stress_mpa": stress_mpa, "inert_strength_mpa": inert_mpa},
        extrapolated_in_time=longest_s > own.time_s.max(),
    )
    _state_reels(details, fit.reels, "stress")
    if details.data["extrapolated_in_time"]:
        details.add(
            f"The prediction is extrapolated: the longest test lasted {wording.duration(own.time_s.max())}."
        )
    return details


def _law_row(law: LawFit, life_s: float) -> list[str]:
    scale = _SLOPES[law.law][1]
    low, high = law.slope_bounds
    return [
        law.law,
        _slope_text(law.law, law.slope),
        wording.range_text((low * scale, high * scale)),
        f"{law.line.log_likelihood:.2f}",
        wording.stress_text(law.allowed_mpa(life_s)),
        wording.range_text((law.allowed_mpa(life_s, -1), law.allowed_mpa(life_s, 1)), wording.stress_text),
    ]


def _law_json(law: LawFit, life_s: float, stress_mpa: float | None) -> dict[str, Any]:
    return {
        "slope": law.slope,
        "slope_bounds": law.slope_bounds,
        "sd_ln_life": law.line.scatter,
        "log_likelihood": law.line.log_likelihood,
        "allowed_stress_mpa": law.allowed_mpa(life_s),
        "allowed_stress_bounds_mpa": [law.allowed_mpa(life_s, side) for side in (-1, 1)],
        "life_s": stress_mpa and law.life_s(stress_mpa),
        "life_bounds_s": stress_mpa and [law.life_s(stress_mpa, side) for side in (-1, 1)],
    }


def _dynamic(own: ClimateFit, fit: DynamicFit, life_s: float) -> Details:
    bounds = fit.b_bounds_mpa2_s
    found = bounds is None or (bounds[0] > 0 and math.isfinite(bounds[1]))
    at_bounds = tuple(
        (n, b if found else None) for n, b in zip(fit.n_bounds, fit.b_at_n_bounds_mpa2_s, strict=True)
    )
    kinetics = Kinetics(
        fit.n, fit.b_mpa2_s if found else None, fit.test_point_mpa, fit.test_point_s, at_bounds=at_bounds
    )
    details = Details(data=saved_json("dynamic", kinetics))
    details.add(
        f"{heading(own)}, over {fit.decades:.1f} decades of rate",
        TextTable(
            [
                ["", "estimate", "95 % bounds"],
                ["n", f"{fit.n:.3g}", wording.range_text(fit.n_bounds)],
                [
                    "B",
                    wording.b_value(fit.b_mpa2_s) if found else "not found",
                    wording.range_text(bounds, wording.b_value) if bounds else "as given",
                ],
                ["inert Weibull slope", f"{fit.inert_shape:.3g}"],
                ["n by the textbook line", f"{fit.textbook_n:.3g}"],
            ]
        ),
        b_bounds_mpa2_s=bounds,
        textbook_n=fit.textbook_n,
        inert_shape=fit.inert_shape,
        log_likelihood=fit.log_likelihood,
        decades=fit.decades,
    )
    _add_medians(details, own)
    _add_other_laws(details, fit.life_line(float(np.median(own.tests.gauge_length_m))), kinetics, life_s)
    details.add(
        "n is fitted to the power law and one Weibull mode. The other laws are matched to it at the "
        "centre of "
        f"the data, {wording.test_point(kinetics)}. The allowed stress is the median specimen's."
    )
    _state_reels(details, fit.reels, "rate")
    details.warnings.append(
        "n measured on ramps, and above all at pulse rates, may not hold for decades: cracks grow by another "
        "law at high speed. For long life, take n from slow or static tests on weak flaws."
    )
    if fit.decades < 2.5:
        details.warnings.append(
            f"The rates span only {fit.decades:.1f} decades. Three pin n down far better."
        )
    return details


def _add_other_laws(details: Details, line: LifeLine, kinetics: Kinetics, life_s: float) -> None:
    """Bubel and Matthewson's Eqs. 18 to 24."""
    n, at_mpa = kinetics.n, kinetics.test_point_mpa
    slopes = dict(
        zip(_SLOPES, (n, (n - 1) / at_mpa, (n - 2) / (2 * at_mpa**2), (n - 2) / at_mpa), strict=True)
    )
    power_mpa = math.exp(line.ln_stress + (line.ln_life - math.log(life_s)) / n)
    allowed = convert(power_mpa, life_s, replace(kinetics, at_bounds=())).by_law
    rows = [["", "slope", f"allowed for {wording.duration(life_s)}"]]
    rows += [[law, _slope_text(law, slopes[law]), wording.stress_text(allowed[law])] for law in slopes]
    details.add(
        TextTable(rows),
        laws={law: {"slope": slopes[law], "allowed_stress_mpa": allowed[law]} for law in slopes},
        allowed_stress_mpa=power_mpa,
    )


def _slope_text(law: str, slope: float) -> str:
    name, scale, unit = _SLOPES[law]
    return f"{name} = {slope * scale:.3g}{unit}"


def _state_reels(details: Details, reels: ReelScatter | None, varied: str) -> None:
    details.add(
        f"The bounds allow for {reels.reels:,} reels, whose strengths scatter by about "
        f"{100 * reels.scatter:.2g} %."
        if reels
        else "The bounds take all specimens to be from one reel. If they are not, add a column of reels.",
        reels=reels.reels if reels else 1,
        reel_scatter=reels and reels.scatter,
        confounded=bool(reels and reels.confounded),
    )
    if reels and reels.confounded:
        details.warnings.append(
            f"Reel and {varied} are confounded: {100 * reels.share_between_reels:.0f} % of the spread in "
            f"{varied} lies between reels, so a stronger reel can pass for fatigue. The bounds are widened "
            f"for that, but with few reels they lean on a typical scatter of {100 * TYPICAL_SCATTER:g} % in "
            f"strength. Test each reel at every {varied}."
        )


def break_counts_answer(events: Sequence[Screening], flaws: Flaws, n: float) -> FatigueResult:
    fiber = fiber_of(flaws)
    pooled, each = fit_b(fiber, events, n), [fit_b(fiber, [event], n) for event in events]
    closed = (
        pooled.b_mpa2_s is not None and pooled.bounds_mpa2_s[0] > 0 and math.isfinite(pooled.bounds_mpa2_s[1])
    )
    at_bounds = tuple((n, b) for b in pooled.bounds_mpa2_s)
    details = Details(
        data=saved_json(
            "break-rate", Kinetics(n, pooled.b_mpa2_s, at_bounds=at_bounds) if closed else Kinetics(n)
        )
    )
    rows, entries = [], []
    for event, own, expected in zip(events, each, pooled.expected_breaks, strict=True):
        length_m = event.length_m or 0.0
        breaks = round(event.breaks_per_m * length_m)
        name = f"{wording.stress_text(event.stress_mpa)} for {wording.duration(event.time_s)}"
        rows.append(
            [name, wording.length_text(length_m), f"{breaks:,}", wording.rough(expected), *_b_cells(own)]
        )
        entries.append(
            {"stress_mpa": event.stress_mpa, "time_s": event.time_s, "length_m": length_m, "breaks": breaks}
            | {"expected_breaks": expected, "b_mpa2_s": own.b_mpa2_s, "b_bounds_mpa2_s": own.bounds_mpa2_s}
        )
    details.add(
        f"B from break rates, under the power law with n = {n:g}",
        TextTable(
            [
                ["event", "length", "breaks", "expected", "B", "95 % bounds"],
                *rows,
                ["all together", "", "", "", *_b_cells(pooled)],
            ]
        ),
        events=entries,
        best_b_mpa2_s=pooled.b_mpa2_s,
        b_bounds_mpa2_s=pooled.bounds_mpa2_s,
    )
    assumed = add_assumptions(details, flaws, None, pooled.critical_measured_mpa)
    length_m = sum(event.length_m or 0.0 for event in events)
    details.add(assumptions=assumed | {"length_m": length_m, "test_rate_mpa_s": fiber.test_rate_mpa_s})
    if not closed:
        details.warnings.append(
            "These break rates do not bound B on both sides, so none is passed on to predictions. Where "
            "strengths were measured in air, break rates hardly depend on a small B."
        )
    if pooled.p_value < 0.01:
        details.warnings.append(
            f"No one B explains these counts ({wording.p_text(pooled.p_value)}). "
            "Check n and the strength model."
        )
    return FatigueResult(details=details, warnings=tuple(details.warnings))


def _b_cells(estimate: BEstimate) -> list[str]:
    best = wording.b_value(estimate.b_mpa2_s) if estimate.b_mpa2_s else "not found"
    return [best, wording.range_text(estimate.bounds_mpa2_s, wording.b_value)]
