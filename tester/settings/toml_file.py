"""Reads a TOML file as people save it, and says what is wrong with it by name."""

import codecs
import difflib
import re
import tomllib
import typing
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tester.errors import BadInput
from tester.messages import Input, Message, parts_of
from tester.settings.paths import unreadable
from tester.settings.section import key_of

_Model = TypeVar("_Model", bound=BaseModel)
_MAX_BYTES = 1_000_000
_MAX_DEPTH = 30
"""The deepest nesting of tables and lists. Our own files need fewer than ten."""
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n.]*"|'[^'\n.]*')[ \t]*){{{_MAX_DEPTH}}}""")
"""Refused before parsing, whose time grows with the square of a dotted key's length."""
_NOT_WESTERN = re.compile(r"[ÂÃ][^\x00-\x7f]|[^\x00-\x7f]{3}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from error
    if len(data) > _MAX_BYTES:
        raise BadInput(f"{path} is over 1 MB, so it is not a settings file. Check the path.")
    text = _decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
    too_deep = BadInput(
        f"{path} nests its tables or lists more than {_MAX_DEPTH} deep, so it is not a settings file."
    )
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        if "\N{NO-BREAK SPACE}" in text:
            raise BadInput(f"{path} is not valid TOML: {error}. Retype the no-break spaces in it.") from error
        raise BadInput(
            f"{path} is not valid TOML: {error}. Text and quantities need straight quotes "
            "(peak = \"2450 MPa\"), and Windows paths single ones (db = 'C:\\data\\rig.sqlite')."
        ) from error
    if _is_too_deep(table):
        raise too_deep
    return table


def _is_too_deep(table: dict[str, Any]) -> bool:
    level: list[Any] = [table]
    for _ in range(_MAX_DEPTH):
        inner = (each for held in level for each in (held.values() if isinstance(held, dict) else held))
        level = [each for each in inner if isinstance(each, dict | list)]
    return bool(level)


def _decode(data: bytes, path: Path) -> str:
    """The text of a file in any encoding that Notepad saves: UTF-8, UTF-16 or the code page."""
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return data.decode("utf-32")
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        if b"\0" in data[:2]:
            return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252")
            # Western text has its accented letters one or two at a time; anything else would be a guess.
            if not _NOT_WESTERN.search(text):
                return text
            raise
    except UnicodeDecodeError as error:
        raise BadInput(f"{path} is in an unknown encoding. Save it as UTF-8.") from error


def validated(model: type[_Model], table: dict[str, Any], source: str) -> _Model:
    """`table` as a `model`. `source` names the file in the message."""
    try:
        return model.model_validate(table, context={"typed_by_user": True}, by_alias=True, by_name=False)
    except ValidationError as error:
        problems = [_in_words(model, problem) for problem in error.errors()]
        lead = f"{source}: " if source else ""
        raise BadInput(lead + Message("\n  ").join(problems)) from None


def validated_inputs(model: type[_Model], typed: dict[str, Any]) -> _Model:
    """As `validated`, for keys that were typed as flags or into a form."""
    try:
        return model.model_validate(typed, context={"typed_by_user": True}, by_alias=True, by_name=False)
    except ValidationError as error:
        raise _of_an_input(error) from None


def built(model: type[_Model], **fields: Any) -> _Model:
    """As `validated_inputs`, for numbers that are in the units of their fields. None is left out."""
    try:
        return model(**{name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        raise _of_an_input(error) from None


def _of_an_input(error: ValidationError) -> BadInput:
    problem = error.errors()[0]
    if not problem["loc"]:
        return BadInput(_reason(problem)[0].upper() + _reason(problem)[1:])
    return BadInput(Input(key_of(str(problem["loc"][0])).replace("_", "-")), ": ", _reason(problem))


def _reason(problem: ErrorDetails) -> str:
    if isinstance(error := problem.get("ctx", {}).get("error"), BadInput):
        return Message(*parts_of(error))
    return problem["msg"].removeprefix("Value error, ").replace("Input should be", "must be")


def _in_words(model: type[BaseModel], problem: ErrorDetails) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        known = _keys_beside(model, problem["loc"])
        near = difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, n=1)
        return f"unknown key {key}. " + (
            f"Did you mean {near[0]}?" if near else f"Known: {', '.join(known)}."
        )
    if problem["type"] == "missing":
        return f"{key} is missing."
    return f"{key}: " + _reason(problem) if key else _reason(problem)


def _keys_beside(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location[:-1]:
        for name, field in model.model_fields.items():
            if part == (field.alias or name):
                model = _model_within(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, typing.get_args(annotation))), None)
