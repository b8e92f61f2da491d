"""The tables and lines that the answers for static and for dynamic fatigue share."""

from analysis.lifetime.reel_scatter import TYPICAL_SCATTER, ReelScatter
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.fatigue.fits import ClimateFit
from tester.study.fatigue.groups import levels
from tester.study.prediction.details import Details

_MOST_LEVELS = 12
"""With more rates or stresses than this, their medians are only in the JSON."""
# The paper's name for each law's slope, and what turns it from MPa into its GPa.
SLOPES = {
    "power": ("n", 1.0, ""),
    "exponential": ("n₂/S₀", 1e3, " /GPa"),
    "quadratic": ("n₃/S₀²", 1e6, " /GPa²"),
    "linear-exponential": ("n₄/S₀", 1e3, " /GPa"),
}


def heading(own: ClimateFit) -> str:
    """The first line, such as "Static fatigue: 28 breaks in 30 tests"."""
    counts = f"{own.fit.breaks:,} breaks in {own.fit.specimens:,} {'simulated ' * own.tests.simulated}tests"
    return f"{own.tests.described.capitalize()}: {counts}"


def add_medians(details: Details, own: ClimateFit) -> None:
    """Adds the median life or strength at each stress or rate."""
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


def slope_text(law: str, slope: float) -> str:
    """A law's slope as the paper writes it, such as "n₂/S₀ = 6.59 /GPa"."""
    name, scale, unit = SLOPES[law]
    return f"{name} = {slope * scale:.3g}{unit}"


def add_reels(details: Details, reels: ReelScatter | None, varied: str) -> None:
    """Adds what the bounds assume about reels. `varied` is "stress" or "rate"."""
    details.add(
        f"The bounds allow for {reels.reels:,} reels, whose strengths scatter by about "
        f"{100 * reels.scatter:.2g} %."
        if reels
        else (
            "The bounds assume that all specimens are from one reel. If they are not, add a column of reels."
        ),
        reels=reels.reels if reels else 1,
        reel_scatter=reels and reels.scatter,
        confounded=bool(reels and reels.confounded),
    )
    if reels and reels.confounded:
        details.warnings.append(
            f"Reel and {varied} are confounded: {100 * reels.share_between_reels:.0f} % of the spread in "
            f"{varied} lies between reels, so a stronger reel can be mistaken for fatigue. "
            "The bounds are widened "
            f"for that, but with few reels they rely on a typical scatter of {100 * TYPICAL_SCATTER:g} % in "
            f"strength. Test each reel at every {varied}."
        )
