"""A `Plot` as inline SVG."""

import io
import warnings

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike, NDArray

from lumenwatch.life.analysis import Plot, Series, printable

# Okabe and Ito's colours, which readers with any colour vision tell apart; markers do so in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^vP"
_DASHES = {"dashed": "--", "limit": ":", "points": ""}
_MAX_POINTS = 500
_MAX_LEGEND = 15
_WEIBULL_TICKS_PCT = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 90, 99)
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "lumenwatch",  # the same input gives the same file
    "text.parse_math": False,  # a user's $ is a dollar
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e7ea",
}


def svg(plot: Plot) -> str:
    with matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of glyphs that only the browser needs, and empty ranges
        matplotlib.style.use(["default", _STYLE])
        drawing = io.StringIO()
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot).savefig(drawing, format="svg", metadata=unsigned)
    text = drawing.getvalue()
    return text[text.index("<svg") :]


def _figure(plot: Plot) -> Figure:
    figure = Figure(figsize=(7.2, 3.8), layout="constrained")
    axes = figure.add_subplot(xlabel=plot.x_label, ylabel=plot.y_label)
    _scale(axes, plot)
    for series in plot.series:
        _draw(axes, series)
    named = [(line, each) for line, each in zip(axes.lines, plot.series, strict=True) if each.label]
    lines, labels = zip(*((line, printable(each.label)[:40]) for line, each in named), strict=True)
    figure.legend(
        lines[:_MAX_LEGEND],
        labels[:_MAX_LEGEND],
        loc="outside lower center",
        ncols=4 if max(map(len, labels)) < 20 else 3,
        frameon=False,
    )
    return figure


def _draw(axes: Axes, series: Series) -> None:
    x, y = np.atleast_1d(series.x, series.y)
    shown = np.linspace(0, len(x) - 1, min(len(x), _MAX_POINTS)).round().astype(int)
    axes.plot(
        x[shown],
        y[shown],
        color="#555555" if series.style == "limit" else _COLOURS[series.group % len(_COLOURS)],
        linestyle=_DASHES.get(series.style, "-"),
        linewidth=1.4,
        marker=_MARKERS[series.group % len(_MARKERS)] if series.style == "points" else "",
        markersize=4,
        drawstyle="steps-post" if series.style == "steps" else "default",
    )


def _scale(axes: Axes, plot: Plot) -> None:
    if plot.axes == "weibull":
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.set_yscale("function", functions=(_weibull_height, _weibull_pct))
        axes.set_yticks(_WEIBULL_TICKS_PCT)
        shares = np.concatenate([np.ravel(each.y) for each in plot.series])
        axes.set_ylim(shares.min(), shares.max())
    elif plot.axes == "log y":
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif plot.axes == "square":
        axes.set_aspect("equal", adjustable="datalim")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.9g}"))
        axis.set_minor_formatter(NullFormatter())


def _weibull_height(failed_pct: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.log(-np.log1p(-np.clip(np.divide(failed_pct, 100), 1e-15, 1 - 1e-9))))


def _weibull_pct(height: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(-100 * np.expm1(-np.exp(height)))
