"""The stress in each row: given as such, or as a load on glass of a known diameter."""

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.strength.bending import GLASS_DIAMETER_UM, MODULUS_MPA
from tester.messages import Input, Message, Stress
from tester.record.files.column import Column
from tester.record.files.curves import refuse_curve
from tester.record.files.fields import Field
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.roles import STACK, in_units_of, likeliest, one_of, suggesting, varies
from tester.record.files.statistics import correlation
from tester.record.files.table import Table
from tester.record.files.unit_names import Measure, Unit
from tester.record.two_point import COATING, GAP, SPEED, has_column, has_gap, stress_from_gap
from tester.settings import fiber


def _kinds_of(*nouns: str) -> tuple[str, ...]:
    before = ("", "breaking", "break", "failure", "fracture", "tensile", "ultimate", "max", "maximum", "peak")
    forms = (*(f"{word} {{}}" for word in before), "{} at break", "{} at failure", "{} at fracture")
    return tuple(form.format(noun) for noun in nouns for form in forms)


STRESS_NAMES = (
    *_kinds_of("stress", "strength"),
    *("fiber strength", "fibre strength", "measured strength", "measured stress", "test stress"),
    *("applied stress", "tensile stress at break", "ultimate tensile strength", "uts", "sigma", "σ", "σf"),
)
_NOT_A_RESULT = (
    r"yield|offset|proof|\bpre.?(load|stress|tens)|vor(last|kraft|spann)|streck|\brp|residual|\b(mean|average|avg"
    r"|std|sd|error|limit|spec|target|nominal|set|capacity|cell)\b|deviation|uncertain|±|press|grip|clamp"
)
STRESS = Field(
    "stress",
    STRESS_NAMES,
    unit="MPa",
    # No glass is as strong as its modulus, and nor is any other material that can be had by the metre.
    ceiling=MODULUS_MPA,
    measured=True,
    related=r"strength|stress|rupture|\b(mor|uts|rm)\b|σ|sigma|festigkeit|spannung|r[eé]sist"
    r"|contrainte|tensi[oó]n|прочност|напряжен|强度|強度|強さ|応力|应力|강도",
    unlike=rf"{_NOT_A_RESULT}|m[oó]du[lł](?!us of rupture)|young|stiff|^e[t ]?\b|hardness"
    r"|модул|模量|弾性|탄성",
)
LOAD = Field(
    "load",
    (*_kinds_of("load", "force"), "tension", "breaking tension", "fmax"),
    unit="N",
    weighed=True,
    yields_to="stress",
    measured=True,
    related=r"load|force|kraft|last|charge|carga|carico|fuerza|forza|нагрузк|сил|荷重|载荷|力",
    unlike=rf"{_NOT_A_RESULT}|weight|mass|gewicht",
)
_DIAMETERS = (*(f"{part} diameter" for part in ("glass", "cladding", "clad", "fiber", "fibre")), "dia")
DIAMETER = Field("diameter", _DIAMETERS, unit="um", ceiling=5000.0, incidental=True)
STRESS_FIELDS = (STRESS, LOAD, DIAMETER, GAP, SPEED, COATING)
_GLASS_DIAMETER = Input("glass-diameter", "DIAMETER")
_FOLLOWS_THE_LOAD = 0.9
"""The correlation by which a column in units of stress is taken to be worked out from the load."""
_USUAL_STRENGTHS_MPA = (50.0, 8000.0)
_STRONGEST_GLASS_MPA = 15_000.0
"""Flawless silica withstands about 14 GPa in liquid nitrogen."""
_WEAKEST_GLASS_MPA = 10.0
"""Even a scratched window pane withstands more."""
_COATED_UM = (235.0, 260.0)
_SAME_GLASS = 1.2
"""A diameter up to this many times the glass's cannot be that of its coating."""


def stress_field(table: Table) -> Field:
    """Whichever of STRESS, LOAD and GAP the stresses come from. The table was read with `STRESS_FIELDS`."""
    flagged = {field for field in (STRESS, LOAD) if table.hints.columns.get(field.name)}
    others = (in_units_of(field, table.other_columns()) or table.has(field) for field in (STRESS, LOAD))
    if table.hints.columns.get(GAP.name) or (not any(others) and has_gap(table)):
        return GAP
    if flagged == {LOAD} and table.has(STRESS):
        table.ignore(STRESS, "you named a column of loads")
    if table.is_open(STRESS) and not flagged:
        _find_stress(table)
    if table.has(STRESS) and table.has(LOAD):
        table.ignore(LOAD, "the stress is given")
    return LOAD if table.has(LOAD) else STRESS


