"""The base of every table in a TOML file, and fields that carry units."""

import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from tester.errors import BadInput
from tester.settings.units import parse

_LONGEST_NAME = 200
_UNIT_SUFFIXES = (
    "_mpa2_s", "_mpa_s", "_m_s2", "_m_s", "_n_s_m", "_per_km", "_mpa", "_kpa", "_um", "_mm", "_km", "_kg",
    "_hz", "_l_min", "_kj_mol", "_percent", "_m", "_s", "_n", "_c",
)  # fmt: skip


def key_of(field: str) -> str:
    """`peak_mpa = 2450.0` in code is `peak = "2450 MPa"` in a file."""
    return next((field.removesuffix(suffix) for suffix in _UNIT_SUFFIXES if field.endswith(suffix)), field)


class Section(BaseModel):
    """A table of settings. Code gives field names and plain floats; a file or flag gives keys and units."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", alias_generator=key_of, populate_by_name=True, allow_inf_nan=False
    )


def in_unit(unit: str) -> BeforeValidator:
    """Marks a field as a quantity: `peak_mpa: Annotated[float, in_unit("MPa")]`."""

    def convert(value: Any, info: ValidationInfo) -> Any:
        typed_by_user = bool(info.context)
        return parse(value, unit) if isinstance(value, str) or typed_by_user else value

    return BeforeValidator(convert)


def plain_name(typed: str) -> str:
    """The name as it is stored, so that two ways of typing it do not make two reels or lots."""
    name = unicodedata.normalize("NFC", typed).replace("\N{NO-BREAK SPACE}", " ").strip()
    if not 0 < len(name) <= _LONGEST_NAME or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise BadInput(
            f"The name {typed!r} needs 1 to {_LONGEST_NAME} characters, and no control characters."
        )
    return name


Name = Annotated[str, AfterValidator(plain_name)]
ABOVE_ZERO = Field(gt=0)
