"""The causes of breaks: a Pareto chart of their flaws per km, above each one's own Weibull line."""

from matplotlib.figure import Figure

from tester.study.comparison.causes import CauseRanking
from tester.study.plots import style
from tester.study.plots.data_sets import MOST_SETS, DataSet, draw_data_sets
from tester.study.wording import stress_text

_MOST_BARS = 15
_BAR_INCHES = 0.26


def causes_plot(ranking: CauseRanking) -> Figure:
    """Draws the ranking, with a Weibull plot of the worst causes."""
    bars = [*ranking.causes[:_MOST_BARS], *filter(None, [ranking.unlabelled])]
    lined = [each for each in ranking.causes if each.sample.breaks][:MOST_SETS]
    summary = "Bars: flaws per km, with 95 % bounds. Lines: each cause by itself, as if it were the only one."
    if len(ranking.causes) > _MOST_BARS:
        summary = f"The worst {_MOST_BARS} of {len(ranking.causes):,} causes. {summary}"
    bars_inches = _BAR_INCHES * (len(bars) + 1)
    title = f"Causes of breaks{style.simulated_note(ranking.simulated)}"
    plot = style.new_figure(title, summary, (7.5, bars_inches + (6.0 if lined else 1.4)))
    if lined:
        pareto, lines = map(style.style_axes, plot.subplots(2, height_ratios=(bars_inches, 3.9)))
        draw_data_sets(
            lines, [DataSet(each.name, each.sample, each.fit) for each in lined], ranking.gauge_length_m
        )
        style.legend(lines, "upper left")
    else:
        pareto = style.style_axes(plot.add_subplot())
    colors = {each.name: color for each, color in zip(lined, style.COLORS, strict=False)}
    for place, each in enumerate(bars):
        pareto.barh(place, each.flaws_per_km, 0.7, color=colors.get(each.name, style.MUTED), alpha=0.75)
        pareto.plot(each.flaws_per_km_bounds, [place, place], color=style.INK, lw=1)
        end = each.flaws_per_km_bounds[1], place
        share = f"{100 * each.share:.0f} %"
        pareto.annotate(share, end, xytext=(4, 0), textcoords="offset points", va="center", size=8.5)
    pareto.set_yticks(range(len(bars)), [style.shortened(each.name) for each in bars])
    pareto.set(
        xlim=(0, 1.1 * max(each.flaws_per_km_bounds[1] for each in bars)),
        ylim=(len(bars) - 0.4, -0.6),
        xlabel=f"Flaws per km at or below {stress_text(ranking.stress_mpa)}",
    )
    pareto.grid(False, axis="y")
    return plot
