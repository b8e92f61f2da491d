"""A recipe in a file of its own: a `[test]` table, which overrides that of a rig's config."""

from typing import Any

from tester.settings.recipe import Recipe, with_lists_replaced
from tester.settings.section import Section
from tester.settings.shipped import shipped_or_own
from tester.settings.toml_file import read_toml, validated


class _RecipeFile(Section):
    test: Recipe


def recipe_flags(name_or_path: str) -> dict[str, Any]:
    """The recipe's keys as flags for `load_config`. What it leaves out stays as the config has it."""
    path = shipped_or_own("recipes", name_or_path)
    table = read_toml(path)
    validated(_RecipeFile, table, str(path))
    return with_lists_replaced({f"test.{key}": value for key, value in table["test"].items()})
