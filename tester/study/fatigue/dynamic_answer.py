"""The text and JSON of a dynamic fatigue fit."""

import math
from dataclasses import replace

import numpy as np

from analysis.lifetime import Kinetics, convert
from analysis.lifetime.activation import LifeLine
from analysis.lifetime.dynamic_fatigue import DynamicFit
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.fatigue.answer_parts import SLOPES, add_medians, add_reels, heading, slope_text
from tester.study.fatigue.fits import ClimateFit
from tester.study.prediction.details import Details
from tester.study.prediction.saved_fatigue import saved_json


def dynamic_details(own: ClimateFit, fit: DynamicFit, life_s: float) -> Details:
    """Describes a dynamic fatigue fit in one climate."""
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
                ["n by the usual straight line", f"{fit.textbook_n:.3g}"],
            ]
        ),
        b_bounds_mpa2_s=bounds,
        textbook_n=fit.textbook_n,
        inert_shape=fit.inert_shape,
        log_likelihood=fit.log_likelihood,
        decades=fit.decades,
    )
    add_medians(details, own)
    _add_other_laws(details, fit.life_line(float(np.median(own.tests.gauge_length_m))), kinetics, life_s)
    details.add(
        "n is fitted to the power law and one Weibull mode. The other laws are matched to it at the centre "
        f"of the data, {wording.test_point(kinetics)}. The allowed stress is the median specimen's."
    )
    add_reels(details, fit.reels, "rate")
    details.warnings.append(
        "n measured on ramps, and above all at pulse rates, may not hold over years: cracks grow by another "
        "law at high speed. For long life, take n from slow or static tests on weak flaws."
    )
    if fit.decades < 2.5:
        details.warnings.append(
            f"The rates span only {fit.decades:.1f} decades. Three decades give a much better n."
        )
    return details


def _add_other_laws(details: Details, line: LifeLine, kinetics: Kinetics, life_s: float) -> None:
    """Adds the slope and the allowed stress of each law (Bubel and Matthewson 1991, Eqs. 18–24)."""
    n, at_mpa = kinetics.n, kinetics.test_point_mpa
    slopes = dict(
        zip(SLOPES, (n, (n - 1) / at_mpa, (n - 2) / (2 * at_mpa**2), (n - 2) / at_mpa), strict=True)
    )
    power_mpa = math.exp(line.ln_stress + (line.ln_life - math.log(life_s)) / n)
    allowed = convert(power_mpa, life_s, replace(kinetics, at_bounds=())).by_law
    rows = [["", "slope", f"allowed for {wording.duration(life_s)}"]]
    rows += [[law, slope_text(law, slopes[law]), wording.stress_text(allowed[law])] for law in slopes]
    details.add(
        TextTable(rows),
        laws={law: {"slope": slopes[law], "allowed_stress_mpa": allowed[law]} for law in slopes},
        allowed_stress_mpa=power_mpa,
    )
