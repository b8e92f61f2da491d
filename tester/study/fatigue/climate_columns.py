"""The temperature and humidity of each row of a lab's file."""

import re
from collections.abc import Callable

import numpy as np

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.table import Table

TEMPERATURE = Field("temperature", any_unit=True)
HUMIDITY = Field("humidity", any_unit=True)
ENVIRONMENT = Field("environment", ("climate", "medium", "atmosphere", "test environment"))
CLIMATE_FIELDS = (TEMPERATURE, HUMIDITY, ENVIRONMENT)

_SCALES = {"c": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)}
"""The factor and the offset to °C."""
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)"
_SCALE = r"(?:(?:°|deg\w*|o(?=[cf]\b))\s*|(?<![^\W\d]))(c(?:elsius)?|k(?:elvin)?|f(?:ahrenheit)?)\b"
_OF_TEMPERATURE = (
    r"\btemp|temperat|°\s*[cfk]\b|\bdeg\w*\s*[cf]\b|celsius|kelvin|fahrenheit|^t\W+[ckf]\W*$|温度|темпер"
)
_OF_HUMIDITY = r"hum[ie]d|umid|\br\.?[hf]\b|\bhum\b|feucht|湿度|влажн"
_OF_ANOTHER_TIME = r"\bage|aging|ageing|soak|anneal|draw|furnace|cur(e|ing)|storage|dew|toleran|\b(sd|std)\b"
"""Headings of columns that describe another time, such as ageing or drawing, and not the test."""
_NAMES_A_TEMPERATURE = r".*\d ?(°C|ºC|℃).*|.*\dC\W.*%.*"
_POSSIBLE = {TEMPERATURE: (-200.0, 700.0), HUMIDITY: (1e-6, 100.0)}


def read_climate(table: Table, *, exported: bool) -> tuple[Floats, Floats]:
    """Reads each row's temperature in °C and humidity in % RH. NaN where the file does not say.

    The table must have been read with `CLIMATE_FIELDS`.
    """
    temperature_c = _values(table, TEMPERATURE, _OF_TEMPERATURE, _celsius)
    humidity_percent = _values(table, HUMIDITY, _OF_HUMIDITY, _percent)
    if table.has(TEMPERATURE) and not exported and not np.isnan(temperature_c).all():
        table.column(TEMPERATURE).refuse(np.isnan(temperature_c), "is not a temperature. Fill it in.")
    if table.is_open(ENVIRONMENT) and not table.has(TEMPERATURE):
        for column in table.other_columns():
            if column.rows_matching(_NAMES_A_TEMPERATURE).all() and not re.search(
                _OF_ANOTHER_TIME, column.title
            ):
                table.take(ENVIRONMENT, column, "known by its cells")
    if table.has(ENVIRONMENT):
        return _with_environment(table.column(ENVIRONMENT), temperature_c, humidity_percent)
    return temperature_c, humidity_percent


def _values(table: Table, field: Field, headed: str, convert: Callable[[Table, Column], Floats]) -> Floats:
    if table.is_open(field):
        found = [each for each in table.other_columns() if re.search(headed, _title(each))]
        found = [each for each in found if not re.search(_OF_ANOTHER_TIME, each.title)]
        found = [
            each for each in found if not (re.search(_OF_TEMPERATURE, _title(each)) and "rh" in each.title)
        ]
        if len(found) > 1:
            choices = (Meaning(f"For {each}", each.named_as(field.name)) for each in found)
            raise FileQuestion(f"{table.name} has several columns that could be the {field.name}.", *choices)
        if found:
            table.take(field, found[0], "known by its heading")
    if not table.has(field):
        return np.full(len(table), np.nan)
    column = table.column(field)
    values: Floats = convert(table, column)[column.codes]
    unread = np.isnan(values) & ~column.numerals.missing[column.codes]
    column.refuse(unread, f"is not a {field.name}. Write it as a number.")
    least, most = _POSSIBLE[field]
    column.refuse((values < least) | (values > most), f"is not a possible {field.name}. Correct it.")
    return values


def _title(column: Column) -> str:
    return f"{column.title} {column.unit_row.casefold()}".replace("º", "°").strip()


def _celsius(table: Table, column: Column) -> Floats:
    given = table.hints.units.get(TEMPERATURE.name)
    stated, asked = (re.search(_SCALE, text) for text in (_title(column), (given or "").casefold()))
    if given and (not asked or (stated and stated[1][0] != asked[1][0])):
        raise BadInput(Input("unit"), f": {given!r} is not the unit of {column}. Give C, K or F.")
    values = []
    for text in column.texts():
        cell = re.fullmatch(rf"{_NUMBER}\s*(?:±\s*[\d.,]+\s*)?(?:{_SCALE}|°)?", _plain(text))
        scale = cell and (cell[2] or ((unit := asked or stated) and unit[1]))
        if cell and not scale:
            choices = (
                Meaning(f"If it is in {each}", Input("unit", f"temperature={each[-1]}")) for each in _NAMES
            )
            raise FileQuestion(f"{table.name}, {column} has no unit.", *choices)
        values.append(_in_celsius(cell[1], scale) if cell and scale else np.nan)
    return np.array(values)


_NAMES = ("°C", "K", "°F")


def _percent(table: Table, column: Column) -> Floats:
    pattern = rf"{_NUMBER}\s*(?:±\s*[\d.,]+\s*)?%?\s*(?:rh)?"
    cells = [re.fullmatch(pattern, _plain(text)) for text in column.texts()]
    values = np.array([_number(cell[1]) if cell else np.nan for cell in cells])
    # A workbook holds a cell that shows 85 % as 0.85.
    if np.fmax.reduce(values) <= 1 and not column.rows_matching(".*%.*").any():
        table.remark(HUMIDITY, "read as shares of 1")
        values *= 100
    return values


def _with_environment(
    column: Column, temperature_c: Floats, humidity_percent: Floats
) -> tuple[Floats, Floats]:
    """Reads the climate from names such as "85 °C / 85 % RH".

    Names that differ in another way are refused.
    """
    texts = [_plain(text) for text in column.texts()]
    heat = [re.search(rf"{_NUMBER}\s*{_SCALE}", text) for text in texts]
    damp = [re.search(rf"{_NUMBER}\s*(?:%|rh)", text) for text in texts]
    named_c = np.array([_in_celsius(each[1], each[2]) if each else np.nan for each in heat])[column.codes]
    named_percent = np.array([_number(each[1]) if each else np.nan for each in damp])[column.codes]
    temperature_c = np.where(np.isnan(temperature_c), named_c, temperature_c)
    humidity_percent = np.where(np.isnan(humidity_percent), named_percent, humidity_percent)
    air = np.nan_to_num(np.column_stack([temperature_c, humidity_percent]) / 10, nan=-99).round()
    name = np.unique(texts, return_inverse=True)[1][column.codes]
    if len(np.unique(np.column_stack([air, name]), axis=0)) > len(np.unique(air, axis=0)):
        raise FileQuestion(
            f"{column.source}, {column} names environments that no temperature or humidity tells apart. "
            "Cracks grow at another speed in each, so save each in a file of its own.",
            Meaning("If they are all alike", Input("column", "environment=")),
        )
    return temperature_c, humidity_percent


def _plain(text: str) -> str:
    return text.replace("℃", "°c").replace("℉", "°f").replace("º", "°").casefold().strip()


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))


def _in_celsius(number: str, scale: str) -> float:
    factor, offset = _SCALES[scale[0]]
    return _number(number) * factor + offset
