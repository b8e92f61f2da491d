"""`llt fit`."""

from typing import Annotated, Any

import typer

from tester.cli.file_flags import with_file_flags
from tester.cli.fit_flags import PlotFlag, with_fit_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.errors import BadInput
from tester.files.hints import FileHints


@with_file_flags
@with_fit_flags
def fit(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A store, or a CSV or xlsx file of results.", show_default=False
        ),
    ],
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    options: Any,
    hints: FileHints,
) -> None:
    """Fit a strength distribution to breaks and survivors, with 95 % bounds."""
    from analysis import NoBreaks
    from tester.plots.formats import check_plot_path
    from tester.strength import load_strength
    from tester.strength.saved import as_json, no_breaks_json
    from tester.strength.source import saved_text
    from tester.strength.wording import describe_fit

    if saved_text(source) is not None:
        raise BadInput(
            f"{source} is a model, not results. Fit a store or a file; give a model to `llt predict`."
        )
    check_plot_path(plot)
    try:
        strength = load_strength(source, options, hints)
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
