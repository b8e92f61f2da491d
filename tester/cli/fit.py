"""`llt fit`."""

from typing import Any

from tester.cli.file_flags import with_file_flags
from tester.cli.fit_flags import PlotFlag, TestsSource, with_fit_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.files.hints import FileHints


@with_file_flags
@with_fit_flags
def fit(
    source: TestsSource,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    options: Any,
    hints: FileHints,
) -> None:
    """Fit a strength distribution to breaks and survivors, with 95 % bounds."""
    from analysis import NoBreaks
    from tester.plots.formats import check_plot_path
    from tester.strength import fit_results
    from tester.strength.saved import as_json, no_breaks_json
    from tester.strength.source import load_tests
    from tester.strength.wording import describe_fit

    check_plot_path(plot)
    try:
        strength = fit_results(load_tests(source, hints, options.reels), options)
    except NoBreaks as bound:
        if json:
            print_json(no_breaks_json(bound))
        raise
    for warning in strength.warnings:
        warn(warning)
    if plot:
        from tester.plots.style import save
        from tester.plots.weibull import weibull_plot

        save(weibull_plot(strength), plot)
    if json:
        print_json(as_json(strength))
    else:
        print(describe_fit(strength))
