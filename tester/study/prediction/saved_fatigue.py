"""The part of a fatigue fit's JSON that a prediction reads back."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from analysis.lifetime import Kinetics
from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.settings.climate import ServiceClimate
from tester.study.strength.source import saved_text

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
_REMEDY = Message(Remedy("Write it", "fatigue FILE", (Input("json"),)), ".")


class SavedFatigue(BaseModel):
    """A fatigue fit, as read from its JSON. n and B hold in its climate, or in the lab's if it names none."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    n: _Positive
    n_bounds: tuple[_Positive, _Positive] | None = None
    b_mpa2_s: _Positive | None = None
    b_at_n_bounds_mpa2_s: tuple[_Positive, _Positive] | None = None
    test_point_mpa: _Positive | None = None
    test_point_s: _Positive | None = None
    temperature_c: Annotated[float, Field(ge=-200, le=700)] | None = None
    humidity_percent: Annotated[float, Field(gt=0, le=100)] | None = None
    activation_energy_kj_mol: _Positive | None = None
    activation_energy_bounds_kj_mol: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
    kind: str | None = None
    specimens: int | None = None
    loading: str | None = None
    simulated: bool = False
    reel_names: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _is_no_strength_fit(cls, fields: Any) -> Any:
        """A proof-tested strength fit has n and B too, but it only assumes them."""
        if isinstance(fields, dict) and "modes" in fields:
            raise ValueError("it is a fit of strength")
        return fields

    def measured_on(self) -> str:
        """How n was measured, such as "by static fatigue, on 120 specimens at 23 °C"."""
        how = f"by {self.kind or 'tests of'} fatigue{' in two-point bending' * (self.loading == 'two-point')}"
        count = f"{self.specimens:,} " if self.specimens else ""
        reels = f" of reel{'s' * (len(self.reel_names) > 1)} {', '.join(self.reel_names)}" * bool(
            self.reel_names
        )
        air = f" at {self.climate.described()}" * self.climate.has_air
        return f"{how}, on {count}{'simulated ' * self.simulated}specimens{reels}{air}"

    @property
    def climate(self) -> ServiceClimate:
        return ServiceClimate(temperature_c=self.temperature_c, humidity_percent=self.humidity_percent)

    @property
    def activation_energies_kj_mol(self) -> list[float]:
        """The estimate and its bounds. A prediction takes the one that is worst for it."""
        best = self.activation_energy_kj_mol
        return [best, *(self.activation_energy_bounds_kj_mol or ())] if best else []

    def kinetics(self) -> Kinetics:
        b_values = self.b_at_n_bounds_mpa2_s or (self.b_mpa2_s, self.b_mpa2_s)
        return Kinetics(
            self.n,
            self.b_mpa2_s,
            self.test_point_mpa or Kinetics.test_point_mpa,
            self.test_point_s or Kinetics.test_point_s,
            at_bounds=tuple(zip(self.n_bounds or (), b_values, strict=False)),
        )


def saved_json(kind: str, kinetics: Kinetics) -> dict[str, Any]:
    """The keys that `SavedFatigue` reads.

    A fit to break rates has no test point, and one n for both bounds.
    """
    bounds, matched = kinetics.at_bounds, kind != "break-rate"
    return {
        "kind": kind,
        "n": kinetics.n,
        "n_bounds": [n for n, _ in bounds] or None,
        "b_mpa2_s": kinetics.b_mpa2_s,
        "b_at_n_bounds_mpa2_s": [b for _, b in bounds] if bounds and kinetics.b_mpa2_s else None,
        "test_point_mpa": kinetics.test_point_mpa if matched else None,
        "test_point_s": kinetics.test_point_s if matched else None,
    }


def read_fatigue(path: str) -> SavedFatigue:
    """Reads the JSON that `llt fatigue` printed."""
    if (text := saved_text(path)) is None:
        raise BadInput(Input("fatigue"), f": {path} is missing, or is not JSON. ", _REMEDY)
    return parse_fatigue(text, path)


def parse_fatigue(text: str, name: str) -> SavedFatigue:
    """Checks the JSON of a fatigue fit. An error calls it `name`."""
    try:
        return SavedFatigue.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        where, what = (
            "".join(f"{part}: " for part in problem["loc"]),
            problem["msg"].removeprefix("Value error, "),
        )
        raise BadInput(Input("fatigue"), f": {name} is not a fatigue fit: {where}{what}. ", _REMEDY) from None
