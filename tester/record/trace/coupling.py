"""Fits how the load follows the slide: as a spring, delayed by a filter, plus the pulley's inertia."""

from dataclasses import dataclass

import numpy as np

from tester.record.trace.scale import Floats
from tester.record.trace.slide import SlideTrack

BLOCK_S = 0.004
"""Samples are averaged over this long. The slide does nothing faster."""
_SMOOTHING_S = 0.08
"""Long enough to find an acceleration in a noisy position, and short compared with the slide's swing."""
_TAUT_MPA = 40.0
_LAGS_S = (-0.04, 0.15)
_INDEPENDENT_ROWS = 30
_MISFIT_MPA = 0.5
"""The error that this model has even on a good rig."""


@dataclass(frozen=True)
class Coupling:
    """The result of that fit. Each error is one standard error."""

    lag_s: float
    """How far the load lags behind the slide."""
    lag_error_s: float
    mass_kg: float
    mass_error_kg: float
    spring_mpa: Floats
    """The stress that the slide's position implies, scaled and delayed to match the load."""


def block_means(values: Floats, size: int) -> Floats:
    """The mean of each whole block of `size` values."""
    means: Floats = values[: len(values) // size * size].reshape(-1, size).mean(1)
    return means


def fit_coupling(
    load_mpa: Floats, slide: SlideTrack, mpa_per_n: float, *, find_mass: bool = False
) -> Coupling:
    """Fit the load to the slide's position. The load's samples must end before any break."""
    trace = slide.trace
    rate_hz, count = trace.rate_hz, len(load_mpa)
    size = max(round(BLOCK_S * rate_hz), 1)
    step_s = size / rate_hz
    window = np.hanning(max(min(round(_SMOOTHING_S / step_s), count // size // 2), 3))
    numbers = np.arange(len(slide.position_m))

    def smooth(values: Floats) -> Floats:
        return np.convolve(block_means(values[:count], size), window / window.sum(), "valid")

    load, lag_s = smooth(load_mpa), trace.load_delay_s
    # Offset, gain, curvature, creep, further lag and further mass: the likely size of each, as a prior.
    sizes = np.array([1e3, 0.3, 2e-5, 0.5 / slide.gauge_m, 0.008, 1.0 if find_mass else 1e-9])
    for _ in range(2):
        late = numbers - lag_s * rate_hz
        spring_mpa = np.interp(late, numbers, slide.stress_mpa)
        terms = _spring_terms(spring_mpa, float(load_mpa.mean()))
        spring = smooth(spring_mpa)
        if len(spring) < 3:
            return Coupling(lag_s, sizes[4], trace.pulley_mass_kg, sizes[5], spring_mpa)
        inertia = np.diff(smooth(np.interp(late, numbers, slide.position_m)), 2) * (mpa_per_n / step_s**2)
        slope = (spring[2:] - spring[:-2]) / (2 * step_s)
        basis = np.array([*(smooth(term)[1:-1] for term in terms), -slope, inertia])
        rest = (load - spring)[1:-1] - trace.pulley_mass_kg * inertia
        taut = load[1:-1] > _TAUT_MPA
        fit, errors = _with_priors(basis[:, taut], rest[taut], sizes)
        further_s = float(np.clip(lag_s + fit[4] / max(1 + fit[1], 0.2), *_LAGS_S)) - lag_s
        lag_s += further_s
        if abs(further_s) < BLOCK_S:
            break
    spring_mpa = np.interp(numbers - lag_s * rate_hz, numbers, slide.stress_mpa)
    spring_mpa += fit[:4] @ _spring_terms(spring_mpa, float(load_mpa.mean()))
    return Coupling(lag_s, errors[4], trace.pulley_mass_kg + fit[5], errors[5], np.maximum(spring_mpa, 0.0))


def _spring_terms(spring_mpa: Floats, middle_mpa: float) -> Floats:
    """The terms for offset, gain, curvature and creep.

    Fiber that crept in on the way up is still there on the way down.
    """
    off_mpa = spring_mpa - middle_mpa
    return np.array([np.ones(len(off_mpa)), off_mpa, off_mpa**2, np.maximum.accumulate(off_mpa) - off_mpa])


def _with_priors(basis: Floats, rest: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Least squares, pulled toward zero where the data say little.

    Returns the fit and its standard errors.
    """
    scaled = basis * sizes[:, None]
    misfit_mpa = _MISFIT_MPA
    for _ in range(2):
        weight = min(_INDEPENDENT_ROWS / max(len(rest), 1), 0.1) / misfit_mpa**2
        spread = np.linalg.inv(weight * scaled @ scaled.T + np.eye(len(sizes)))
        fit = spread @ (weight * scaled @ rest)
        misfit_mpa = float(np.hypot(_MISFIT_MPA, np.std(rest - fit @ scaled) if len(rest) else 0.0))
    return fit * sizes, np.sqrt(np.diag(spread)) * sizes
