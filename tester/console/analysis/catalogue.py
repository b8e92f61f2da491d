"""The analyses that the page offers: the function, the command and the fields of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tester.console.analysis import fields as f
from tester.console.analysis.fields import FormField
from tester.settings.shipped import shipped_or_own


@dataclass(frozen=True)
class Analysis:
    """One analysis of the page: its command, its words, and the fields of its form."""

    command: str
    """Its last word names the route and, with "_" for "-", the function in `tester`."""
    title: str
    about: str
    asks: tuple[FormField, ...]
    more: Mapping[str, tuple[FormField, ...]] = field(default_factory=dict)
    """Fields that few questions need, by heading."""
    defaults: Mapping[str, str | list[str]] = field(default_factory=dict)
    """What its form opens with. A request is given none of them."""
    needs: tuple[FormField, ...] = ()
    chooses: tuple[FormField, ...] = f.WHICH_TESTS

    @property
    def name(self) -> str:
        return self.command.split()[-1]

    @property
    def fields(self) -> dict[str, FormField]:
        more = (each for group in self.more.values() for each in group)
        return {each.name: each for each in (*self.asks, *self.chooses, *more, *f.READING)}


_GROWTH = {"Climate and crack growth": f.CRACK_GROWTH}
_MODEL = {"Model of the flaws": (f.MODEL, *f.FITTING, *f.BOUNDS)}
_GLASS = (f.DIAMETER, f.AGEING)
_TARGET = (f.LENGTH, f.LIFE, f.PROBABILITY)
_USUAL = {"for": "25 yr", "probability": "1e-5", "n": "20"}

_ANALYSES = (
    Analysis(
        "fit",
        "Fit",
        "How strong is this fiber? Its Weibull distribution, with bounds.",
        (f.MODEL,),
        {"More about the model": (*f.FITTING, f.N, f.B)},
    ),
    Analysis(
        "compare",
        "Compare",
        "Which group is weaker, and by what ratio of flaws?",
        (f.BY, f.BASELINE, f.BELOW),
        {"Where the tests ran at different rates": (f.ONE_N, f.ONE_B)},
    ),
    Analysis("causes", "Causes", "Which cause of breaks matters most?", (f.BELOW,)),
    Analysis(
        "life safe-stress",
        "Allowed stress",
        "What stress may a length bear for its life?",
        (*_TARGET, f.N),
        {"More about the service": (*_GLASS, f.LIFE_AT), **_GROWTH, **_MODEL},
        _USUAL | {"length": "1 km"},
        _TARGET,
    ),
    Analysis(
        "life risk",
        "Risk of a history",
        "How likely is a break under stages of stress or bending, one after another?",
        (f.LENGTH, f.STEPS, f.PROBABILITY, f.N),
        {"More about the service": (*_GLASS, f.LIFE_AT, f.ALLOWED_FOR, f.HISTORY), **_GROWTH, **_MODEL},
        {"length": "1 km", "step": ["200MPa:1hr", "70MPa:25yr"], "n": "20"},
        (f.LENGTH,),
    ),
    Analysis(
        "life bends",
        "Bend table",
        "What is the least bend radius? Give turns or a length.",
        (f.TURNS, f.LENGTH, f.LIFE, f.PROBABILITY, f.N),
        {"More about the service": (f.RADII, f.TENSION, *_GLASS), **_GROWTH, **_MODEL},
        _USUAL,
    ),
    Analysis(
        "life route",
        "Route",
        "How many breaks will a route have, and in which of its elements?",
        (f.ROUTE, f.N),
        _GROWTH | _MODEL,
        {"route": shipped_or_own("routes", "metro-ring").read_text(encoding="utf-8"), "n": "20"},
        (f.ROUTE,),
    ),
    Analysis(
        "life proof-levels",
        "Proof level",
        "What would a higher proof stress cost, and what would it gain?",
        (f.LEVELS, *_TARGET, f.N),
        {"More about the service": (f.REEL_LENGTH, *_GLASS), **_GROWTH, **_MODEL},
        _USUAL | {"length": "100 km"},
        _TARGET,
    ),
    Analysis(
        "predict",
        "Brief load",
        "What does a load of about one second do? Give a stress or a probability.",
        (f.LENGTH, f.STRESS, f.PROBABILITY),
        {"Bends": (*f.BRIEF_LOADS, f.DIAMETER), "Crack growth": (f.N, f.B), **_MODEL},
        {"length": "1 km", "stress": "700 MPa"},
    ),
    Analysis(
        "fatigue",
        "Fatigue",
        "What are n and B, from tests at several rates or stresses?",
        (f.KIND_OF_FATIGUE, f.LIFE),
        {"More about the tests": (*f.AIR, f.STRESS, f.INERT_STRENGTH, f.ONE_B)},
    ),
    Analysis(
        "plan",
        "More to test",
        "How much more fiber shows that a length bears a stress?",
        (f.LENGTH, f.STRESS, f.PROBABILITY),
        {"More about the claim": (f.CONFIDENCE, f.BEND, f.SHAPE, f.SPEED)},
        {"length": "1 m", "stress": "700 MPa", "probability": "1e-5"},
        (f.LENGTH, f.PROBABILITY),
    ),
)
ANALYSES = {each.name: each for each in _ANALYSES}
IMPORT = Analysis(
    "import",
    "Import",
    "Add this file to the store. No test is added twice.",
    f.OF_AN_IMPORT,
    {"Logs and earlier imports": f.MORE_OF_AN_IMPORT},
    chooses=(),
)
