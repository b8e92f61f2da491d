"""`llt life risk` and `llt life tables`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from tester.cli.analysis.fit_flags import Source, flag, growth_flag, quantity
from tester.cli.analysis.life_flags import (
    AgeingFlag,
    DiameterFlag,
    GrowthFlags,
    LengthFlag,
    with_growth_flags,
    with_source_flags,
)
from tester.cli.analysis.showing import DetailsFlag, show_answer
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.settings.fatigue import share
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path


@with_source_flags
@with_growth_flags()
def risk(
    source: Source,
    length: LengthFlag,
    step: Annotated[
        list[str] | None,
        flag(
            "--step",
            "LOAD:TIME",
            "One stage of the history, such as 200kpsi:10s, 0.3%:1hr, 15mm:25yr or 35kpsi+15mm:25yr. "
            "Repeat it for each, in order.",
        ),
    ] = None,
    history: Annotated[
        Path | None, flag("--history", "FILE", "A TOML file of stages, which come before any --step.")
    ] = None,
    life_at: Annotated[
        str | None, flag("--life-at", "LOAD", "Also give the life afterwards under this load.")
    ] = None,
    allowed_for: Annotated[
        str | None,
        flag("--allowed-for", "TIME", "Also give the stress that is allowed afterwards for this life."),
    ] = None,
    probability: Annotated[
        float | None,
        flag(
            "--probability",
            "F",
            "A target: the answer says whether it is met. For the life afterwards, it is 1e-5 by default.",
        ),
    ] = None,
    diameter: DiameterFlag = None,
    ageing_margin: AgeingFlag = "0%",
    plot: Annotated[Path | None, flag("--plot", "FILE", "Draw failure probability over the years.")] = None,
    plot_strength: Annotated[
        Path | None, flag("--plot-strength", "FILE", "Draw the distribution before and after the history.")
    ] = None,
    measured: Annotated[
        str | None,
        flag("--measured", "SOURCE", "Tests of fiber that went through the history, for --plot-strength."),
    ] = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find the probability that a history of stress breaks the fiber, and the life that is left."""
    from tester.settings.service import parse_load, parse_step, read_history
    from tester.study.prediction.in_service import history_in
    from tester.study.prediction.risk import RiskQuestion

    check_plot_path(plot)
    check_plot_path(plot_strength)
    if measured and not plot_strength:
        raise BadInput("--measured is only used in a plot. Give --plot-strength FILE too.")
    stages = [
        *(read_history(history) if history else ()),
        *(parse_step(each, Input("step")) for each in step or ()),
    ]
    if not stages:
        raise BadInput("Give a history, as in --step 200kpsi:10s --step 35kpsi:40yr, or with --history FILE.")
    glass = {
        "length_m": parse_positive(length, "m", "--length"),
        "diameter_um": quantity(diameter, "um", "--diameter"),
    }
    question = RiskQuestion(
        history_in(growth.climate, stages, **glass),
        probability,
        share(ageing_margin, "--ageing-margin"),
        None if life_at is None else parse_load(life_at, Input("life-at")),
        quantity(allowed_for, "s", "--allowed-for"),
    )
    flaws = growth.source(source, options, selection, hints).flaws()
    answer = question.answer(flaws)
    if plot_strength:
        from tester.study.plots.after_history import after_history_plot
        from tester.study.plots.style import save
        from tester.study.prediction.in_service import LoadedFiber
        from tester.study.strength import observe
        from tester.study.strength.source import load_tests

        after = observe(load_tests(measured, hints)) if measured else None
        loaded = LoadedFiber.of(flaws, question.service, question.ageing)
        save(after_history_plot(loaded, answer.headline, after), plot_strength)
    show_answer(answer, json, details, plot)


@with_source_flags
@with_growth_flags("second_region")
def tables(
    source: Source,
    length: Annotated[str, flag("--length", "LENGTH", "The length of fiber; 100km by default.")] = "100km",
    event: Annotated[
        list[str] | None,
        flag(
            "--event",
            "LOAD:TIME",
            "An accident for the table of breaks. Repeatable; by default those of Bhaumik (2015).",
        ),
    ] = None,
    after: Annotated[
        str,
        flag(
            "--after", "LOAD:TIME", "The accident after which the lives are counted; 270kpsi:1s by default."
        ),
    ] = "270kpsi:1s",
    life_at: Annotated[
        list[str] | None,
        flag(
            "--life-at",
            "LOAD",
            "A load for the table of lives. Repeatable; by default those of Bhaumik (2015).",
        ),
    ] = None,
    allowed_for: Annotated[
        str, flag("--allowed-for", "TIME", "The life for which the allowed stress is given; 40yr by default.")
    ] = "40yr",
    probability: Annotated[
        float,
        flag("--probability", "F", "The accepted probability of a break in that life; 1e-5 by default."),
    ] = 1e-5,
    diameter: DiameterFlag = None,
    b: Annotated[
        list[str] | None,
        growth_flag(
            "--b", "B", 'A value of B. Repeatable; by default `"10 GPa^2*ms"` and `"1000 GPa^2*ms"`.'
        ),
    ] = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Make tables of the breaks in common accidents and of the life afterwards, as in Bhaumik (2015)."""
    from tester.settings.service import parse_load, parse_step
    from tester.study.life.tables import B_VALUES_MPA2_S, EVENTS, RESIDUAL_LOADS, TablesQuestion

    b_values = sorted(parse_positive(each, "MPa^2*s", "--b") for each in b or ()) or B_VALUES_MPA2_S
    question = TablesQuestion(
        length_m=parse_positive(length, "m", "--length"),
        events=[parse_step(each, Input("event")) for each in event or ()] or EVENTS,
        survived=parse_step(after, Input("after")),
        residual_loads=[parse_load(each, Input("life-at")) for each in life_at or ()] or RESIDUAL_LOADS,
        probability=probability,
        life_s=parse_positive(allowed_for, "s", "--allowed-for"),
        b_values_mpa2_s=b_values,
        climate=growth.climate,
        diameter_um=quantity(diameter, "um", "--diameter"),
    )
    constants = replace(growth.constants, b_mpa2_s=b_values[0], b_range_mpa2_s=(b_values[0], b_values[-1]))
    flaws = replace(growth, constants=constants).source(source, options, selection, hints).flaws()
    show_answer(question.answer(flaws), json, details)
