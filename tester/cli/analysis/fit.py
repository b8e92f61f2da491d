"""`llt fit`."""

from typing import Any

from tester.cli.analysis.fit_flags import PlotFlag, TestsSource, with_fit_flags
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, show_result
from tester.record.files.hints import FileHints


@with_file_flags
@with_selection_flags
@with_fit_flags
def fit(
    source: TestsSource,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Fit a strength distribution to breaks and survivors, with 95 % bounds."""
    from analysis import NoBreaks
    from tester.study.plots.formats import check_plot_path
    from tester.study.strength import fit_results
    from tester.study.strength.result import FitResult
    from tester.study.strength.saved import no_breaks_json
    from tester.study.strength.source import load_tests

    check_plot_path(plot)
    try:
        strength = fit_results(load_tests(source, hints, selection), options)
    except NoBreaks as bound:
        if json:
            print_json(no_breaks_json(bound))
        raise
    show_result(FitResult.of(strength), json, plot)
