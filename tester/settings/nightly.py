"""The `[nightly]` table: what the nightly report predicts, and when it raises an alarm."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, model_validator

from tester.settings.fatigue import ANY_B_MPA2_S, LEAST_SLOPE, TYPICAL_B_MPA2_S, TYPICAL_N, parse_b, parse_n
from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.service import Service

_DAY_S = 86400.0
_N = Annotated[float, Field(ge=3, le=200)]
_B = Annotated[float, in_unit("MPa^2*s"), Field(ge=0)]


class Application(Service):
    """A use of the fiber, and the probability of a break that is accepted over its life."""

    name: str = Field(min_length=1, max_length=100)
    probability: float = Field(gt=0, lt=1)
    """The highest failure probability that is accepted."""
    fiber_type: str | None = None
    """The type of fiber that it applies to. By default, every type."""


_EXAMPLES = (
    Application(name="Splice enclosure", length_m=2.0, bend_radius_mm=30.0, probability=1e-5),
    Application(name="100 km span", length_m=100e3, stress_mpa=70.0, probability=1e-3),
)


class NightlySettings(Section):
    """What the nightly report predicts, and when it raises an alarm. Test reports use the same model, n and
    B.
    """

    model: Literal["auto", "weibull", "composite", "competing", "proof-tested"] = "auto"
    """The strength model."""
    n: _N = TYPICAL_N
    """The fatigue exponent. It may also be a range, such as "18..22"."""
    n_range: tuple[_N, _N] | None = None
    """The ends of a range of n. It is simpler to write the range in `n`."""
    b_mpa2_s: Annotated[_B, ABOVE_ZERO] = TYPICAL_B_MPA2_S
    """The fatigue constant B, or a range such as "1..100 GPa^2*ms". Without it, the bounds allow for any B.
    """
    b_range_mpa2_s: tuple[_B, _B] | None = ANY_B_MPA2_S
    """The ends of a range of B. It is simpler to write the range in `b`."""
    fatigue: str | None = None
    """A file that holds the output of `llt fatigue --json`. It takes the place of `n` and `b`."""
    law: Literal["power", "exponential", "quadratic", "linear-exponential"] | None = None
    """The law of crack growth that sets each answer. By default, the most severe."""
    least_slope: float = Field(LEAST_SLOPE, gt=0)
    """The lowest Weibull slope that the bounds allow for, in any kind of flaw."""
    test_rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] | None = None
    """The loading rate of imported tests that record none."""
    flaws_below_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] = 1400.0
    """Reels, lots and rigs are compared by their flaws per km below this stress."""
    false_alarm_rate: float = Field(0.01, gt=0, le=0.5)
    """The chance that a night on which nothing is wrong raises any statistical alarm."""
    peak_tolerance: float = Field(0.005, ge=0, lt=1)
    """How far a rig's peak may drift without an alarm, as a share of the setting."""
    rate_tolerance: float = Field(0.02, ge=0, lt=1)
    """The same for the loading rate."""
    zero_tolerance_n: Annotated[float, in_unit("N"), Field(ge=0)] = 0.25
    """The same for the load cell's zero."""
    spoilt_tolerance: float = Field(0.01, gt=0, lt=1)
    """The share of tests that may be void or suspended without an alarm."""
    keep_alarms_s: Annotated[float, in_unit("s"), Field(ge=0, le=3650 * _DAY_S)] = 7 * _DAY_S
    """How long an alarm stays on the page, so that a weekend hides none."""
    application: tuple[Application, ...] = ()
    """The uses to judge. Without any, the report shows two examples."""
    routes: tuple[str, ...] = ()
    """The TOML files of the routes to judge."""

    @model_validator(mode="before")
    @classmethod
    def _with_ranges(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        if info.context and "fatigue" in given and {"n", "b"} & set(given):
            raise ValueError("give a fatigue fit, or n and b, but not both.")
        ranges: dict[str, Any] = {}
        if isinstance(given.get("n"), str):
            ranges["n"], ranges["n_range"] = parse_n(given["n"], "n")
        if {"b", "b_mpa2_s"} & set(given) and not {"b_range", "b_range_mpa2_s"} & set(given):
            ranges["b_range"] = None
        if ".." in str(given.get("b")):
            middle, ends = parse_b(given["b"], "b")
            ranges |= {"b": f"{middle} MPa^2*s", "b_range": ends and [f"{end} MPa^2*s" for end in ends]}
        return given | ranges

    @property
    def assessed(self) -> tuple[Application, ...]:
        return self.application or _EXAMPLES
