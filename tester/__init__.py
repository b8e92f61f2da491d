"""The application: settings, cycle, store, files, reports, console, MQTT and command line."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers import Rig
    from tester.study.claim_plan import plan
    from tester.study.comparison.api import causes, compare
    from tester.study.fatigue.api import fatigue
    from tester.study.notebook import read_pulse, read_sample, read_tests
    from tester.study.prediction.python import bends, predict, proof_levels, risk, route, safe_stress
    from tester.study.strength.result import fit

__all__ = [
    "bends",
    "causes",
    "compare",
    "fatigue",
    "fit",
    "plan",
    "predict",
    "proof_levels",
    "read_pulse",
    "read_sample",
    "read_tests",
    "rig_from_config",
    "risk",
    "route",
    "safe_stress",
]
_MODULES = {
    "claim_plan": ("plan",),
    "strength.result": ("fit",),
    "comparison.api": ("causes", "compare"),
    "fatigue.api": ("fatigue",),
    "notebook": ("read_pulse", "read_sample", "read_tests"),
    "prediction.python": ("bends", "predict", "proof_levels", "risk", "route", "safe_stress"),
}
"""Where in `tester.study` each function lives."""


def __getattr__(name: str) -> Any:
    """Every command loads this module, and few need what these functions import."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"tester.study.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def rig_from_config(path: str | Path) -> "Rig":
    """Builds the devices that a rig's config names, for `drivers.conformance`. They are not yet opened.

    Args:
        path: The rig's TOML config.

    Example:
        >>> rig = tester.rig_from_config("rig.toml")
        >>> rig.load_cell is not None
        True
    """
    # Imported late: every command loads this module, and few need the drivers.
    from tester.rig.instruments import connect
    from tester.settings.config import load_config

    return connect(load_config(Path(path)))
