"""What a person asks for with Start, and the settings of the run that follow from it."""

from dataclasses import dataclass, field

from tester.errors import BadInput
from tester.messages import Input
from tester.record.store import Store
from tester.rig.reel_recipe import PULSE_FIELDS, recipe_for, require_coating_share
from tester.settings.config import Config
from tester.settings.recipe import Recipe, ReelSettings


@dataclass(frozen=True)
class StartRequest:
    """The fields of the start form."""

    reel: str
    length_m: float
    recipe: str | None = None
    """The name of an offered recipe. With None, a known reel keeps its own, and a new one takes the first."""
    coating_share: float | None = None
    details: ReelSettings = field(default_factory=ReelSettings)
    tags: dict[str, str] = field(default_factory=dict)
    turned: bool = False

    def config(self, store: Store, config: Config, offered: dict[str, Recipe], *, simulated: bool) -> Config:
        """The config of the run. Raises BadInput for a request that must be a mistake."""
        if self.recipe is not None and self.recipe not in offered:
            raise BadInput(f"There is no recipe {self.recipe!r}. Pick one of: {', '.join(offered)}.")
        asked, chosen = config.test, []
        if self.recipe is not None:
            asked = offered[self.recipe]
            chosen = [
                name for name, value in asked if name in PULSE_FIELDS or value != getattr(config.test, name)
            ]
        if self.coating_share is not None:
            asked = asked.model_copy(update={"coating_share": self.coating_share})
            chosen.append("coating_share")
        recipe, tested_m = (
            recipe_for(store, self.reel, asked, chosen),
            store.reel_progress(self.reel).tested_m,
        )
        if self.length_m <= tested_m - recipe.gauge_m:
            raise BadInput(
                Input("length"),
                f" is the total for the reel, and {self.reel!r} has {tested_m / 1000:g} km tested already. "
                "Give more than that, or check the reel's name.",
            )
        described = config.reel.model_copy(update=self.details.model_dump(exclude_none=True))
        config = config.model_copy(update={"test": recipe, "reel": described})
        if not simulated:
            require_coating_share(store, self.reel, config)
        return config
