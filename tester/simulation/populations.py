"""Reads a flaw population for the simulator: a shipped name, or a TOML file."""

from typing import Annotated

from pydantic import Field

from sim.population import Clusters, Mode, Population
from tester.errors import BadInput
from tester.settings.recipe import ReelSettings
from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.shipped import shipped_or_own
from tester.settings.toml_file import read_toml, validated

_MOST_PROOF_BREAKS_PER_KM = 1e4


class _Clusters(Section):
    density_per_km: Annotated[float, in_unit("/km"), ABOVE_ZERO]
    length_m: Annotated[float, in_unit("m"), ABOVE_ZERO]


class _Mode(Section):
    name: str
    shape: float = Field(ge=0.2, le=500)
    scale_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO]
    length_m: Annotated[float, in_unit("m"), ABOVE_ZERO]
    clusters: _Clusters | None = None
    after_proof: bool = False


class _Proof(Section):
    stress_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO]
    time_s: Annotated[float, in_unit("s"), ABOVE_ZERO]
    unloading_s: Annotated[float, in_unit("s"), Field(ge=0)] = 0.0


class _Fatigue(Section):
    n: float = Field(20.0, gt=2, le=200)
    b_mpa2_s: Annotated[float, in_unit("MPa^2*s"), ABOVE_ZERO] = 1e4


class _PopulationFile(Section):
    mode: list[_Mode] = Field(min_length=1)
    proof: _Proof | None = None
    fatigue: _Fatigue = _Fatigue()


def load_population(name_or_path: str) -> Population:
    """Read a shipped population by its name, or a TOML file."""
    path = shipped_or_own("populations", name_or_path)
    file = validated(_PopulationFile, read_toml(path), str(path))
    population = Population(
        name=path.stem,
        modes=tuple(_mode(mode) for mode in file.mode),
        proof_stress_mpa=file.proof.stress_mpa if file.proof else None,
        proof_time_s=file.proof.time_s if file.proof else 0.0,
        n=file.fatigue.n,
        b_mpa2_s=file.fatigue.b_mpa2_s,
        proof_unloading_s=file.proof.unloading_s if file.proof else 0.0,
    )
    if population.proof_unloading_s > (population.n + 1) * population.proof_time_s:
        raise BadInput(
            f"{path}: proof.time is the effective time, so it is at least proof.unloading / (n + 1)."
        )
    if (population.proof_breaks_per_km or 0) > _MOST_PROOF_BREAKS_PER_KM:
        raise BadInput(f"{path}: no length of this fiber would pass its proof test. Lower proof.stress.")
    return population


def reel_details(population: Population) -> ReelSettings:
    """What the maker would print on a reel of this fiber."""
    return ReelSettings(
        fiber_type=population.name,
        proof_stress_mpa=population.proof_stress_mpa,
        proof_time_s=population.proof_time_s or None,
        proof_unloading_s=population.proof_unloading_s or None,
        proof_breaks_per_km=population.proof_breaks_per_km,
    )


def _mode(mode: _Mode) -> Mode:
    clusters = Clusters(mode.clusters.density_per_km, mode.clusters.length_m) if mode.clusters else None
    return Mode(mode.name, mode.shape, mode.scale_mpa, mode.length_m, clusters, mode.after_proof)
