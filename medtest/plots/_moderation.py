"""The indirect effect against its moderator."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.decisions import TestedFit
from medtest.models import Estimates, Moderated
from medtest.models.intervals import product_interval
from medtest.plots._canvas import GUIDE, abridged, axes_for, escaped, wrapped
from medtest.plots._selection import Selection, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_INDICES = 4
_SIZE = (4.6, 3.9)


def moderation(
    result: Estimates | TestedFit, *, mediator: Hashable = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the indirect effect and its interval at each chosen value of the moderator.

    Three or more values of a numeric moderator are joined by the effect's curve, with its pointwise band.

    Parameters
    ----------
    result : Analysis or PathFit
        A fit with a `moderator`.
    mediator : name, optional
        The one to show. By default, the strongest.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    selection = Selection.of(result, None if mediator is None else [mediator], 1)
    fit, keys = selection.fit, selection.fit.keys
    if fit.keys.moderator is None:
        raise ValueError(f"this fit has no moderator; give {Option('moderator')} when it is fitted")
    rows = {
        int(row): key
        for row in keys.rows_of(keys.last[selection.rows[0]])
        if isinstance(key := keys[row].contrast, Moderated)
    }
    contrasts = list(dict.fromkeys(key.contrast for key in rows.values()))
    ax = axes_for(ax, _SIZE)
    ax.axhline(0, color=GUIDE, linewidth=0.8)
    for number, contrast in enumerate(contrasts):
        points = [row for row, key in rows.items() if key.contrast == contrast and not key.is_index]
        shift = 0.12 * (number - (len(contrasts) - 1) / 2)
        _draw_contrast(
            ax, selection, points, [rows[row].value for row in points], shift, f"C{number}", escaped(contrast)
        )
    if len(contrasts) > 1:
        ax.legend(frameon=False, fontsize="small")
    ax.spines[["right", "top"]].set_visible(False)
    ax.set_ylabel(selection.axis_label)
    ax.set_xlabel(escaped(abridged(fit.keys.moderator, 40)))
    caption = [f"Through {abridged(fit.names[selection.rows[0]], 40)}, with {selection.interval_name}."]
    caption += selection.marker_key
    for row in [row for row, key in rows.items() if key.is_index][:_MOST_INDICES]:
        tested = f", {selection.p_name} {selection.pvalue(row)}" if selection.p_name else ""
        title = keys.describe(rows[row])
        caption.append(f"{title[0].upper()}{title[1:]}: {with_interval(*selection.indirect(row))}{tested}.")
    ax.annotate(
        "\n".join(wrapped(" ".join(caption), _SIZE[0] - 1.1)),
        (0, 0),
        (0, -0.8),
        xycoords=(ax.transAxes, ax.xaxis.label),
        textcoords="offset fontsize",
        va="top",
        fontsize="small",
    )
    return ax


def _draw_contrast(
    ax: "Axes",
    selection: Selection,
    rows: list[int],
    values: list[Hashable],
    shift: float,
    colour: str,
    label: str,
) -> None:
    fit = selection.fit
    if fit.keys.moderator in fit.reference or any(isinstance(value, str | bool) for value in values):
        places = np.arange(len(rows)) + shift
        ax.set_xticks(range(len(rows)), [escaped(abridged(value, 16)) for value in values])
        ax.set_xlim(-0.5, len(rows) - 0.5)
    else:
        places = np.array(values, dtype=np.float64)
        if len(rows) > 2:
            grid = np.linspace(places.min(), places.max(), 60)
            effect, lower, upper = _curve(fit, rows, places, grid)
            ax.fill_between(grid, lower, upper, color=colour, alpha=0.15, linewidth=0)
            ax.plot(grid, effect, color=colour, linewidth=1.1)
    ax.vlines(places, fit.indirect_lower[rows], fit.indirect_upper[rows], colour, linewidth=1.1, label=label)
    reject = selection.filled(rows)
    for marked, face in ((reject, colour), (~reject, "white")):
        ax.plot(
            places[marked], fit.indirect[rows][marked], "o", color=colour, markerfacecolor=face, markersize=5
        )


def _curve(fit: Estimates, rows: list[int], places: Floats, grid: Floats) -> tuple[Floats, Floats, Floats]:
    """The indirect effect and its interval on a grid of the moderator.

    Each path is linear in the moderator and its variance quadratic, so three values give both.
    """
    a, b, var_a, var_b = (
        np.polynomial.Polynomial.fit(places, column[rows], 2)(grid)
        for column in (fit.a, fit.b, fit.se_a**2, fit.se_b**2)
    )
    df = [np.full_like(grid, path_df[rows].min()) for path_df in fit.df]
    return a * b, *product_interval((a, b), (np.sqrt(var_a), np.sqrt(var_b)), df, fit.confidence)
