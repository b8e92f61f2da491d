"""Times to failure under constant stress, fitted to the four laws (Bubel and Matthewson, Eqs. 10–17)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.arrays import Floats, bisect, exp, floats, log
from analysis.errors import InvalidInput, NoEstimate
from analysis.lifetime.activation import LifeLine
from analysis.lifetime.censored_line import CensoredLine, fit_line
from analysis.lifetime.curves import LAWS, POWER
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.reel_scatter import TYPICAL_SCATTER, ReelScatter, share_between_reels
from analysis.lifetime.specimens import Specimens

_USUAL_N, _MOST_N = 20.0, 100.0
_RAMP_ROUNDS = 3
"""The steps of Newton's method for n. The function is nearly straight, so few are enough."""
_MOST_FEEDBACK = 0.95
"""The limit on how much of an error in n feeds back into its fit.

It nears 1 if almost all broke on the ramp.
"""


@dataclass(frozen=True)
class Ramp:
    """The ramp that loaded each specimen before its hold began."""

    to_mpa: Floats
    """Where the ramp ended. For a specimen that broke on the way up, this is below the stress of the hold."""
    rate_mpa_s: Floats

    def as_hold_s(self, stress_mpa: Floats, n: float) -> Floats:
        """The time at the hold's stress that grows a crack as much as the ramp, under the power law."""
        return floats(self.to_mpa / ((n + 1) * self.rate_mpa_s) * (self.to_mpa / stress_mpa) ** n)


@dataclass(frozen=True)
class LawFit:
    """One law, fitted to the life of the median specimen: ln t = offset(σ) + a straight line in x(σ)."""

    law: str
    line: CensoredLine
    quantile: float
    """Student's t for two-sided 95 %. The paper rounds it to 2."""

    @property
    def slope(self) -> float:
        """The paper's m: n, n₂/S₀ in 1/MPa, n₃/S₀² in 1/MPa², or n₄/S₀ in 1/MPa."""
        return -self.line.slope

    @property
    def slope_bounds(self) -> tuple[float, float]:
        half_width = self.quantile * self.line.slope_error
        return self.slope - half_width, self.slope + half_width

    def life_s(self, stress_mpa: ArrayLike, side: int = 0) -> Floats:
        """The median life; with `side` −1 or +1, the lower or upper edge of its confidence band."""
        return exp(self._ln_life(np.asarray(stress_mpa, dtype=float), side))

    def allowed_mpa(self, life_s: float, side: int = 0) -> float:
        """The stress at which the median specimen lasts this long. `side` is as in `life_s`."""
        return float(exp(bisect(lambda s: self._ln_life(exp(s), side) < math.log(life_s), -100.0, 30.0)))

    def _ln_life(self, stress_mpa: Floats, side: int) -> Floats:
        x = _abscissa(self.law, stress_mpa)
        band = side * self.quantile * self.line.error_at(x)
        return _offset(self.law, stress_mpa, self.slope) + self.line.at(x) + band


@dataclass(frozen=True)
class StaticFit:
    """The result of `fit_static_fatigue`: each of the four laws, fitted to the same tests."""

    laws: dict[str, LawFit]
    specimens: int
    breaks: int
    test_point_mpa: float
    """The geometric mean stress of the breaks."""
    test_point_s: float
    """The power law's life at that stress."""
    reels: ReelScatter | None = None
    """None for one reel. With several, the lives are those of a typical one."""

    @property
    def n(self) -> float:
        """The fatigue exponent of the power law."""
        return self.laws[POWER].slope

    @property
    def n_bounds(self) -> tuple[float, float]:
        """Its two-sided 95 % confidence bounds."""
        return self.laws[POWER].slope_bounds

    @property
    def life_line(self) -> LifeLine:
        line, widen = self.laws[POWER].line, self.laws[POWER].quantile / float(special.ndtri(0.975))
        return LifeLine(line.centre, line.level, widen * line.level_error, self.n, widen * line.slope_error)

    def life_s(self, stress_mpa: float) -> Estimate:
        """The life of the median specimen at this stress, in seconds."""
        low, high = (float(self.laws[POWER].life_s(stress_mpa, side)) for side in (-1, 1))
        return Estimate({law: float(fit.life_s(stress_mpa)) for law, fit in self.laws.items()}, (low, high))

    def allowed_mpa(self, life_s: float) -> Estimate:
        """The stress, in MPa, at which the median specimen lasts this long."""
        low, high = (self.laws[POWER].allowed_mpa(life_s, side) for side in (-1, 1))
        return Estimate({law: fit.allowed_mpa(life_s) for law, fit in self.laws.items()}, (low, high))

    def b_mpa2_s(self, inert_strength_mpa: float, n: float) -> float:
        """B, from the specimens' inert strength and t = B (S^(n−2) − σ^(n−2))/σⁿ at the test point."""
        if not inert_strength_mpa > self.test_point_mpa:
            raise InvalidInput(
                f"The inert strength must exceed the test's stress, {self.test_point_mpa:.4g} MPa."
            )
        reserve = (n - 2) * math.log(inert_strength_mpa / self.test_point_mpa)
        return self.test_point_s * self.test_point_mpa**2 * math.exp(-reserve) / -math.expm1(-reserve)


