"""From a template to a page that needs no other file."""

import base64
import functools
import math
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from numpy.typing import NDArray

from analysis.lifetime.curves import LAWS
from tester.study import wording
from tester.study.prediction.in_service import service_in_words
from tester.study.reports.customer.discretion import for_customer
from tester.study.strength import description

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TREND_POINTS = 40


def render(template: str, **context: Any) -> str:
    """Fills in a template, with every value escaped."""
    return load(template).render(context)


def load(template: str) -> jinja2.Template:
    """Loads a template. The first call takes half a second, to import the plots."""
    return _environment().get_template(template)


@functools.cache
def _environment() -> jinja2.Environment:
    from tester.study.plots import lot_trend, lots, weibull

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tester.study.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "LAWS": LAWS,
        "math": math,
        "mode_labels": description.mode_labels,
        "model_title": description.model_title,
        "weibull_plot": weibull.weibull_plot,
        "lots_plot": lots.lots_plot,
        "lot_trend_plot": lot_trend.lot_trend_plot,
        "break_rate_plot": lots.break_rate_plot,
    }
    environment.filters |= {
        "whole": "{:,.0f}".format,
        "figure": wording.figure,
        "interval": wording.interval,
        "length_text": wording.length_text,
        "service": service_in_words,
        "duration": wording.duration,
        "span": wording.range_text,
        "counted": wording.counted,
        "km": wording.km_number,
        "day_and_time": wording.day_and_time,
        "probability": wording.probability,
        "probability_text": wording.probability_text,
        "life_text": wording.life_text,
        "p_text": wording.p_text,
        "signed": wording.signed,
        "for_customer": for_customer,
        "embedded": _embedded,
        "trend": _trend,
    }
    return environment


def _embedded(plot: "Figure", width_in: float, height_in: float) -> str:
    """The plot as a data URL, without its heading, since the page gives it one."""
    from tester.study.plots import style

    for heading in list(plot.texts):
        heading.remove()
    plot.set_size_inches(width_in, height_in)
    plot.set_layout_engine("constrained")
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(plot, "svg")).decode()


def _trend(offsets: NDArray[np.float64], tolerance: float) -> str:
    """The points of an SVG line 100 wide, on which ±1 is the tolerance, kept within ±2."""
    known = offsets[~np.isnan(offsets)] / (tolerance or 1e-9)
    if len(known) < 2:
        return ""
    heights = [
        -float(np.clip(np.median(part), -2, 2))
        for part in np.array_split(known, min(_TREND_POINTS, len(known)))
    ]
    return " ".join(
        f"{x:.1f},{y:.2f}" for x, y in zip(np.linspace(0, 100, len(heights)), heights, strict=True)
    )
