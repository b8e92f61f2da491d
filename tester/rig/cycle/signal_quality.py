"""Compares a load signal with the limits of an adequate one."""

from drivers import adequacy
from tester.record.trace.conditioning import Pickup
from tester.settings.recipe import Recipe
from tester.settings.rig import SignalSettings

_MEASURING_MARGIN = 1.3
"""A size that is measured in one pulse may be too large by this factor."""
_ROUNDING_MARGIN = 1.05
_COUNTING_MARGIN = 3.0
"""A cell that rings at a jolt adds to the count of spikes."""
_USUAL_N_PER_MPA = Recipe().newtons_per_mpa


def most_noise_n(recipe: Recipe) -> float:
    """The most noise that is adequate.

    It is less for thinner glass, where the same noise is a larger stress.
    """
    return adequacy.MOST_NOISE_N * min(recipe.newtons_per_mpa / _USUAL_N_PER_MPA, 1.0)


def is_too_noisy(pickup: Pickup, recipe: Recipe) -> bool:
    return pickup.noise_mpa * recipe.newtons_per_mpa > _MEASURING_MARGIN * most_noise_n(recipe)


def signal_shortfalls(pickup: Pickup, rate_hz: float, recipe: Recipe, settings: SignalSettings) -> list[str]:
    """A phrase for each way in which the signal is not adequate."""
    n_per_mpa = recipe.newtons_per_mpa
    sizes = (
        ("noise of {} N", pickup.noise_mpa * n_per_mpa, most_noise_n(recipe), _MEASURING_MARGIN),
        ("hum of {} N", pickup.hum_mpa * n_per_mpa, adequacy.MOST_HUM_N, _MEASURING_MARGIN),
        ("spikes of {} N", pickup.spike_mpa * n_per_mpa, adequacy.MOST_SPIKE_N, _MEASURING_MARGIN),
        ("{} spikes a second", pickup.spikes_per_s, adequacy.MOST_SPIKES_PER_S, _COUNTING_MARGIN),
        ("a delay of {} ms", 1000 * settings.load_delay_s, 1000 * adequacy.MOST_DELAY_S, _ROUNDING_MARGIN),
        ("a pulley of {} kg", settings.pulley_mass_kg, adequacy.MOST_PULLEY_KG, _ROUNDING_MARGIN),
    )
    told = [
        f"{words.format(f'{size:.3g}')}, where the limit is {most:.3g}"
        for words, size, most, margin in sizes
        if size > margin * most
    ]
    if rate_hz * _ROUNDING_MARGIN < adequacy.LEAST_RATE_HZ:
        told.append(f"{rate_hz:g} samples a second, where {adequacy.LEAST_RATE_HZ:g} are needed")
    return told
