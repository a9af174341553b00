"""The picture of a fitted mediation model: a path diagram for a few mediators, a forest plot for many.

The diagram has a box for each variable, an arrow for each coefficient, and the effects beneath. The forest
plot has a row for each indirect effect, with its interval drawn and written.
"""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from lookup.inputs import check_choice, check_count
from lookup.messages import Option
from medtest.decisions import TestedFit
from medtest.models import Estimates
from medtest.plots._canvas import GUIDE, abridged, axes_for, escaped, text_width, unbroken, wrapped
from medtest.plots._selection import Selection, rounded, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.transforms import Bbox


_MOST_IN_DIAGRAM = 4

_DIAGRAM_WIDTH = 5.2
_TIER = 1.05
"""Inches from one tier of boxes to the next, which is 1 on the vertical axis. Taller boxes add to it."""
_MARGIN = 0.3
_MOST_LINES = 5
_NARROW_BOX, _WIDE_BOX = 0.9, 1.4
"""Inches for the text in a box."""
_LEFT, _RIGHT = 0.1, 0.9
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

_FOREST_COLOUR = "#1f5f9e"
_LONGEST_ROW_NAME = 36


def paths(
    result: Estimates | TestedFit,
    *,
    kind: Literal["diagram", "forest"] | None = None,
    mediators: Sequence[Hashable] | None = None,
    top: int = 20,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the estimates of `mediate` or `fit_paths`, with the p-values and decisions if there are any.

    Parameters
    ----------
    result
        What `mediate`, `from_models` or `fit_paths` returned.
    kind
        "diagram" shows each path with its estimate, for up to four mediators, and is the default for those.
        "forest" shows each indirect effect with its interval.
    mediators
        The names of those to show, in order. By default all that were fitted are.
    top
        Of more mediators than this, the strongest are shown, and the caption says so. They are those
        of `summary(top)`, in its order.
    ax
        Where to draw; by default a new figure, of a size that suits the number of mediators.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if kind is not None:
        check_choice("kind", kind, ("diagram", "forest"))
    selection = Selection.of(result, mediators, check_count("top", top, least=1))
    count = len(selection.rows)
    whole = not selection.fit.keys.serial.any() or count == len(selection.fit)
    if len(selection.fit.keys.contrasts) > 1:
        if kind == "diagram":
            raise ValueError("a diagram shows one comparison, and this fit has several; draw the forest")
        kind = "forest"
    if kind == "diagram" and not whole:
        raise ValueError(
            f"the diagram of a serial fit shows all its paths; drop {Option('mediators')} and {Option('top')}"
        )
    if kind == "diagram" and count > _MOST_IN_DIAGRAM:
        raise ValueError(
            f"a diagram holds up to {_MOST_IN_DIAGRAM} mediators, not {count}; choose them with "
            f"{Option('mediators')} or {Option('top')}, or use {Option('kind', 'forest')}"
        )
    if kind == "forest" or count > _MOST_IN_DIAGRAM or not whole:
        ax = axes_for(ax, _forest_size(selection))
        _draw_forest(ax, selection)
    else:
        ax = axes_for(ax, _diagram_size(selection))
        _draw_diagram(ax, selection)
    return ax


class _Box(NamedTuple):
    text: str
    x: float
    y: float


class _Arrow(NamedTuple):
    tail: _Box
    head: _Box
    symbol: str
    estimate: float
    error: float
    along: float = 0.5
    """The position of its label, as a share of the way from the tail."""


def _diagram_size(selection: Selection) -> tuple[float, float]:
    boxes = [box for arrow in _arrows(selection) for box in arrow[:2]]
    tier = _TIER + 0.1 * max(box.text.count("\n") for box in boxes)
    tiers = max(box.y for box in boxes) - min(box.y for box in boxes) + 2 * _MARGIN
    return _DIAGRAM_WIDTH, tier * tiers + 0.17 * len(_lines_under_diagram(selection)) + 0.2


def _draw_diagram(ax: "Axes", selection: Selection) -> None:
    arrows = _arrows(selection)
    frame = {"boxstyle": "round,pad=0.5,rounding_size=0.2", "facecolor": "#eef4fa", "linewidth": 0.8}
    drawn = {
        box: ax.text(box.x, box.y, box.text, ha="center", va="center", fontsize="small", bbox=frame, zorder=2)
        for box in dict.fromkeys(box for arrow in arrows for box in arrow[:2])
    }
    for tail, head, symbol, estimate, error, along in arrows:
        # An arrow stops at the frame of a box, which is known only once that is drawn: hence the order.
        ends = {"patchA": drawn[tail].get_bbox_patch(), "patchB": drawn[head].get_bbox_patch()}
        style = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 1, **ends}
        ax.annotate("", head[1:], tail[1:], arrowprops=style, zorder=3, in_layout=False)
        if not np.isnan(estimate):
            value, spread = rounded([estimate, error], error)
            ax.text(
                tail.x + along * (head.x - tail.x),
                tail.y + along * (head.y - tail.y),
                f"{symbol} = {value}" + ("" if np.isnan(error) else f"\n(SE {spread})"),
                ha="center",
                va="center",
                fontsize="small",
                bbox={"facecolor": "white", "linewidth": 0, "pad": 1.5},
                zorder=4,
            )
    heights = [box.y for box in drawn]
    ax.set(xlim=(0, 1), ylim=(min(heights) - _MARGIN, max(heights) + _MARGIN), xticks=[], yticks=[])
    ax.set_frame_on(False)
    ax.set_xlabel("\n".join(_lines_under_diagram(selection)), loc="left", fontsize="small", linespacing=1.4)


