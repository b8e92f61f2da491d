"""The result of `llt fatigue`. Each kind of data has a module of its own for its text and JSON."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.arrays import Bounds
from analysis.lifetime.static_fatigue import StaticFit
from tester.errors import BadInput
from tester.messages import Input, Message
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.fatigue.dynamic_answer import dynamic_details
from tester.study.fatigue.fits import ClimateFit, Fits
from tester.study.fatigue.static_answer import StaticQuestion, static_details
from tester.study.prediction.details import Details
from tester.study.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class FatigueResult(Result):
    """The result of `tester.fatigue`: n and B in the tested climate that is nearest to 23 °C.

    `to_dict()["climates"]` has the figures of every climate.
    """

    details: Details
    fits: Fits | None = None
    """The fit of each climate. None for break rates."""
    life_s: float = 0.0

    @property
    def n(self) -> float:
        """The fatigue exponent."""
        return float(self.details.data["n"])

    @property
    def n_bounds(self) -> Bounds | None:
        """The 95 % confidence bounds of n. None for break rates, where n is given."""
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


def fatigue_answer(fits: Fits, asked: StaticQuestion) -> FatigueResult:
    """Describes the first climate in full, and compares the others with it in a table."""
    every = [_in_one_climate(each, asked) for each in fits.climates]
    details, energy = Details(list(every[0].blocks), dict(every[0].data)), fits.energy
    details.add(
        climates=[each.data for each in every],
        activation_energy_kj_mol=energy and energy.kj_mol,
        activation_energy_bounds_kj_mol=energy and energy.bounds_kj_mol,
    )
    if len(every) > 1:
        rows = [["", "specimens", "n", "95 % bounds", f"allowed for {wording.duration(asked.life_s)}"]]
        for each, own in zip(fits.climates, every, strict=True):
            name, allowed = each.climate.described() or "not stated", own.data["allowed_stress_mpa"]
            n = f"{each.fit.n:.3g}", wording.range_text(each.fit.n_bounds)
            rows.append([name, f"{each.fit.specimens:,}", *n, wording.stress_text(allowed)])
        details.add(
            "",
            "Each climate is fitted separately, under the power law. The figures above are for the first.",
            TextTable(rows),
        )
    if energy:
        details.add(
            f"The activation energy is {energy.kj_mol:.3g} kJ/mol (95 % bounds "
            f"{energy.bounds_kj_mol[0]:.3g} to {energy.bounds_kj_mol[1]:.3g}), from the lives at "
            f"{wording.stress_text(energy.stress_mpa)}."
        )
    warnings = (*fits.climates[0].tests.warnings, *every[0].warnings, *fits.warnings)
    return FatigueResult(details=details, fits=fits, life_s=asked.life_s, warnings=warnings)


def _in_one_climate(own: ClimateFit, asked: StaticQuestion) -> Details:
    fit, climate = own.fit, own.climate
    details = (
        static_details(own, fit, asked)
        if isinstance(fit, StaticFit)
        else dynamic_details(own, fit, asked.life_s)
    )
    details.add(
        f"The tests ran at {climate.described()}."
        if climate.has_air
        else Message(
            "The tests state no climate, so predictions assume the lab's. If it was different, give ",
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
