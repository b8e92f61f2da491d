"""A strength model as JSON: what `llt fit --json` prints, and what other commands read back."""

from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from analysis import Competing, Composite, Model, NoBreaks, PowerLaw, ProofTest, Screened, Weibull
from analysis.strength.ranks import knee_warnings
from analysis.strength.screens import Damage, Truncation
from analysis.strength.selection import Choice
from tester.errors import BadInput
from tester.study.strength.conditions import Conditions
from tester.study.strength.description import predictions_note
from tester.study.strength.fitting import Strength
from tester.study.strength.proof import missing_proof_inputs, proof_test_of

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]


def as_json(strength: Strength) -> dict[str, Any]:
    """The JSON of a strength that was fitted to data."""
    fit, seen = strength.fit, strength.observations
    assert fit is not None
    assert seen is not None
    checks = {
        "goodness_of_fit": strength.goodness_of_fit,
        "clustering": seen.clustering,
        "length_scaling": strength.length_scaling,
    }
    return {
        "model": fit.model.kind,
        "method": fit.method,
        "tests": seen.tests,
        "breaks": seen.breaks,
        "late_breaks": len(seen.late_break_mpa),
        "unmeasured_breaks": seen.unmeasured_breaks,
        "suspended": seen.suspended,
        "void": seen.void,
        "tested_km": seen.tested_m / 1000,
        "reference_length_m": fit.reference_length_m,
        "modes": [{key: value for key, value in asdict(mode).items() if value != ""} for mode in fit.modes],
        **_beyond_the_modes(fit.model),
        "log_likelihood": fit.log_likelihood,
        "conditions": asdict(strength.conditions),
        **{name: asdict(check) if check else None for name, check in checks.items()},
        **({"selection": _selection(strength.choice)} if strength.choice else {}),
        "predictions": predictions_note(strength) or None,
        "warnings": list(strength.warnings),
    }


def no_breaks_json(bound: NoBreaks) -> dict[str, Any]:
    """The JSON for when nothing broke: the one-sided 95 % bounds that take the place of a fit."""
    return {
        "error": str(bound),
        "reference_length_m": bound.reference_length_m,
        "stress_mpa": bound.stress_mpa,
        "probability_at_most": bound.probability_at_most,
        "scale_at_least_mpa": bound.scale_at_least_mpa,
    }


def _beyond_the_modes(model: Model) -> dict[str, Any]:
    match model:
        case Composite():
            return {"knee_mpa": model.knee_mpa}
        case Screened(screen=Truncation(floor_mpa)):
            return {"truncate_mpa": floor_mpa}
        case Screened(screen=ProofTest() as proof):
            return {
                "n": proof.law.n,
                "b_mpa2_s": proof.law.b_mpa2_s,
                "floor_mpa": proof.floor_mpa,
                "proof_breaks_per_km": 1000 * model.removed_per_m,
                "damage": model.damage and asdict(model.damage),
            }
    return {}


def _selection(choice: Choice) -> dict[str, Any]:
    candidates = [
        {
            "model": each.name,
            "log_likelihood": each.fit and each.fit.log_likelihood,
            "bic": each.bic,
            "note": each.note,
        }
        for each in choice.candidates
    ]
    return {"reason": choice.reason, "candidates": candidates}


class _SavedMode(BaseModel):
    shape: _Positive
    scale_mpa: _Positive
    name: str | None = None


class _SavedConditions(BaseModel):
    test_rate_mpa_s: _Positive | None = None
    proof_stress_mpa: _Positive | None = None
    proof_time_s: _Positive | None = None
    glass_diameter_um: _Positive | None = None
    peak_mpa: _Positive | None = None
    weakest_break_mpa: _Positive | None = None
    highest_stress_mpa: _Positive | None = None
    simulated: bool = False
    proof_unloading_s: _Positive | None = None


class _SavedDamage(BaseModel):
    shape: _Positive
    below_mpa: _Positive
    per_m: _Positive


class _SavedModel(BaseModel):
    model: Literal["weibull", "composite", "competing", "proof-tested"]
    reference_length_m: _Positive
    modes: list[_SavedMode] = Field(min_length=1)
    truncate_mpa: _Positive | None = None
    n: _Positive | None = None
    b_mpa2_s: _Positive | None = None
    damage: _SavedDamage | None = None
    conditions: _SavedConditions = _SavedConditions()
    warnings: list[str] = []

    @model_validator(mode="after")
    def _has_its_modes(self) -> Self:
        needed = {"weibull": 1, "composite": 2}.get(self.model, len(self.modes))
        if len(self.modes) != needed:
            raise ValueError(f"a {self.model} model has {needed} in `modes`, not {len(self.modes)}")
        return self

    def build(self) -> Model:
        lines = [Weibull(m.shape, m.scale_mpa, self.reference_length_m, m.name or "") for m in self.modes]
        population: Model = lines[0] if len(lines) == 1 else Competing(tuple(lines))
        if self.model == "composite":
            population = Composite(*lines)
        if self.model == "proof-tested":
            damage = Damage(**self.damage.model_dump()) if self.damage else None
            return Screened(population, self._proof_test(), damage)
        return Screened(population, Truncation(self.truncate_mpa)) if self.truncate_mpa else population

    def _proof_test(self) -> ProofTest:
        given = Conditions(**self.conditions.model_dump())
        if not (self.n and self.b_mpa2_s) or missing_proof_inputs(given):
            raise BadInput(
                "A proof-tested model needs n, b_mpa2_s, and conditions with proof_stress_mpa, proof_time_s "
                "and test_rate_mpa_s, as a saved fit has them."
            )
        return proof_test_of(given, PowerLaw(self.n, self.b_mpa2_s))


def from_json(text: str, name: str) -> Strength:
    """Reads a saved fit. An error calls it `name`."""
    try:
        saved = _SavedModel.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"]))
        raise BadInput(
            f"{name} is not a strength model: {f'{where}: ' if where else ''}{problem['msg']}. "
            "It needs model, reference_length_m, and modes that each have shape and scale_mpa."
        ) from None
    model = saved.build()
    warnings = (*saved.warnings, *(knee_warnings(model) if isinstance(model, Composite) else ()))
    conditions = Conditions(**saved.conditions.model_dump())
    return Strength(model, saved.reference_length_m, conditions, tuple(dict.fromkeys(warnings)))
