"""How hard, and for how long, a length of fiber may be stressed at an accepted probability of failure."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from analysis.arrays import Floats, bisect, exp, floats, require_positive, require_probability
from analysis.lifetime.curves import POWER
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.fiber import Fiber, ends_of, flaws_between
from analysis.lifetime.flaw import convert
from analysis.lifetime.growth import Growth
from analysis.lifetime.history import History, Stage, require_share
from analysis.lifetime.kinetics import Kinetics
from analysis.strength.models import Model
from analysis.strength.profile import Prediction

# The loss in ln strength when a crack grows 1 % deeper.
_ONE_PERCENT = math.log(1.01) / 2
_WIDEST = 700.0
_CLOSE = 1e-10
"""The precision of the logarithm that is solved for."""
_HALVINGS_AT_ONCE = 5
"""With few patches, working back through a history costs no more for 31 trial values than for one."""
_Pick = Callable[[Iterable[float]], float]


def accepted_flaws_per_m(length_m: float, probability: float) -> float:
    """The flaws per metre at which this length fails with this probability: −ln(1 − F)/L."""
    require_positive(length=length_m)
    require_probability(probability=probability)
    return -math.log1p(-probability) / length_m


def safe_stress(
    fiber: Fiber, length_m: float, probability: float, life_s: float, kinetics: Kinetics, ageing: float = 0.0
) -> Estimate:
    """Finds the tension under which the accepted flaw grows only 1 % deeper over the life.

    The accepted flaw is the weakest that the length holds with the given probability. The rule is that of
    Glaesemann and Gulati (1991).

    Args:
        fiber: The measured strengths.
        length_m: The length in service, in metres.
        probability: The accepted probability of a break in that length.
        life_s: The life, in seconds.
        kinetics: The constants of crack growth.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.

    Returns:
        The stress in MPa, under each law.

    Example:
        >>> from analysis import Weibull, lifetime
        >>> fiber = lifetime.Fiber(Weibull(3, 8000, 20), test_rate_mpa_s=2100)
        >>> kinetics = lifetime.Kinetics(n=20, b_mpa2_s=1e4)
        >>> round(lifetime.safe_stress(fiber, 1, 1e-5, 7.9e8, kinetics).power)
        129
    """
    flaws_per_m = accepted_flaws_per_m(length_m, probability)

    def strength_mpa(model: Model) -> float:
        return float(model.stress_at(flaws_per_m))

    def safe(kinetics: Kinetics, measured_mpa: float) -> float:
        return safe_stress_for(measured_mpa, fiber.test_rate_mpa_s, life_s, kinetics, ageing)

    best_mpa, bounds_mpa = strength_mpa(fiber.model), fiber.bounds(strength_mpa)
    edges = [safe(corner, best_mpa) for corner in kinetics.at_range_ends()]
    edges += [safe(case, end) for case in kinetics.at_range_ends() or [kinetics] for end in bounds_mpa or ()]
    estimate = convert(safe(kinetics, best_mpa), life_s, kinetics).spanning(edges)
    return estimate.widened(safe(case, best_mpa) for case in kinetics.at_fit_bounds())


def safe_stress_for(
    measured_mpa: float, rate_mpa_s: float, life_s: float, kinetics: Kinetics, ageing: float = 0.0
) -> float:
    """The safe stress under the power law, for one flaw of this measured strength. It is never above that."""
    require_share(ageing)
    require_positive(life=life_s)
    if not 0 < measured_mpa < math.inf:
        return measured_mpa
    law = kinetics.law(POWER)
    strength = math.log(kinetics.inert_mpa(measured_mpa, rate_mpa_s)) + math.log1p(-ageing)

    def too_high(stress: Floats) -> bool:
        return bool(law.time(strength, strength - _ONE_PERCENT, stress) < math.log(life_s))

    highest = math.log(measured_mpa) + math.log1p(-ageing) - _ONE_PERCENT
    return float(exp(bisect(too_high, -_WIDEST, highest)))


def service_life(
    fiber: Fiber,
    length_m: float,
    probability: float,
    service: Stage,
    kinetics: Kinetics,
    after: Sequence[Stage] = (),
) -> Estimate:
    """Finds how long fiber can be under a stress before the probability of a break reaches a limit.

    Args:
        fiber: The measured strengths.
        length_m: The length in service, in metres.
        probability: The accepted probability of a break in that length.
        service: The load in service. Its `time_s` is not used.
        kinetics: The constants of crack growth.
        after: Earlier stages, which the fiber is known to have survived.

    Returns:
        The life in seconds, under each law.

    Example:
        >>> from analysis import Weibull, lifetime
        >>> fiber = lifetime.Fiber(Weibull(3, 8000, 20), test_rate_mpa_s=2100)
        >>> kinetics = lifetime.Kinetics(n=20, b_mpa2_s=1e4)
        >>> load = lifetime.Stage(stress_mpa=160, time_s=0)
        >>> round(lifetime.service_life(fiber, 1, 1e-5, load, kinetics).power / (365.25 * 86400), 1)
        3.7
    """
    require_positive(service_stress=service.stress_mpa + service.bend_stress_mpa)
    history = History([*after, service], length_m, kinetics.n)
    return _limit(
        fiber,
        history,
        length_m,
        probability,
        kinetics,
        lambda law, time: history.critical_with_last(law, 0.0, time),
    )


def allowed_stress(
    fiber: Fiber,
    length_m: float,
    probability: float,
    life_s: float,
    kinetics: Kinetics,
    after: Sequence[Stage] = (),
    ageing: float = 0.0,
) -> Estimate:
    """Finds the tension under which fiber breaks within its life with exactly the given probability.

    Args:
        fiber: The measured strengths.
        length_m: The length in service, in metres.
        probability: The accepted probability of a break in that length.
        life_s: The life, in seconds.
        kinetics: The constants of crack growth.
        after: Earlier stages, which the fiber is known to have survived.
        ageing: The share of its strength that a flaw loses to ageing, such as 0.1.

    Returns:
        The stress in MPa, under each law.

    Example:
        >>> from analysis import Weibull, lifetime
        >>> fiber = lifetime.Fiber(Weibull(3, 8000, 20), test_rate_mpa_s=2100)
        >>> kinetics = lifetime.Kinetics(n=20, b_mpa2_s=1e4)
        >>> round(lifetime.allowed_stress(fiber, 1, 1e-5, 7.9e8, kinetics).power)
        145
    """
    require_positive(life=life_s)
    history = History([*after, Stage(1.0, life_s, ageing=ageing)], length_m, kinetics.n)

    def critical(law: Growth, stress: Floats) -> Floats:
        return history.critical_with_last(law, stress, math.log(life_s))

    return _limit(fiber, history, length_m, probability, kinetics, critical)


def _limit(
    fiber: Fiber,
    history: History,
    length_m: float,
    probability: float,
    kinetics: Kinetics,
    critical: Callable[[Growth, Floats], Floats],
) -> Estimate:
    """Solves for the unknown stress or time of the last stage. `critical` takes the logarithm of that
    unknown.

    The bounds are those of the plausible models that expect the most and the fewest breaks at the estimate.
    """
    accepted = accepted_flaws_per_m(length_m, probability) * length_m
    rate = fiber.test_rate_mpa_s
    halvings = _HALVINGS_AT_ONCE if history.patch_m.size < 2**_HALVINGS_AT_ONCE else 1

    @cache
    def so_far_mpa(kinetics: Kinetics, name: str) -> Floats:
        return kinetics.measured_mpa(history.critical(kinetics.law(name), len(history.stages) - 1), rate)

    def breaks_at(kinetics: Kinetics, name: str, unknowns: Floats) -> list[Prediction]:
        def breaks(then_mpa: Floats) -> Prediction:
            return lambda model: flaws_between(model, so_far_mpa(kinetics, name), then_mpa, history.patch_m)

        return list(map(breaks, kinetics.measured_mpa(critical(kinetics.law(name), unknowns[:, None]), rate)))

    def ln_limit(kinetics: Kinetics, name: str, models: Sequence[Model], pick: _Pick) -> float:
        low, high = -_WIDEST, _WIDEST
        while high - low > _CLOSE:
            steps = np.linspace(low, high, 2**halvings + 1)
            inner = breaks_at(kinetics, name, steps[1:-1])
            past = bisect_left(inner, True, key=lambda breaks: pick(map(breaks, models)) > accepted)
            low, high = steps[past : past + 2].tolist()
        return (low + high) / 2

    def limit(
        kinetics: Kinetics, name: str, models: Sequence[Model] = (fiber.model,), pick: _Pick = max
    ) -> float:
        found = ln_limit(kinetics, name, models, pick)
        return math.exp(found if abs(found) < _WIDEST - 1 else found * math.inf)

    at_estimate = floats([ln_limit(kinetics, POWER, [fiber.model], max)])
    plausible = fiber.extremes(breaks_at(kinetics, POWER, at_estimate)[0])
    cases = (kinetics.at_range_ends() or [kinetics]) if plausible else []
    return kinetics.estimate(
        limit, ends_of(limit(case, POWER, plausible, pick) for case in cases for pick in (min, max))
    )
