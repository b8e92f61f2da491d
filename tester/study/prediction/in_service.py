"""Fiber in service, as the analysis needs it: stresses in its glass, and the flaws that they break."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from analysis.lifetime import Fiber, Stage
from analysis.lifetime.history import History
from analysis.lifetime.risk import BrokenFlaws
from analysis.strength.bending import GLASS_DIAMETER_UM, bend_stress, stress_at_strain
from analysis.strength.counting import CountBound
from analysis.strength.profile import Region
from tester.errors import BadInput
from tester.messages import Input
from tester.settings.climate import ServiceClimate
from tester.settings.service import Service, ServiceStage
from tester.settings.toml_file import built
from tester.study import wording
from tester.study.prediction.by_count import count_bound
from tester.study.prediction.details import Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.growth import ServiceGrowth

SERVICE_FROM_S = 30 * 86400
"""A shorter stage counts as an event. A failure rate per 10⁹ hours has no meaning for it."""


@dataclass(frozen=True)
class Glass:
    """The glass in service. Flaws lie on its surface, so their number is proportional to its diameter."""

    diameter_um: float
    surface: float
    """Its surface over that of the glass tested."""

    @classmethod
    def of(cls, flaws: Flaws, diameter_um: float | None) -> "Glass":
        """The glass of this diameter, or by default of the diameter that was tested."""
        tested_um = flaws.conditions.glass_diameter_um or GLASS_DIAMETER_UM
        return cls(diameter_um or tested_um, (diameter_um or tested_um) / tested_um)

    def stage(self, written: ServiceStage, acceleration: float = 1.0) -> Stage:
        """Turns a stage as the user wrote it into stresses in this glass."""
        radius_mm = written.bend_radius_mm
        return Stage(
            stress_mpa=stress_at_strain(written.strain) if written.strain else written.stress_mpa or 0.0,
            bend_stress_mpa=bend_stress(radius_mm, self.diameter_um) if radius_mm else 0.0,
            acceleration=acceleration,
            **written.model_dump(
                include={"name", "time_s", "loading_s", "unloading_s", "length_m", "ageing"}
            ),
        )

    def counted_m(self, length_m: float, flaws: Flaws) -> float:
        """The length for the bound by count.

        Thinner glass does not reduce it, since flaws may lie together.
        """
        return length_m * max(self.surface, 1.0) * flaws.flaw_factor

    def __str__(self) -> str:
        return "fiber" if self.surface == 1 else f"{self.diameter_um:g} µm fiber"


@dataclass(frozen=True, eq=False)
class LoadedFiber:
    """One piece of fiber with its stress history."""

    flaws: Flaws
    growth: ServiceGrowth
    glass: Glass
    length_m: float
    stages: tuple[Stage, ...]

    @classmethod
    def of(cls, flaws: Flaws, service: Service, ageing: float = 0.0) -> "LoadedFiber":
        """Builds it from a service.

        The share `ageing` of the strength is lost as the longest stage begins.
        """
        glass, written = Glass.of(flaws, service.diameter_um), service.stages
        growth = flaws.growth.in_service([each.within(service) for each in written]).with_some_b()
        stages = list(map(glass.stage, written, growth.accelerations))
        longest = max(range(len(stages)), key=lambda index: stages[index].duration_s)
        own = stages[longest].ageing
        stages[longest] = replace(stages[longest], ageing=own + ageing * (1 - own))
        return cls(flaws, growth, glass, service.length_m, tuple(stages))

    @cached_property
    def as_tested(self) -> tuple[list[Stage], float]:
        """The stages and the length, restated for glass of the tested diameter with the same surface."""
        surface = self.glass.surface
        stages = [replace(each, length_m=each.length_m and each.length_m * surface) for each in self.stages]
        return stages, self.length_m * surface

    @cached_property
    def broken(self) -> BrokenFlaws:
        """The flaws that this history breaks."""
        kinetics = self.growth.design_kinetics
        return BrokenFlaws(
            History(*self.as_tested, kinetics.n), kinetics, fiber_of(self.flaws).test_rate_mpa_s
        )

    def most_breaks(self, law: str, through: int | None = None, region: Region | None = None) -> float:
        """The upper bound on the expected breaks in the first `through` stages, or in all of them."""
        breaks = self.broken.breaks(law, through)
        return breaks(region.extreme(breaks, 1) if region else self.flaws.worst(breaks, 1))

    def pieces(self, laws: Sequence[str], through: int | None = None) -> list[tuple[float, float]]:
        """Each part of the fiber: its length for the bound by count, and the strength that it needs."""
        lengths_m, needs_mpa = self.broken.strongest_broken(laws, through)
        return [
            (self.glass.counted_m(length_m / self.glass.surface, self.flaws), mpa)
            for length_m, mpa in zip(lengths_m.tolist(), needs_mpa.tolist(), strict=True)
        ]

    def needs_mpa(self, laws: Sequence[str]) -> float:
        """The measured strength that a flaw needs to survive the history, for the worst n and B."""
        return max(mpa for _, mpa in self.pieces(laws))

    def count_bound(self, laws: Sequence[str], through: int | None = None) -> CountBound | None:
        """The bound by count. None for a saved fit."""
        return count_bound(self.flaws.seen, self.pieces(laws, through)) if self.flaws.seen else None


def history_in(climate: ServiceClimate, stages: Sequence[ServiceStage], **glass: float | None) -> Service:
    """Fiber under these stages. A climate that no stage would take is refused."""
    service = built(Service, stage=stages, **glass, **vars(climate))
    climate.refuse_if_overridden(service.stages)
    return service


def fiber_of(flaws: Flaws) -> Fiber:
    """The flaws as a `Fiber`, which `analysis.lifetime` takes."""
    if flaws.conditions.test_rate_mpa_s is None:
        raise BadInput(
            "The tests do not record their loading rate. Give it, as in ",
            Input("test-rate", "2100MPa/s"),
            ".",
        )
    return Fiber(flaws.model, flaws.conditions.test_rate_mpa_s, flaws.region)


def hide_if_no_fit(flaws: Flaws, *quantities: Quantity) -> list[Quantity]:
    """The quantities, without their best estimates if there are none to give."""
    return [each if flaws.estimated else each.without_estimates() for each in quantities]


def service_in_words(service: Service) -> str:
    """A service as text, such as "2 m bent to a radius of 30 mm for 25 yr"."""

    def one(stage: ServiceStage) -> str:
        load = [f"at {wording.stress_text(stage.stress_mpa)}"] if stage.stress_mpa else []
        load += [f"at a strain of {100 * stage.strain:g} %"] if stage.strain else []
        load += (
            [f"bent to a radius of {wording.figure(stage.bend_radius_mm)} mm"] if stage.bend_radius_mm else []
        )
        air = stage.within(service).described()
        return " ".join([*load, f"for {wording.duration(stage.time_s)}", *([f"at {air}"] if air else [])])

    glass = f" of {service.diameter_um:g} µm fiber" if service.diameter_um else ""
    return f"{wording.length_text(service.length_m)}{glass} {', then '.join(map(one, service.stages))}"


def load_in_words(stage: Stage) -> str:
    """A stage's load as text, such as "70 MPa with 300 MPa of bending"."""
    bend = f"{wording.stress_text(stage.bend_stress_mpa)} of bending"
    if not stage.bend_stress_mpa:
        return wording.stress_text(stage.stress_mpa)
    return f"{wording.stress_text(stage.stress_mpa)} with {bend}" if stage.stress_mpa else bend


def stage_in_words(stage: Stage) -> str:
    """A stage as text, such as "1379 MPa for 10 s"."""
    words = [f"{load_in_words(stage)} for {wording.duration(stage.time_s) if stage.time_s else 'an instant'}"]
    for verb, time_s in (("loaded", stage.loading_s), ("unloaded", stage.unloading_s)):
        if time_s:
            words.append(f"{verb} in {wording.duration(time_s)}")
    if stage.length_m:
        words.append(f"on {wording.length_text(stage.length_m)}")
    if stage.ageing:
        words.append(f"after ageing takes {100 * stage.ageing:.3g} % of the strength")
    return ", ".join(words)