def read_stress(table: Table, *, optional: bool = False, listed: bool = False) -> Floats:
    """Each row's stress in MPa. If `optional`, an empty cell is NaN. If `listed`, the rows are specimens."""
    column = table.column(field := stress_field(table))
    for part in [] if listed else column.parts or [column]:
        refuse_curve(part, [each for each in table.columns if each is not column and len(column.parts) < 2])
    if field is GAP:
        return stress_from_gap(table, bent_glass_um(table), optional=optional)
    table.hints.refuse(["coated-diameter"], f"no gap in {table.name} was turned into a stress")
    stress_mpa = table.numbers(field, optional=optional)
    if more := [] if table.blocks else table.other_results(column):
        table.hints.note(f"{table.name}: {more[0]} is like {column}, but was ignored. " + STACK.message)
    if field is LOAD:
        stress_mpa = stress_mpa / newtons_per_mpa(table, column, ~np.isnan(stress_mpa))
        if table.hints.legs is None:
            pulley = Meaning("For the load on a pulley", Input("legs", "2")).message
            table.hints.note(f"{table.name}, {column} was read as the tension in one fiber. " + pulley)
    _check_possible(table, field, stress_mpa)
    return stress_mpa


def is_two_point(table: Table) -> bool:
    """Whether the tests are bends: they have gaps, a faceplate speed, or a gap that shrinks with stress."""
    field = stress_field(table)
    beside = field is not GAP and table.has(field) and has_column(table, GAP)
    if beside and not correlation(table.column(GAP).values, table.column(field).values) < -_FOLLOWS_THE_LOAD:
        table.ignore(GAP, "the stress does not follow it")
    return field is not LOAD and has_column(table, SPEED, "." * table.has(GAP)) | table.has(GAP)


def bent_glass_um(table: Table) -> Floats:
    """Each row's glass diameter in µm, or the usual one where it is not given."""
    if np.isnan(glass_um := read_diameter(table)).any():
        table.remark(DIAMETER, f"{GLASS_DIAMETER_UM:g} µm where it is not given")
    return np.nan_to_num(glass_um, nan=GLASS_DIAMETER_UM)


def newtons_per_mpa(table: Table, force: Column, needed: NDArray[np.bool_]) -> Floats:
    """For each row, the force that makes 1 MPa. The rows that are `needed` must have a diameter."""
    diameter_um, table.forces_converted = read_diameter(table), True
    if np.isnan(diameter_um).all():
        raise _which_diameter(table, force)
    if table.has(DIAMETER):
        table.column(DIAMETER).refuse(np.isnan(diameter_um) & needed, "is not a diameter. Fill it in.")
        if _COATED_UM[0] <= np.nanmedian(diameter_um) <= _COATED_UM[1]:
            lead = f"{table.name}: the diameter is like a coated fiber's, but was taken as the glass's. "
            table.hints.note(lead + Meaning("If it is the coating's", _GLASS_DIAMETER).message)
    per_leg = fiber.newtons_per_mpa(1.0, table.hints.coating_share) / fiber.LEGS * diameter_um**2
    return per_leg * (table.hints.legs or 1)


def read_diameter(table: Table) -> Floats:
    """Each row's glass diameter in µm; NaN where neither the file nor the user gives it."""
    diameter_um, given = table.numbers(DIAMETER, optional=True), table.hints.glass_diameter_um
    if not given:
        return diameter_um
    unknown = np.isnan(diameter_um)
    if table.has(DIAMETER):
        if unknown.any() and not (diameter_um > _SAME_GLASS * given).any():
            table.remark(DIAMETER, f"{given:g} µm where it is empty, as you gave it")
            return np.where(unknown, given, diameter_um)
        overrule = table.ignore if np.allclose(diameter_um, given) else table.set_aside
        overrule(DIAMETER, "because you gave the diameter")
    table.remark(DIAMETER, f"{given:g} µm, as you gave it")
    return np.full(len(table), given)


