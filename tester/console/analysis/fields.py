"""What an analysis may be given. Each field has the name of its flag, and fills a keyword in Python."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import by_field, rows_of
from tester.settings.climate import ServiceClimate
from tester.settings.fatigue import Ranged, parse_b, parse_n, share, stress_and_time
from tester.settings.toml_file import validated_inputs
from tester.settings.units import parse, parse_positive

Reader = Callable[[Any, str], Any]
"""From what was typed and the field's name in a message, to the keyword's value."""


@dataclass(frozen=True)
class FormField:
    """One field of a form: its flag, its label, its keyword in Python, and how its text is read."""

    name: str
    label: str
    keyword: str
    read: Reader
    hint: str = ""
    """Shown while the field is empty."""
    kind: Literal["text", "switch", "list", "document"] = "text"
    """A list is a flag that may repeat. A document is the text of a file that a command is given."""
    choices: tuple[str, ...] = ()
    file_name: str = ""
    """Of a document."""


def _text(text: str, name: str) -> str:
    return text


def _number(kind: type[int | float] = float) -> Reader:
    def read(text: str, name: str) -> float:
        try:
            return kind(text)
        except ValueError:
            raise BadInput(f"{name}: {text!r} is not a {'whole ' * (kind is int)}number.") from None

    return read


def _in(unit: str) -> Reader:
    return lambda text, name: parse_positive(text, unit, name)


def _each(read: Reader) -> Reader:
    return lambda texts, name: [read(text, name) for text in texts]


def _range(read: Callable[[str, str], Ranged]) -> Reader:
    return lambda text, name: (found := read(text, name)).ends or found.value


def _of_climate(name: str, label: str, keyword: str, hint: str) -> FormField:
    def read(text: str, _: str) -> Any:
        return getattr(validated_inputs(ServiceClimate, {name.replace("-", "_"): text}), keyword)

    return FormField(name, label, keyword, read, hint)


def _choice(name: str, label: str, *choices: str, values: Sequence[str] = ()) -> FormField:
    def read(text: str, shown: str) -> str:
        if text not in choices:
            raise BadInput(f"{shown}: {text!r} is none of {', '.join(choices)}.")
        return (values or choices)[choices.index(text)]

    return FormField(name, label, name, read, choices=choices)


def _switch(name: str, label: str) -> FormField:
    return FormField(name, label, name.replace("-", "_"), lambda *_: True, kind="switch")


def _document(name: str, label: str, file_name: str, hint: str) -> FormField:
    return FormField(name, label, name, _text, hint, "document", file_name=file_name)


def _quantity(name: str, label: str, unit: str, hint: str, keyword: str = "") -> FormField:
    suffix = unit.lower().replace("/", "_")
    return FormField(name, label, keyword or f"{name.replace('-', '_')}_{suffix}", _in(unit), hint)


def _plain(name: str, label: str, hint: str = "", read: Reader = _text) -> FormField:
    return FormField(name, label, name.replace("-", "_"), read, hint)


def _names(name: str, label: str, hint: str = "All") -> FormField:
    return FormField(name, label, name.replace("-", "_"), _each(_text), hint, "list")


WHICH_TESTS = (
    _names("fiber-type", "Fiber type"),
    _names("lot", "Lot"),
    _names("reel", "Reel"),
    _names("tag", "Tag"),
    _plain("since", "From day", "YYYY-MM-DD"),
    _plain("until", "To day", "YYYY-MM-DD"),
)
READING = (
    _quantity("gauge", "Gauge length", "m", "Such as 20 m"),
    FormField("column", "Columns", "columns", lambda pairs, _: by_field(pairs), "Such as stress=Rm", "list"),
    FormField("unit", "Units", "units", lambda pairs, _: by_field(pairs), "Such as stress=GPa", "list"),
    _plain("sheet", "Sheet"),
    _choice("decimal", "Decimal mark", "point", "comma", values=".,"),
    _plain("encoding", "Encoding", "Such as cp1251"),
    _plain("break-is", "Word for a break", "Such as X"),
    FormField("censored-is", "Words for no break", "censored_is", lambda words, _: tuple(words), kind="list"),
    _quantity("glass-diameter", "Glass diameter tested", "um", "Such as 125 um"),
    _quantity("coated-diameter", "Coated diameter, in two-point bends", "um", "245 um"),
    _plain("legs", "Strands that share a load", "1", _number(int)),
    _plain("coating-share", "Coating share", "0", _number()),
    _plain("skip-rows", "Rows to leave out", "Such as 3,10-12", rows_of),
    _plain("keep-rows", "Rows to keep", read=rows_of),
    _switch("stack", "All columns of stresses are one sample"),
)

PROOF_TEST = (
    _quantity("proof-stress", "Proof stress", "MPa", "As recorded"),
    _quantity("proof-time", "Proof time", "s", "As recorded"),
)
TEST_RATE = _quantity("test-rate", "Test rate", "MPa/s", "As recorded")
MODEL = _choice("model", "Model", "auto", "weibull", "composite", "competing", "proof-tested")
SHAPE = _plain("shape", "Fixed Weibull slope", read=_number())
FITTING = (
    _choice("method", "Method", "mle", "rank"),
    SHAPE,
    _quantity("knee", "Knee", "MPa", "Found"),
    _plain("knee-rank", "Break at the knee", "Found", _number(int)),
    _quantity("truncate", "No flaw below", "MPa", ""),
    _switch("several-modes", "Several modes before the proof test"),
    _quantity("reference-length", "Length for the scale", "m", "The gauge"),
    _plain("tests", "All tests, for a list of breaks", read=_number(int)),
    _quantity("peak", "Peak of the unlisted tests", "MPa", ""),
    *PROOF_TEST,
    _quantity("proof-unloading", "Proof unloading", "s", "As recorded"),
    TEST_RATE,
)
BOUNDS = (
    _plain("least-slope", "Least Weibull slope", "1", _number()),
    _switch("cautious", "For a poor lot"),
)

N = FormField("n", "Fatigue exponent n", "n", _range(parse_n), "Such as 20, or 18..22")
B = FormField("b", "Fatigue constant B", "b_mpa2_s", _range(parse_b), "Such as 10 GPa^2*ms")
ONE_N = _plain("n", N.label, "Such as 20", _number())
ONE_B = _quantity("b", B.label, "MPa^2*s", B.hint, B.keyword)
AIR = (
    _of_climate("temperature", "Temperature", "temperature_c", "Such as 85 C"),
    _of_climate("humidity", "Humidity", "humidity_percent", "Such as 85 %"),
)
SAVED_FATIGUE = _document(
    "fatigue", "Fatigue fit", "fatigue.json", "The JSON of a fatigue answer, in place of n"
)
CRACK_GROWTH = (
    *AIR,
    _of_climate("activation-energy", "Activation energy", "activation_energy_kj_mol", "In kJ/mol or eV"),
    _plain("acceleration", "Cracks grow faster by", "1", _number()),
    _choice("law", "Law of crack growth", "power", "exponential", "quadratic", "linear-exponential"),
    B,
    _plain("test-point", "Where the laws meet", "3GPa:1hr", stress_and_time),
    SAVED_FATIGUE,
)

LENGTH = _quantity("length", "Length in service", "m", "Such as 1 km")
LIFE = _quantity("for", "Life", "s", "Such as 25 yr", "life_s")
PROBABILITY = _plain("probability", "Accepted probability", "Such as 1e-5", _number())
STRESS = _quantity("stress", "Stress", "MPa", "Such as 700 MPa")
DIAMETER = _quantity("diameter", "Glass diameter in service", "um", "As tested")
AGEING = FormField("ageing-margin", "Strength lost to ageing", "ageing", share, "0 %")
LIFE_AT = _plain("life-at", "Also the life under", "Such as 100 MPa")
TENSION = FormField(
    "tension", "Tension on the bend", "tension_mpa", lambda text, name: parse(text, "MPa", name)
)
BEND = _switch("bend", "The length is bent")
BRIEF_LOADS = (
    _quantity("bend-radius", "Bend radius", "mm", "In place of a stress"),
    _quantity("gap", "Gap of a two-point bend", "mm", "In place of a stress"),
    _switch("mean", "The mean strength"),
    BEND,
    _switch("two-point", "One loop between two plates"),
    TENSION,
    _quantity("coating-diameter", "Coating diameter", "um", "245 um"),
)
BY = _plain("by", "Compare by", "Such as lot or tower")
BASELINE = _plain("baseline", "Baseline group", "The first tested")
BELOW = _quantity("stress", "Count flaws at or below", "MPa", "Such as 1400 MPa")
STEPS = FormField("step", "Stages, as load:time", "steps", _each(_text), "Such as 15mm:25yr", "list")
HISTORY = _document("history", "Named stages", "history.toml", "TOML, as in a history file")
ALLOWED_FOR = _quantity("allowed-for", "Also the stress allowed for", "s", "Such as 25 yr")
TURNS = _plain("turns", "Turns", "1", _number())
RADII = FormField("radius", "Radii", "radii_mm", _each(_in("mm")), "5 mm to 30 mm", "list")
ROUTE = _document("route", "Route", "route.toml", "TOML, as in a route file")
LEVELS = FormField("level", "Proof levels", "levels_mpa", _each(_in("MPa")), "Up to twice today's", "list")
REEL_LENGTH = _quantity("reel-length", "Reel length", "m", "25 km")
KIND_OF_FATIGUE = _choice("kind", "Kind of tests", "static", "dynamic")
INERT_STRENGTH = _quantity("inert-strength", "Inert strength", "MPa", "It gives B")
CONFIDENCE = _plain("confidence", "Confidence", "0.95", _number())
SPEED = _quantity("speed", "The rig tests", "m/day", "14 km/day")

OF_AN_IMPORT = (
    _plain("reel", "Reel", "As in the file, or its name"),
    _plain("lot", "Lot", "As in the file"),
    _plain("fiber-type", "Fiber type", "As in the file"),
    _names("tag", "Tags", "tower=B, or a column's heading"),
    _plain("proof-stress", "Proof stress", "Such as 690 MPa"),
    _plain("proof-time", "Proof time", "Such as 0.3 s"),
)
MORE_OF_AN_IMPORT = (
    _choice("kind", "Kind of proof tester's log", "first-proof", "screen"),
    _switch("replace", "It replaces an earlier import"),
    _switch("add", "It resembles an earlier import, but holds other tests"),
    _switch("dry-run", "Store nothing"),
    _plain("who", "Who replaces"),
)


def typed_values(field: FormField, value: object) -> list[str]:
    """What a request gives for a field, as a terminal would. Empty if it gives nothing."""
    if value is None or value is False:
        return []
    values = value if isinstance(value, list) and field.kind == "list" else [value]
    wanted = bool if field.kind == "switch" else str | int | float
    if not all(isinstance(each, wanted) and isinstance(each, bool) == (wanted is bool) for each in values):
        what = {"switch": "true or false", "list": "text, or a list of texts"}.get(field.kind, "one value")
        raise BadInput(Input(field.name), f": it must be {what}.")
    return [text for each in values if (text := str(each).strip())]
