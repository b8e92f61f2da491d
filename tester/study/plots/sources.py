"""Plots of several sources, or of one source's groups, each as a named data set."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from analysis import NoEstimate
from tester.errors import BadInput
from tester.messages import Message
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.settings.secrets import without_password
from tester.study.comparison.compare import usual_gauge_m
from tester.study.fatigue.fits import ClimateFit, fit_climates
from tester.study.fatigue.reading import kind_of, read_source
from tester.study.fatigue.specimens import tests_of
from tester.study.plots import style
from tester.study.plots.data_sets import DataSet, data_sets_plot
from tester.study.plots.fatigue import sets_plot
from tester.study.selection import Selection, split_by
from tester.study.strength.fitting import fit_observations, observe_with_options
from tester.study.strength.observations import ONE_RATE
from tester.study.strength.options import FitOptions
from tester.study.strength.source import load_tests


def strength_sets_plot(
    sources: Sequence[str],
    by: str | None,
    selection: Selection,
    hints: FileHints,
    options: FitOptions,
    warn: Callable[[str], None],
) -> Figure:
    """Draws each set with its fit, as `llt fit` makes it. A set that has no fit shows only its breaks."""
    sets, simulated, rates = [], False, []
    for (name, results), _, _ in style.styled(_named_results(sources, by, selection, hints)):
        seen, strength = observe_with_options(results, options), None
        with contextlib.suppress(NoEstimate):
            strength = fit_observations(seen, options)
        for warning in (strength or seen).warnings:
            warn(Message(f"{name}: ", warning))
        sets.append(DataSet(name, seen.sample, strength.fit if strength else None))
        rates.append(seen.conditions.test_rate_mpa_s)
        simulated |= seen.conditions.simulated
    known = [rate for rate in rates if rate]
    if known and max(known) > ONE_RATE * min(known):
        warn(
            f"The sets were tested at {min(known):.4g} to {max(known):.4g} MPa/s, and faster tests "
            "give higher strengths."
        )
    return data_sets_plot(
        sets,
        options.reference_length_m or usual_gauge_m(sets[0].sample),
        f"Strength distributions{style.simulated_note(simulated)}",
        "Each set has its own fit, and the band shows that fit's 95 % bounds.",
    )


def fatigue_sets_plot(
    sources: Sequence[str], by: str | None, selection: Selection, hints: FileHints, life_s: float
) -> Figure:
    """Draws each set of fatigue data with its fit. The sources must be all static, or all dynamic."""
    sets, hints = dict[str, ClimateFit](), replace(hints, group_by=by)
    for name, source in zip(_names(sources), sources, strict=True):
        if (kind := kind_of(source, hints, None)) == "break-rate":
            raise BadInput("One plot shows static fatigue or dynamic fatigue, not break-rate data.")
        found = read_source(source, hints, selection, kind)
        parts = _parts(name, found, by, len(sources)) if isinstance(found, Results) else [(name, found)]
        for label, part in parts:
            fits = fit_climates(tests_of(part, kind) if isinstance(part, Results) else part).climates
            sets |= {f"{label}, {each.climate.described()}" if fits[1:] else label: each for each in fits}
    if len({each.tests.kind for each in sets.values()}) > 1:
        raise BadInput("One plot shows static fatigue or dynamic fatigue, not dynamic and static data.")
    return sets_plot(sets, life_s)


def _named_results(
    sources: Sequence[str], by: str | None, selection: Selection, hints: FileHints
) -> Iterator[tuple[str, Results]]:
    for name, source in zip(_names(sources), sources, strict=True):
        yield from _parts(name, load_tests(source, hints, selection, by), by, len(sources))


def _parts(name: str, results: Results, by: str | None, sources: int) -> Iterator[tuple[str, Results]]:
    if by is None:
        yield name, results
        return
    for label, group in split_by(results, by):
        yield f"{name}, {label}" if sources > 1 else label, group


def _names(sources: Sequence[str]) -> list[str]:
    """The files' names; with their folders and suffixes, if two would be the same."""
    whole = [without_password(source) for source in sources]
    if len(set(whole)) < len(whole):
        raise BadInput("One source is given twice. Name each once.")
    stems = [Path(each).stem for each in whole]
    return stems if len(set(stems)) == len(stems) else whole
