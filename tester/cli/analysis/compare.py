"""`llt compare` and `llt causes`."""

from typing import Annotated, Any

from tester.cli.analysis.fit_flags import PlotFlag, TestsSource, flag, quantity
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, show_result
from tester.record.files.hints import FileHints
from tester.study.plots.formats import check_plot_path

_RATES = "Where the tests ran at different rates"


@with_file_flags
@with_selection_flags
def compare(
    source: TestsSource,
    by: Annotated[
        str | None,
        flag(
            "--by",
            "NAME",
            "What the groups are: lot, reel, rig, fiber-type, a tag or a file's column. `column` compares "
            "a file's columns of stresses. By default the only tag or column that varies, or else lot.",
        ),
    ] = None,
    baseline: Annotated[
        str | None, flag("--baseline", "GROUP", "The group to compare with. By default, the first tested.")
    ] = None,
    stress: Annotated[
        str | None,
        flag("--stress", "STRESS", "Count only the flaws at or below this stress. By default, all."),
    ] = None,
    n: Annotated[
        float | None,
        flag("--n", "N", "The fatigue exponent, typically 20. It converts the tests to one rate.", _RATES),
    ] = None,
    b: Annotated[
        str | None, flag("--b", "B", 'The fatigue constant B, such as `"10 GPa^2*ms"`.', _RATES)
    ] = None,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find which lot, reel, rig or other group of tests is weaker, and by what ratio of flaws."""
    from tester.study.comparison.compare import compare_results
    from tester.study.strength.source import load_tests

    check_plot_path(plot)
    stress_mpa, b_mpa2_s = quantity(stress, "MPa", "--stress"), quantity(b, "MPa^2*s", "--b")
    results = load_tests(source, hints, selection, by)
    show_result(compare_results(results, by, baseline, stress_mpa, n, b_mpa2_s), json, plot)


@with_file_flags
@with_selection_flags
def causes(
    source: TestsSource,
    stress: Annotated[
        str | None,
        flag(
            "--stress",
            "STRESS",
            "Count the flaws at or below this stress. "
            "By default, the stress that half of the lengths withstood.",
        ),
    ] = None,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Rank the causes of labelled breaks by their flaws per km, and show what removing each would gain."""
    from tester.study.comparison.causes import rank_causes
    from tester.study.strength.source import load_tests

    check_plot_path(plot)
    stress_mpa = quantity(stress, "MPa", "--stress")
    show_result(rank_causes(load_tests(source, hints, selection), stress_mpa), json, plot)
