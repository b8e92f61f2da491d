"""Decides each length's peak, rate and hold."""

import hashlib
from datetime import datetime

from tester.rig.cycle.presence import Presence
from tester.settings.recipe import Recipe


def recipe_of_length(
    recipe: Recipe, reel: str, done: int, presence: Presence | None, now: datetime
) -> Recipe:
    """The pulse for a reel that has had `done` tests.

    A study takes each of its settings once in each block of lengths, in a shuffled order, so that a drift
    along the reel cannot look like fatigue. The order follows from the reel's name, and so is the same after
    a restart.
    """
    pulses = recipe.pulses
    block, place = divmod(done, len(pulses))
    order = sorted(
        range(len(pulses)), key=lambda at: hashlib.sha256(f"{reel}:{block}:{at}".encode()).digest()
    )
    pulse = pulses[order[place]]
    return (
        pulse.model_copy(update={"peak_mpa": presence.peak_mpa(pulse.peak_mpa, now)}) if presence else pulse
    )