def _arrows(selection: Selection) -> list[_Arrow]:
    fit, rows = selection.fit, selection.rows
    if fit.keys.serial.any():
        return _serial_arrows(fit)
    if not fit.keys.together:
        models = [(row, -1.7 * place) for place, row in enumerate(rows)]
        return [arrow for row, base in models for arrow in _parallel_arrows(fit, {row: base + 1}, base)]
    tiers = [tier for tier in (2, 1, -1, -2) if tier in (1, -1, 2, -2)[: len(rows)]]
    return _parallel_arrows(fit, dict(zip(rows, tiers, strict=True)), 0)


def _parallel_arrows(fit: Estimates, heights: dict[int, float], base: float) -> list[_Arrow]:
    """The arrows of one outcome model, with each of its mediators at its height."""
    direct = _direct_arrow(fit, next(iter(heights)), base)
    arrows = [direct]
    for number, (row, height) in enumerate(heights.items(), 1):
        mediator = _Box(_box_text(fit.names[row], _WIDE_BOX), 0.5, height)
        index = str(number).translate(_SUBSCRIPTS) if len(heights) > 1 else ""
        along = 0.7 if abs(height - base) > 1.5 else 0.5
        arrows += [
            _Arrow(direct.tail, mediator, f"a{index}", fit.a[row], fit.se_a[row], along),
            _Arrow(mediator, direct.head, f"b{index}", fit.b[row], fit.se_b[row], 1 - along),
        ]
    return arrows


def _serial_arrows(fit: Estimates) -> list[_Arrow]:
    direct = _direct_arrow(fit, 0, 0)
    first, second = (
        _Box(_box_text(fit.names[row], _NARROW_BOX), x, 1.7) for row, x in enumerate((0.25, 0.75))
    )
    return [
        direct,
        _Arrow(direct.tail, first, "a₁", fit.a[0], fit.se_a[0]),
        _Arrow(direct.tail, second, "a₂", fit.a[1], fit.se_a[1], 0.36),
        _Arrow(first, second, "d₂₁", fit.link[2], fit.se_link[2]),
        _Arrow(first, direct.head, "b₁", fit.b[0], fit.se_b[0], 0.64),
        _Arrow(second, direct.head, "b₂", fit.b[1], fit.se_b[1]),
    ]


def _direct_arrow(fit: Estimates, row: int, base: float) -> _Arrow:
    ends = (
        _Box(_box_text(fit.exposure, _NARROW_BOX), _LEFT, base),
        _Box(_box_text(fit.outcome, _NARROW_BOX), _RIGHT, base),
    )
    return _Arrow(*ends, "c′", fit.direct[row], fit.se_direct[row])


def _box_text(name: object, width: float) -> str:
    letters = 100
    while len(lines := wrapped(abridged(name, letters), width)) > _MOST_LINES:
        letters = min(letters, len(str(name))) - 4
    return "\n".join(lines)


