"""Which recipe a reel's next run uses. A reel keeps its recipe until a person changes it on purpose."""

from collections.abc import Collection

from tester.errors import BadInput
from tester.messages import ConfigKey, Input, Message, Remedy, Stress
from tester.record.store import Store
from tester.settings.config import Config
from tester.settings.recipe import Recipe

_OF_THE_GLASS = ("glass_diameter_um", "coating_share")
_OF_THE_RIG = ("gauge_m", "idle_stress_mpa")
"""If the config gives these, they apply to every reel."""
PULSE_FIELDS = tuple(name for name in Recipe.model_fields if name not in (*_OF_THE_GLASS, *_OF_THE_RIG))


def own_recipe(store: Store, reel: str) -> Recipe | None:
    """The recipe of the reel's latest run on a rig, with any correction of its glass. None for a new reel."""
    runs = [run for run in store.runs(reel) if run.source is None and "test" in run.settings]
    if not runs:
        return None
    # A later part of a run may have the unattended peak. Its first part may be on another reel by now.
    first_id = runs[-1].part_of or runs[-1].id
    first = {run.id: run for run in runs}.get(first_id) or next(r for r in store.runs() if r.id == first_id)
    tested = [run for run in store.runs(reel, with_tests=True) if run.source is None]
    measured = {name: getattr(tested[-1], name) for name in (*_OF_THE_GLASS, "gauge_m")} if tested else {}
    return Recipe(**first.settings["test"] | measured)


def recipe_for(store: Store | None, reel: str, asked: Recipe, chosen: Collection[str] = ()) -> Recipe:
    """The recipe for the reel's next run. `chosen` names the fields of `asked` that a person gave for it."""
    if store is None or (own := own_recipe(store, reel)) is None:
        return asked
    stated = {*chosen, *asked.model_fields_set.intersection(_OF_THE_RIG)}
    if not store.runs(reel, with_tests=True, limit=1):
        stated |= asked.model_fields_set.intersection(_OF_THE_GLASS)
    return own.model_copy(update={name: getattr(asked, name) for name in stated})


def require_coating_share(store: Store, reel: str, config: Config) -> None:
    """Refuse a new reel on a real rig with no coating share. Without it, every stress would read too high."""
    if config.rig.emulated or "coating_share" in config.test.model_fields_set:
        return
    if own_recipe(store, reel) is None:
        raise BadInput(
            f"Reel {reel!r} is new, and needs the share of the load that its coating carries: "
            "usually 0.015 to "
            "0.03, and 0 for bare fiber. Set ",
            ConfigKey("this coating share", "test.coating_share"),
            " in the config, or ",
            Remedy("give it for this reel", inputs=(Input("coating-share"),)),
            ".",
        )


def differences(recipe: Recipe, other: Recipe) -> list[tuple[str, str]]:
    """Each setting in which two recipes differ, as a pair of phrases: this recipe's, and the other's."""
    pairs = zip(_in_words(recipe), _in_words(other), strict=True)
    return [(one, two) for one, two in pairs if one != two]


def _in_words(recipe: Recipe) -> list[str]:
    return [
        _listed("peak", [Stress(each) for each in recipe.peaks_mpa or [recipe.peak_mpa]]),
        _listed(
            "rate", [Stress(each, per_second=True) for each in recipe.rates_mpa_s or [recipe.rate_mpa_s]]
        ),
        f"a hold of {recipe.hold_s:g} s" if recipe.hold_s else "no hold",
        f"a gauge of {recipe.gauge_m:g} m",
        f"a diameter of {recipe.glass_diameter_um:g} um",
        f"a coating share of {recipe.coating_share:g}",
    ]


def _listed(name: str, values: list[Stress]) -> str:
    lead = f"{name}s of " if values[1:] else f"a {name} of "
    return lead + Message(", ").join(Message(each) for each in values)
