"""A strength model from wherever a command was pointed: a store, a file of results, or a fit's JSON."""

import json
from dataclasses import replace
from pathlib import Path

from tester.errors import BadInput
from tester.files.hints import FileHints
from tester.strength.fitting import Strength, conditions_as_told, fit_results
from tester.strength.options import FitOptions
from tester.strength.saved import from_json

_LARGEST_JSON = 1 << 20


def load_strength(source: str, options: FitOptions | None = None, hints: FileHints | None = None) -> Strength:
    options = options or FitOptions()
    text = saved_text(source)
    if text is None:
        from tester.files.source import load_results

        return fit_results(load_results(source, hints or FileHints(), options.reels), options)
    only_conditions = FitOptions(
        proof_stress_mpa=options.proof_stress_mpa,
        proof_time_s=options.proof_time_s,
        test_rate_mpa_s=options.test_rate_mpa_s,
        n=options.n,
        b_mpa2_s=options.b_mpa2_s,
    )
    strength = from_json(text, source)
    conditions = conditions_as_told(strength.conditions, options)
    warnings = strength.warnings
    refitted = strength.model.kind == "proof-tested" and conditions != strength.conditions
    if (
        refitted
        or replace(options, model="weibull") != only_conditions
        or options.model not in ("weibull", strength.model.kind)
    ):
        warnings += (
            f"{source} is a model that is already fitted, so the flags for fitting do not change it.",
        )
    return replace(strength, conditions=conditions, warnings=warnings)


def saved_text(source: str) -> str | None:
    """The text of `source` if it is JSON, in any encoding that a shell's `>` writes; else None."""
    path = Path(source)
    if "://" in source or not path.is_file():
        return None
    with path.open("rb") as file:
        content = file.read(_LARGEST_JSON)
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    if not text and path.suffix.lower() == ".json":
        raise BadInput(f"{source} is empty. Write it with `llt fit SOURCE --json`.")
    return text if text.startswith("{") or path.suffix.lower() == ".json" else None
