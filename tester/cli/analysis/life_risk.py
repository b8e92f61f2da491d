"""`llt life risk` and `llt life tables`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from tester.cli.analysis.fit_flags import Source, flag, growth_flag, quantity
from tester.cli.analysis.life_flags import (
    AgeingFlag,
    LengthFlag,
    SecondRegionFlag,
    checked_probability,
    needing_b,
    share,
    show,
    strength_of,
    with_fiber_flags,
)
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path

_AcceptedFlag = Annotated[
    float, flag("--probability", "F", "That is accepted for the life afterwards; 1e-5 by default.")
]


@with_fiber_flags
def risk(
    source: Source,
    length: LengthFlag,
    step: Annotated[
        list[str] | None,
        flag(
            "--step", "LOAD:TIME", "In order, such as 200kpsi:10s, 0.3%:1hr, 15mm:25yr or 35kpsi+15mm:25yr."
        ),
    ] = None,
    history: Annotated[
        Path | None, flag("--history", "FILE", "Named stages in TOML, ahead of any --step.")
    ] = None,
    life_at: Annotated[
        str | None, flag("--life-at", "LOAD", "Adds the life afterwards under this load.")
    ] = None,
    allowed_for: Annotated[
        str | None, flag("--allowed-for", "TIME", "Adds the stress allowed afterwards for this life.")
    ] = None,
    probability: _AcceptedFlag = 1e-5,
    ageing_margin: AgeingFlag = "0%",
    second_region: SecondRegionFlag = None,
    plot: Annotated[Path | None, flag("--plot", "FILE", "Draw failure probability over the years.")] = None,
    plot_strength: Annotated[
        Path | None, flag("--plot-strength", "FILE", "Draw the distribution before and after the history.")
    ] = None,
    json: JsonFlag = False,
    *,
    kinetics: Any,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """The breaks that each stage of a stress history causes, and the life that is left after it."""
    from analysis.lifetime import assess_risk
    from tester.study.life.assumptions import fiber_of
    from tester.study.life.caution import with_some_b
    from tester.study.life.history_file import parse_load, parse_step, read_history, with_ageing
    from tester.study.life.risk import Afterwards, risk_answer
    from tester.study.life.service import glass_diameter_um

    check_plot_path(plot)
    check_plot_path(plot_strength)
    written = [
        *(read_history(history) if history else ()),
        *(parse_step(each, "--step") for each in step or ()),
    ]
    if not written:
        raise BadInput("Give a history, as in --step 200kpsi:10s --step 35kpsi:40yr, or with --history FILE.")
    length_m, ageing = parse_positive(length, "m", "--length"), share(ageing_margin, "--ageing-margin")
    kinetics = needing_b(kinetics, second_region) if second_region else kinetics
    strength = strength_of(source, options, hints, selection, kinetics)
    kinetics = with_some_b(kinetics, strength)
    diameter_um = glass_diameter_um(strength)
    stages = with_ageing([stage.on_glass(diameter_um) for stage in written], ageing)
    afterwards = Afterwards(
        checked_probability(probability),
        None if life_at is None else parse_load(life_at, "--life-at").on_glass(diameter_um),
        quantity(allowed_for, "s", "--allowed-for"),
        ageing,
    )
    assessed = assess_risk(fiber_of(strength), stages, length_m, kinetics)
    answer = risk_answer(strength, assessed, length_m, kinetics, afterwards)
    if plot or plot_strength:
        from tester.study.plots.life_risk import before_and_after_plot, years_plot
        from tester.study.plots.style import save

        for draw, path in ((years_plot, plot), (before_and_after_plot, plot_strength)):
            if path:
                save(draw(strength, assessed, length_m, kinetics), path)
    show(answer, json)


@with_fiber_flags
def tables(
    source: Source,
    length: Annotated[str, flag("--length", "LENGTH", "Of fiber; 100km by default.")] = "100km",
    event: Annotated[
        list[str] | None,
        flag("--event", "LOAD:TIME", "A row of break rates. Repeatable; Bhaumik's by default."),
    ] = None,
    after: Annotated[
        str, flag("--after", "LOAD:TIME", "What the fiber of the life table survived; 270kpsi:1s by default.")
    ] = "270kpsi:1s",
    life_at: Annotated[
        list[str] | None, flag("--life-at", "LOAD", "A row of lives. Repeatable; Bhaumik's by default.")
    ] = None,
    allowed_for: Annotated[str, flag("--allowed-for", "TIME", "The life wanted; 40yr by default.")] = "40yr",
    probability: _AcceptedFlag = 1e-5,
    b: Annotated[
        list[str] | None, growth_flag("--b", "B", 'Repeatable. By default "10 GPa^2*ms" and "1000 GPa^2*ms".')
    ] = None,
    json: JsonFlag = False,
    *,
    kinetics: Any,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Bhaumik's tables of break rate and of residual life for this fiber, with the worst and the best B."""
    from tester.study.life.history_file import parse_load, parse_step
    from tester.study.life.service import glass_diameter_um
    from tester.study.life.tables import B_VALUES_MPA2_S, EVENTS, RESIDUAL_LOADS, TablesAsked, tables_answer

    b_values = sorted(parse_positive(each, "MPa^2*s", "--b") for each in b or ()) or B_VALUES_MPA2_S
    strength = strength_of(
        source,
        options,
        hints,
        selection,
        replace(kinetics.with_b(b_values[0]), b_range_mpa2_s=(b_values[0], b_values[-1])),
    )
    diameter_um = glass_diameter_um(strength)
    asked = TablesAsked(
        length_m=parse_positive(length, "m", "--length"),
        events=[parse_step(each, "--event").on_glass(diameter_um) for each in event or ()] or EVENTS,
        survived=parse_step(after, "--after").on_glass(diameter_um),
        residual_loads=[parse_load(each, "--life-at").on_glass(diameter_um) for each in life_at or ()]
        or RESIDUAL_LOADS,
        probability=checked_probability(probability),
        life_s=parse_positive(allowed_for, "s", "--allowed-for"),
        b_values_mpa2_s=b_values,
    )
    show(tables_answer(strength, asked, kinetics), json)
