"""The forest plot: a row for each indirect effect, with its interval drawn and written."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from medtest.plots._canvas import GUIDE, plain
from medtest.plots._estimates import Shown, with_interval
from medtest.plots._text import abridged, inches, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.transforms import Bbox

_COLOUR = "#1f5f9e"
_LONGEST_NAME = 36


def forest_size(estimates: Shown) -> tuple[float, float]:
    rows = len(estimates.rows) + (estimates.fit.combined is not None)
    return _width(estimates), 0.21 * rows + 0.17 * len(_caption(estimates)) + 0.9


def draw_forest(ax: "Axes", estimates: Shown) -> None:
    fit, analysis, rows = estimates.fit, estimates.analysis, estimates.rows
    names = _names(estimates)
    effects = [estimates.indirect(row) for row in rows]
    if fit.combined is not None:
        names.append("Sum of all")
        effects.append((fit.combined.indirect, fit.combined.lower, fit.combined.upper))
    centre, lower, upper = np.transpose(effects)
    places = np.arange(len(names))
    ax.axvline(0, color=GUIDE, linewidth=0.8)
    ax.hlines(places, lower, upper, color=_COLOUR, linewidth=1.1)
    reject = np.ones(len(rows), dtype=bool) if analysis is None else analysis.test.reject[rows]
    for shown, face in ((np.flatnonzero(reject), _COLOUR), (np.flatnonzero(~reject), "white")):
        ax.plot(centre[shown], shown, "o", color=_COLOUR, markerfacecolor=face, markersize=4.5)
    ax.plot(centre[len(rows) :], places[len(rows) :], "D", color="black", markersize=5)

    usual = float(np.median(upper - lower)) / 2
    columns = [
        [f"Estimate ({estimates.level})", *(with_interval(*effect, usual=usual) for effect in effects)]
    ]
    if estimates.p_name:
        columns.append([estimates.p_name, *map(estimates.pvalue, rows)])
    _write_columns(ax, columns)
    ax.set_yticks(places, names)
    ax.tick_params(labelsize="small", left=False)
    ax.locator_params(axis="x", nbins=5)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set_ylim(len(names) - 0.3, -0.6)
    ax.set_xlabel(f"indirect effect{f', {fit.scale}' if fit.scale else ''}")
    ax.annotate(
        "\n".join(_caption(estimates)),
        (0, 0),
        (0, -0.8),
        xycoords=(partial(_names_box, ax), ax.xaxis.label),
        textcoords="offset fontsize",
        va="top",
        fontsize="small",
        linespacing=1.4,
    )


def _names_box(ax: "Axes", renderer: "RendererBase") -> "Bbox":
    return ax.yaxis.get_tightbbox(renderer) or ax.bbox


def _names(estimates: Shown) -> list[str]:
    return [plain(estimates.name(row, _LONGEST_NAME)) for row in estimates.rows]


def _width(estimates: Shown) -> float:
    return 4.9 + max(0.6, *map(inches, _names(estimates)))


def _caption(estimates: Shown) -> list[str]:
    key = [] if estimates.analysis is None else ["● Null rejected; ○ not rejected."]
    subject = f"Effects of {abridged(estimates.fit.exposure, 60)} on {abridged(estimates.fit.outcome, 60)}."
    return wrapped(" ".join([subject, *key, *estimates.caption()]), _width(estimates) - 0.4)


def _write_columns(ax: "Axes", columns: list[list[str]]) -> None:
    """Write columns of text to the right of the axes, each under its heading."""
    indent = 1.0
    for column in columns:
        for place, text in enumerate(column, -1):
            ax.annotate(
                text,
                (1, place),
                (indent, 0),
                xycoords=ax.get_yaxis_transform(),
                textcoords="offset fontsize",
                va="center",
                fontsize="small",
                fontweight="bold" if place < 0 else "normal",
                annotation_clip=False,
            )
        indent += 0.56 * max(map(len, column)) + 2
