"""Two-point bends: a loop of fiber that broke between two plates, or was held between them."""

import re

import numpy as np

from analysis.arrays import Floats, floats
from analysis.strength import bending
from tester.messages import Input
from tester.record.files.fields import Field
from tester.record.files.questions import Meaning
from tester.record.files.table import Table

GAP = Field("gap", unit="mm", ceiling=50.0)
SPEED = Field("faceplate_speed", unit="um/s")
COATING = Field("coating_diameter", unit="um", ceiling=5000.0)
_SET_IT = Meaning("For another diameter", Input("coated-diameter", "DIAMETER")).message
_HEADED = {
    GAP: r"^(?!.*(grip|clamp|initial|start)).*(gap|plate|separation|spacing)",
    SPEED: r"plate|[uμ]m ?(/|per| ) ?s",
    COATING: r"coat.*(diam|\bod\b)|diam.*coat|outer diam",
}


def has_column(table: Table, field: Field, headed: str = "") -> bool:
    """Whether the table has this field. A column is recognised by its unit and its heading."""
    suited = [c for c in table.other_columns() if c.stated_unit and field.unit_spelt(c.stated_unit.name)]
    found = [c for c in suited if re.search(headed or _HEADED[field], f"{c.title} {c.unit_row}")]
    if table.is_open(field) and len(found) == 1:
        table.take(field, found[0], "known by its heading and unit")
    return table.has(field)


def has_gap(table: Table) -> bool:
    """Whether the table has a gap. Beside a faceplate speed, any length that is no fiber size is the gap."""
    return has_column(table, GAP) or (
        has_column(table, SPEED) and has_column(table, GAP, "^(?!.*(dia|coat))")
    )


def stress_from_gap(table: Table, glass_um: Floats, *, optional: bool) -> Floats:
    """The stress at the tip of each loop, in MPa."""
    gap_mm, given_um = table.numbers(GAP, optional=optional), table.hints.coated_diameter_um
    if has_column(table, COATING):
        table.hints.refuse(["coated-diameter"], f"{table.name} has a column of them")
    coating_um = table.numbers(COATING, optional=True)
    if np.isnan(coating_um).any() and not given_um:
        usual = f"{bending.COATING_DIAMETER_UM:g} µm"
        table.hints.note(f"{table.name} lacks the coating's diameter, so {usual} is assumed. " + _SET_IT)
    coating_um = np.nan_to_num(coating_um, nan=given_um or bending.COATING_DIAMETER_UM)
    table.column(GAP).refuse(1000 * gap_mm <= 2 * coating_um, "leaves no room for the loop. Check its unit.")
    table.remark(GAP, "made the stress at the tip of a two-point bend")
    return floats(np.vectorize(bending.two_point_stress)(gap_mm, glass_um, coating_um))


def rates_at_break(table: Table, stress_mpa: Floats, glass_um: Floats) -> Floats:
    """The stress rate at each break in MPa/s, from the speed at which the gap closed."""
    table.remark(SPEED, "made the stress rate at each break")
    speed_um_s = table.numbers(SPEED, optional=True)
    return floats(np.vectorize(bending.two_point_rate)(stress_mpa, speed_um_s, glass_um))


def equivalent_lengths(stress_mpa: Floats, alike: Floats, glass_um: Floats) -> Floats:
    """The gauge length in tension, in metres, that is equivalent to the median bend.

    The Weibull slope comes from the scatter among bends that have the same value in `alike`.
    """
    known = stress_mpa > 0
    ln_stress, group = np.log(stress_mpa[known]), np.unique(alike[known], return_inverse=True)[1]
    if 2 * group.max(initial=0) > len(group):
        group[:] = 0
    scatter = np.std(ln_stress - (np.bincount(group, ln_stress) / np.bincount(group))[group])
    shape = np.clip(np.pi / np.sqrt(6) / max(float(scatter), 1e-9), 2.0, 200.0)
    length_m = bending.two_point_length_m(np.median(stress_mpa[known]), shape, float(np.median(glass_um)))
    return np.full(len(stress_mpa), float(f"{length_m:.3g}"))