def _find_stress(table: Table) -> None:
    found = in_units_of(STRESS, table.other_columns())
    found = [c for c in found if np.nanmedian(_in_mpa(c)) < 0.8 * MODULUS_MPA] or suggesting(STRESS, found)
    if not table.has(LOAD) and not any(map(varies, found)):
        table.take_by_unit(LOAD)
    if found := _beside_the_load(table, found) if table.has(LOAD) else found:
        table.take(STRESS, one_of(STRESS, likeliest(STRESS, found)), "known by its unit")
    elif not table.has(LOAD):
        bare = [c for c in table.other_columns() if c.is_numeric and not (c.is_serial or c.stated_unit)]
        for field in (STRESS, LOAD):
            if len(bare) == 1 and field.name in table.hints.units and table.is_open(field):
                table.take(field, bare.pop(), "the only one that can be in the unit that you gave")


def _beside_the_load(table: Table, found: list[Column]) -> list[Column]:
    """The columns that hold the load's stress. A constant is a setting, and a modulus does not follow it."""
    load, diameter = table.column(LOAD), table.column(DIAMETER).values if table.has(DIAMETER) else np.ones(1)
    found = [column for column in found if varies(column) or not varies(load)]
    loads = load.values, load.values / (diameter**2 if diameter.all() else 1)
    following = [c for c in found if max(correlation(c.values, each) for each in loads) > _FOLLOWS_THE_LOAD]
    if found and not (suggesting(STRESS, found) or following):
        choices = [Meaning(f"If {each} is the strength", each.named_as(STRESS.name)) for each in found]
        choices.append(Meaning("To work the stress out from the load", load.named_as(LOAD.name)))
        raise FileQuestion(f"{table.name}: {found[0]} is a stress, and {load} is a load.", *choices)
    return suggesting(STRESS, found) or following


def _in_mpa(column: Column) -> Floats:
    """Its values in MPa, with the decimal mark that makes them smaller: 4.512 GPa is not 4512 GPa."""
    assert column.stated_unit
    return np.fmin(*column.numerals.under.values()) * column.stated_unit.in_units_of("MPa")


def _which_diameter(table: Table, force: Column) -> FileQuestion:
    choices = [Meaning("With a round fiber's diameter and unit in place of DIAMETER", _GLASS_DIAMETER)]
    for column in table.other_columns():
        if (unit := column.stated_unit) and unit.measure is Measure.LENGTH and column.is_numeric:
            # A gauge length is too long for a diameter, and an extension follows the load.
            is_thin = np.nanmax(column.values) * unit.in_units_of("um") <= DIAMETER.ceiling
            if is_thin and abs(correlation(column.values, force.values)) < _FOLLOWS_THE_LOAD:
                choices.append(Meaning(f"If {column} is that diameter", column.named_as(DIAMETER.name)))
    return FileQuestion(f"{table.name}, {force} is a force, so the glass's diameter is needed.", *choices)


def _check_possible(table: Table, field: Field, stress_mpa: Floats) -> None:
    highest, column, beyond = np.fmax.reduce(stress_mpa), table.column(field), stress_mpa > MODULUS_MPA
    if beyond.any():
        is_all = beyond.mean() > 0.3 and not column.numerals.units
        cause = _likely_cause(table, field, float(np.nanmedian(stress_mpa))) if is_all else "Correct it."
        gpa = stress_mpa[beyond][0] / 1000
        column.refuse(beyond, f"makes {gpa:,.0f} GPa, a stress that no material withstands. {cause}")
    if highest > _STRONGEST_GLASS_MPA or highest < _WEAKEST_GLASS_MPA:
        check = f", which is unlike any glass. Check its unit{' and the diameter' * (field is LOAD)}."
        table.hints.note(Message(f"{table.name}, {column} reaches ", Stress(highest), check))


def _likely_cause(table: Table, field: Field, median_mpa: float) -> str:
    """Suggests why the stresses are impossible. It offers no choice, because only the user knows."""
    unit, (low, high) = table.unit(field), _USUAL_STRENGTHS_MPA
    names = ("MPa", "kpsi", "kgf/cm^2", "psi", "kPa", "Pa") if field is STRESS else ("N", "cN", "gf", "mN")
    likely = [n for n in names if low < median_mpa * Unit(n, unit.measure).in_units_of(unit.name) < high]
    causes = [f"it is in {' or '.join(likely)}, not in {unit.name}"] if likely else []
    if field is LOAD:
        size, in_mm = f"{np.nanmedian(read_diameter(table)):g}", low < median_mpa / 1e6 < high
        causes.append(f"the diameter is {size} mm, not µm" if in_mm else f"the diameter is not {size} µm")
    return f"Perhaps {', or '.join(causes)}." if causes else "Check its unit."
