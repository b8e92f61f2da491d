"""A strength model from wherever a command was pointed: a store, a file of results, or a fit's JSON."""

import json
from dataclasses import replace
from pathlib import Path

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Remedy
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.study.selection import Selection
from tester.study.strength.fitting import Strength, conditions_as_told, observe_as_told
from tester.study.strength.forecast import forecast
from tester.study.strength.options import FitOptions
from tester.study.strength.saved import from_json
from tester.study.strength.scatter import NEEDS_LOTS

_LARGEST_JSON = 1 << 20


def load_strength(
    source: str,
    options: FitOptions | None = None,
    hints: FileHints | None = None,
    selection: Selection | None = None,
) -> Strength:
    """To predict from. A saved fit is a named model, with no bounds."""
    options, hints = options or FitOptions(), hints or FileHints()
    text = saved_text(source)
    if text is None:
        results = load_tests(source, hints, selection)
        return forecast(observe_as_told(results, options, to_predict=True), options)
    if selection:
        raise BadInput(
            f"{source} is a fitted model, so tests cannot be chosen from it. Give the store or the file."
        )
    if options.cautious:
        raise CouldNotDo(NEEDS_LOTS)
    saved = from_json(text, source)
    strength = replace(saved, conditions=conditions_as_told(saved.conditions, options))
    if hints.glass_diameter_um and not saved.conditions.glass_diameter_um:
        strength = replace(
            strength, conditions=replace(strength.conditions, glass_diameter_um=hints.glass_diameter_um)
        )
    if _would_refit(saved, options) or hints.gauge_m:
        unchanged = f"{source} is a model that is already fitted, so the flags for fitting do not change it."
        return replace(strength, warnings=(*strength.warnings, unchanged))
    return strength


def load_tests(
    source: str, hints: FileHints, selection: Selection | None = None, by: str | None = None
) -> Results:
    """For a command that needs the tests themselves. `by` may name a file's column, to group them by."""
    from tester.record.files.source import load_results

    if saved_text(source) is not None:
        raise BadInput(f"{source} is a model, but this needs the tests: give a store or a file of results.")
    selection, hints = selection or Selection(), replace(hints, group_by=by) if by else hints
    return selection.apply(load_results(source, hints, selection.reels))


def _would_refit(saved: Strength, options: FitOptions) -> bool:
    if (
        saved.model.kind == "proof-tested"
        and conditions_as_told(saved.conditions, options) != saved.conditions
    ):
        return True
    conditions: tuple[str, ...] = (
        "proof_stress_mpa",
        "proof_time_s",
        "proof_unloading_s",
        "test_rate_mpa_s",
        "n",
        "b_mpa2_s",
    )
    conditions += ("n_range", "b_range_mpa2_s")
    given = {name: value for name, value in vars(options).items() if value != getattr(FitOptions, name)}
    return any(name not in conditions and value != saved.model.kind for name, value in given.items())


def saved_text(source: str) -> str | None:
    """The text of `source` if it is JSON, in any encoding that a shell's `>` writes; else None."""
    path = Path(source)
    if "://" in source or not path.is_file():
        return None
    with path.open("rb") as file:
        content = file.read(_LARGEST_JSON)
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    if not text and path.suffix.lower() == ".json":
        raise BadInput(f"{source} is empty. ", Remedy("Write it", "fit SOURCE", (Input("json"),)), ".")
    return text if text.startswith("{") or path.suffix.lower() == ".json" else None