def _lines_under_diagram(selection: Selection) -> list[str]:
    """The indirect and total effects, and then the caption."""
    fit, level = selection.fit, selection.interval_name
    lines = [] if len(fit) == 1 else [f"Indirect effects ({level}):"]
    for row in selection.rows:
        if len(fit) == 1:
            line = f"Indirect effect: {with_interval(*selection.indirect(row), level)}"
        else:
            line = (
                f"    through {selection.name(row, 60)}: {unbroken(with_interval(*selection.indirect(row)))}"
            )
        if selection.p_name:
            p = selection.pvalue(row)
            line += ", " + unbroken(f"{selection.p_name} {'= ' * p[0].isdigit()}{p}")
        lines.append(line)
    if (combined := fit.combined) is not None:
        lines.append(f"    all together: {with_interval(combined.indirect, combined.lower, combined.upper)}")
    row = selection.rows[0]
    if (fit.keys.together or len(selection.rows) == 1) and not np.isnan(fit.total[row]):
        total = with_interval(fit.total[row], fit.total_lower[row], fit.total_upper[row], level)
        lines.append(f"Total effect: {total}")
    notes = selection.caption()
    if fit.scale:
        notes.append(f"Effects on the outcome are in {fit.scale}.")
    return [
        *(part for line in lines for part in wrapped(line, _DIAGRAM_WIDTH - 0.3, " " * 8)),
        *wrapped(" ".join(notes), _DIAGRAM_WIDTH - 0.3),
    ]


def _forest_size(selection: Selection) -> tuple[float, float]:
    rows = len(selection.rows) + (selection.fit.combined is not None)
    return _forest_width(selection), 0.21 * rows + 0.17 * len(_forest_caption(selection)) + 0.9


def _draw_forest(ax: "Axes", selection: Selection) -> None:
    fit, rows = selection.fit, selection.rows
    names = _row_labels(selection)
    effects = [selection.indirect(row) for row in rows]
    if fit.combined is not None:
        names.append("Sum of all")
        effects.append((fit.combined.indirect, fit.combined.lower, fit.combined.upper))
    centre, lower, upper = np.transpose(effects)
    places = np.arange(len(names))
    ax.axvline(0, color=GUIDE, linewidth=0.8)
    ax.hlines(places, lower, upper, color=_FOREST_COLOUR, linewidth=1.1)
    reject = selection.filled(rows)
    for shown, face in ((np.flatnonzero(reject), _FOREST_COLOUR), (np.flatnonzero(~reject), "white")):
        ax.plot(centre[shown], shown, "o", color=_FOREST_COLOUR, markerfacecolor=face, markersize=4.5)
    ax.plot(centre[len(rows) :], places[len(rows) :], "D", color="black", markersize=5)

    usual = float(np.median(upper - lower)) / 2
    columns = [
        [
            f"Estimate ({selection.interval_name})",
            *(with_interval(*effect, usual=usual) for effect in effects),
        ]
    ]
    if selection.p_name:
        columns.append([selection.p_name, *map(selection.pvalue, rows)])
    _write_columns(ax, columns)
    ax.set_yticks(places, names)
    ax.tick_params(labelsize="small", left=False)
    ax.locator_params(axis="x", nbins=5)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set_ylim(len(names) - 0.3, -0.6)
    ax.set_xlabel(selection.axis_label)
    ax.annotate(
        "\n".join(_forest_caption(selection)),
        (0, 0),
        (0, -0.8),
        xycoords=(partial(_row_labels_box, ax), ax.xaxis.label),
        textcoords="offset fontsize",
        va="top",
        fontsize="small",
        linespacing=1.4,
    )


def _row_labels_box(ax: "Axes", renderer: "RendererBase") -> "Bbox":
    return ax.yaxis.get_tightbbox(renderer) or ax.bbox


def _row_labels(selection: Selection) -> list[str]:
    return [escaped(selection.name(row, _LONGEST_ROW_NAME)) for row in selection.rows]


def _forest_width(selection: Selection) -> float:
    return 4.9 + max(0.6, *map(text_width, _row_labels(selection)))


def _forest_caption(selection: Selection) -> list[str]:
    subject = f"Effects of {abridged(selection.fit.exposure, 60)} on {abridged(selection.fit.outcome, 60)}."
    return wrapped(
        " ".join([subject, *selection.marker_key, *selection.caption()]), _forest_width(selection) - 0.4
    )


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