def fit_static_fatigue(
    stress_mpa: ArrayLike,
    time_s: ArrayLike,
    broke: ArrayLike = True,
    count: ArrayLike = 1,
    *,
    reel: ArrayLike = "",
    ramp: Ramp | None = None,
    weibull: bool = False,
) -> StaticFit:
    """Fits the four laws of crack growth to times to failure under constant stress.

    The scatter in ln t is normal. If all specimens broke, this is the least-squares fit of Bubel and
    Matthewson (1991).

    Args:
        stress_mpa: The stress on each specimen, in MPa.
        time_s: Its time to failure, in seconds. If it did not break, the time that it lasted.
        broke: Whether each specimen broke.
        count: How many equal specimens each row stands for.
        reel: The name of each specimen's reel. The bounds then allow for scatter between reels.
        ramp: The ramp before each hold. The crack growth on it adds to the time.
        weibull: Gives the lives at one stress a Weibull distribution, in place of a log-normal one.

    Example:
        >>> from analysis import lifetime
        >>> round(lifetime.fit_static_fatigue([2000, 2000, 4000, 4000], [9e5, 11e5, 0.9, 1.1]).n, 1)
        19.9
    """

    def checked(n: float) -> tuple[Specimens, list[Floats]]:
        whole_s = floats(time_s) + ramp.as_hold_s(floats(stress_mpa), n) if ramp else time_s
        return Specimens.of(broke, count, reel, stress_mpa=stress_mpa, time_s=whole_s)

    specimens, (stress, time) = checked(_USUAL_N)
    if specimens.breaks < 3 or np.unique(stress[specimens.broke]).size < 2:
        raise NoEstimate("A static fatigue fit needs three breaks or more, at two stresses or more.")
    feedback = 0.0
    if ramp:

        def refitted(n: float) -> float:
            slope = fit_line(log(stress), log(checked(n)[1][1]), specimens, weibull=weibull).slope
            return min(max(-slope, 2.0), _MOST_N)

        # The ramp's harm depends on n. So the fit repeats, and any error in n feeds back on itself.
        n = _USUAL_N
        for _ in range(_RAMP_ROUNDS):
            feedback = min(max(refitted(n + 1) - (found := refitted(n)), 0.0), _MOST_FEEDBACK)
            n = min(max(n + (found - n) / (1 - feedback), 2.0), _MOST_N)
        time = checked(n)[1][1]
    quantile = float(special.stdtrit(specimens.breaks - 2, 0.975))
    # Life goes as the inert strength to about the power n.
    in_ln_life = max(-fit_line(log(stress), log(time), specimens).slope, 2.0)
    typical = TYPICAL_SCATTER * in_ln_life if specimens.reels > 1 else 0.0

    def fit_law(law: str) -> LawFit:
        line = _line_of(law, stress, log(time), specimens, typical, weibull)
        return LawFit(law, replace(line, slope_error=line.slope_error / (1 - feedback)), quantile)

    power = fit_law(POWER)
    scatter, between = power.line.reel_scatter / in_ln_life, share_between_reels(specimens, log(stress))
    reels = ReelScatter(specimens.reels, scatter, between) if typical else None
    low, high = power.slope_bounds
    if low <= 2:
        remedy = "Test more specimens, over a wider range of stress."
        if reels and reels.confounded:
            remedy = "Reel and stress are confounded: test each reel at all of the stresses."
        raise NoEstimate(f"These data do not show n above 2 (bounds {low:.3g} to {high:.3g}). {remedy}")
    laws = {POWER: power} | {law: fit_law(law) for law in LAWS[1:]}
    middle_mpa = math.exp(specimens.mean_of_breaks(log(stress)))
    return StaticFit(
        laws, specimens.total, specimens.breaks, middle_mpa, float(power.life_s(middle_mpa)), reels
    )


def _line_of(
    law: str, stress_mpa: Floats, ln_time: Floats, specimens: Specimens, typical: float, weibull: bool
) -> CensoredLine:
    """Fits one law.

    The exponential law's offset depends on its own slope (Eq. 11b), so its fit is iterated.
    """
    slope = 0.0
    for _ in range(200):
        line = fit_line(
            _abscissa(law, stress_mpa),
            ln_time - _offset(law, stress_mpa, slope),
            specimens,
            typical,
            weibull=weibull,
        )
        if law != "exponential" or math.isclose(-line.slope, slope, rel_tol=1e-8):
            return line
        slope = -line.slope
    raise NoEstimate("The fit of the exponential law did not converge. Test over a wider range of stress.")


def _abscissa(law: str, stress_mpa: Floats) -> Floats:
    if law == POWER:
        return log(stress_mpa)
    return stress_mpa**2 if law == "quadratic" else stress_mpa


def _offset(law: str, stress_mpa: Floats, slope: float) -> Floats:
    if law == POWER:
        return np.zeros_like(stress_mpa)
    tail = np.log1p(max(slope, 0.0) * stress_mpa) if law == "exponential" else 0.0
    return tail - 2 * log(stress_mpa)
