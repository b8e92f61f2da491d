"""The rate of loading in each row, from a rate of stress, of force or of strain."""

import numpy as np

from analysis.arrays import Floats
from analysis.strength.bending import MODULUS_MPA
from tester.errors import BadInput
from tester.record.files.fields import Field
from tester.record.files.roles import in_units_of, likeliest
from tester.record.files.stress import newtons_per_mpa
from tester.record.files.table import Table
from tester.record.files.unit_names import Measure

_OTHER_RATES = ("N/s", "%/s")
_HEADINGS, _UNLIKE = ("loading rate", "stress rate", "stressing rate"), r"unload|entlast|sampl|return|\bpre"
LOAD_RATE = Field("load_rate", _HEADINGS, unit="MPa/s", also_in=_OTHER_RATES, unlike=_UNLIKE)
RATE = Field("rate", ("set rate",), unit="MPa/s", also_in=_OTHER_RATES, incidental=True)


def rate_field(table: Table) -> Field | None:
    """The field of the table's column of rates, if it has one. Measured rates come before set ones."""
    if table.is_open(LOAD_RATE) and not table.has(RATE):
        found = likeliest(LOAD_RATE, in_units_of(LOAD_RATE, table.other_columns()))
        direct = [c for c in found if c.stated_unit and c.stated_unit.measure is Measure.STRESS_RATE]
        if len(direct or found) == 1:
            table.take(LOAD_RATE, (direct or found)[0], "known by its unit")
    return next(filter(table.has, (LOAD_RATE, RATE)), None)


def read_rates(table: Table, field: Field, least: float) -> Floats:
    """The rates in MPa/s, or NaN. A column that we only guessed at is ignored if it cannot be read."""
    if not table.has(field):
        return np.full(len(table), np.nan)
    column = table.column(field)
    measure = column.stated_unit.measure if column.stated_unit else Measure.STRESS_RATE
    is_plain = measure is Measure.STRESS_RATE and field.is_headed(column.heading)
    try:
        return _in_mpa_s(table, field, least)
    except BadInput as error:
        if is_plain or field.name in table.hints.columns or table.hints.needs_rates:
            raise
        table.ignore(field, str(error).splitlines()[0].removeprefix(f"{table.name}, ").rstrip("."))
        return np.full(len(table), np.nan)


def _in_mpa_s(table: Table, field: Field, least: float) -> Floats:
    rates = table.numbers(field, optional=True, least=least)
    measure = Measure.STRESS_RATE if np.isnan(rates).all() else table.unit(field).measure
    if measure is Measure.STRAIN_RATE:
        table.remark(field, f"made a stress rate with silica's modulus of {MODULUS_MPA / 1000:g} GPa")
        return rates / 100 * MODULUS_MPA
    if measure is Measure.FORCE_RATE:
        rates = rates / newtons_per_mpa(table, table.column(field), ~np.isnan(rates))
        table.remark(field, "made a stress rate with the diameter")
    return rates
