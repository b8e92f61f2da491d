"""The recipes that the operator may pick from."""

from pathlib import Path

from tester.errors import BadInput
from tester.messages import parts_of
from tester.rig.cycle import check_limits
from tester.rig.reel_recipe import PULSE_FIELDS
from tester.settings.config import Config
from tester.settings.recipe import Recipe
from tester.settings.recipe_file import recipe_flags
from tester.settings.shipped import shipped_names
from tester.settings.toml_file import validated

_OWN = "default"


def recipes_on_offer(config: Config) -> dict[str, Recipe]:
    """The recipes by name, with the config's own `[test]` first.

    Any that the config lists must suit the rig.
    """
    check_limits(config.test, config.rig, config.attendance)
    listed, offered = config.console.recipes, {}
    for source in shipped_names("recipes") if listed is None else listed:
        try:
            offered[Path(source).stem] = _laid_over(config, source)
        except BadInput as error:
            if listed is not None:
                raise BadInput(f"console.recipes, {source}: ", *parts_of(error)) from None
    own = next((name for name, recipe in offered.items() if dict(recipe) == dict(config.test)), _OWN)
    return {own: config.test} | offered


def name_of(recipe: Recipe, offered: dict[str, Recipe]) -> str:
    """The name of the offered recipe that has the same pulse."""
    alike = (
        name
        for name, each in offered.items()
        if all(getattr(each, key) == getattr(recipe, key) for key in PULSE_FIELDS)
    )
    return next(alike, "the reel's own")


def _laid_over(config: Config, source: str) -> Recipe:
    table = {key.removeprefix("test."): value for key, value in recipe_flags(source).items()}
    recipe = config.test.model_copy(update=validated(Recipe, table, source).model_dump(exclude_unset=True))
    check_limits(recipe, config.rig)
    if recipe.gauge_m != config.test.gauge_m:
        # The gauge is built into the rig: a pick from a list must not misstate it.
        raise BadInput(f"its gauge is {recipe.gauge_m:g} m, but this rig's is {config.test.gauge_m:g} m.")
    return recipe
