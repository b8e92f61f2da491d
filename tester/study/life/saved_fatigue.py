"""The part of `llt fatigue --json` that `llt life --fatigue` reads back."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from analysis.lifetime import Kinetics
from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.study.strength.source import saved_text

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]


class _Saved(BaseModel):
    n: _Positive
    n_bounds: tuple[_Positive, _Positive] | None = None
    b_mpa2_s: _Positive | None = None
    b_at_n_bounds_mpa2_s: tuple[_Positive, _Positive] | None = None
    test_point_mpa: _Positive | None = None
    test_point_s: _Positive | None = None
    warnings: list[str] = []


def saved_json(kind: str, kinetics: Kinetics) -> dict[str, Any]:
    """Break rates give no test point, and bounds that share one n."""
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


def read_saved(path: str) -> tuple[Kinetics, list[str]]:
    """With the warnings that the fit gave."""
    remedy = Remedy("Write it", "fatigue FILE", (Input("json"),))
    if (text := saved_text(path)) is None:
        raise BadInput(Input("fatigue"), f": {path} is missing, or is not JSON. ", remedy, ".")
    try:
        saved = _Saved.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        where = "".join(f"{part}: " for part in problem["loc"])
        raise BadInput(
            Input("fatigue"), f": {path} is no fatigue fit: {where}{problem['msg']}. ", remedy, "."
        ) from None
    b_values = saved.b_at_n_bounds_mpa2_s or (saved.b_mpa2_s, saved.b_mpa2_s)
    kinetics = Kinetics(
        saved.n,
        saved.b_mpa2_s,
        saved.test_point_mpa or Kinetics.test_point_mpa,
        saved.test_point_s or Kinetics.test_point_s,
        at_bounds=tuple(zip(saved.n_bounds or (), b_values, strict=False)),
    )
    return kinetics, saved.warnings
