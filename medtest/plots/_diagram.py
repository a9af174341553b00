"""The path diagram: a box for each variable, an arrow for each coefficient, and the effects beneath."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from medtest.models import Estimates
from medtest.plots._estimates import Shown, rounded, with_interval
from medtest.plots._text import abridged, unbroken, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MEDIATORS = 4

_WIDTH = 5.2
_TIER = 1.05
"""Inches from one tier of boxes to the next, which is 1 on the vertical axis. Taller boxes add to it."""
_MARGIN = 0.3
_MOST_LINES = 5
_NARROW, _WIDE = 0.9, 1.4
"""Inches for the text in a box."""
_LEFT, _RIGHT = 0.1, 0.9
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Box(NamedTuple):
    text: str
    x: float
    y: float


class Arrow(NamedTuple):
    tail: Box
    head: Box
    symbol: str
    estimate: float
    error: float
    along: float = 0.5
    """How far from the tail its label stands."""


def diagram_size(estimates: Shown) -> tuple[float, float]:
    boxes = [box for arrow in _arrows(estimates) for box in arrow[:2]]
    tier = _TIER + 0.1 * max(box.text.count("\n") for box in boxes)
    tiers = max(box.y for box in boxes) - min(box.y for box in boxes) + 2 * _MARGIN
    return _WIDTH, tier * tiers + 0.17 * len(_effects(estimates)) + 0.2


def draw_diagram(ax: "Axes", estimates: Shown) -> None:
    arrows = _arrows(estimates)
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
    ax.set_xlabel("\n".join(_effects(estimates)), loc="left", fontsize="small", linespacing=1.4)


def _arrows(estimates: Shown) -> list[Arrow]:
    fit, rows = estimates.fit, estimates.rows
    if fit.structure == "serial":
        return _serial(fit)
    if fit.structure == "separate":
        models = [(row, -1.7 * place) for place, row in enumerate(rows)]
        return [arrow for row, base in models for arrow in _side_by_side(fit, {row: base + 1}, base)]
    tiers = [tier for tier in (2, 1, -1, -2) if tier in (1, -1, 2, -2)[: len(rows)]]
    return _side_by_side(fit, dict(zip(rows, tiers, strict=True)), 0)


def _side_by_side(fit: Estimates, heights: dict[int, float], base: float) -> list[Arrow]:
    """The arrows of one outcome model, with each of its mediators at its height."""
    direct = _direct(fit, next(iter(heights)), base)
    arrows = [direct]
    for number, (row, height) in enumerate(heights.items(), 1):
        mediator = Box(_label(fit.names[row], _WIDE), 0.5, height)
        index = str(number).translate(_SUBSCRIPTS) if len(heights) > 1 else ""
        along = 0.7 if abs(height - base) > 1.5 else 0.5
        arrows += [
            Arrow(direct.tail, mediator, f"a{index}", fit.a[row], fit.se_a[row], along),
            Arrow(mediator, direct.head, f"b{index}", fit.b[row], fit.se_b[row], 1 - along),
        ]
    return arrows


def _serial(fit: Estimates) -> list[Arrow]:
    direct = _direct(fit, 0, 0)
    first, second = (Box(_label(fit.names[row], _NARROW), x, 1.7) for row, x in enumerate((0.25, 0.75)))
    return [
        direct,
        Arrow(direct.tail, first, "a₁", fit.a[0], fit.se_a[0]),
        Arrow(direct.tail, second, "a₂", fit.a[1], fit.se_a[1], 0.36),
        Arrow(first, second, "d₂₁", fit.link[2], fit.se_link[2]),
        Arrow(first, direct.head, "b₁", fit.b[0], fit.se_b[0], 0.64),
        Arrow(second, direct.head, "b₂", fit.b[1], fit.se_b[1]),
    ]


def _direct(fit: Estimates, row: int, base: float) -> Arrow:
    ends = Box(_label(fit.exposure, _NARROW), _LEFT, base), Box(_label(fit.outcome, _NARROW), _RIGHT, base)
    return Arrow(*ends, "c′", fit.direct[row], fit.se_direct[row])


def _label(name: object, width: float) -> str:
    letters = 100
    while len(lines := wrapped(abridged(name, letters), width)) > _MOST_LINES:
        letters = min(letters, len(str(name))) - 4
    return "\n".join(lines)


def _effects(estimates: Shown) -> list[str]:
    """The lines under the diagram."""
    fit, level = estimates.fit, estimates.level
    lines = [] if len(fit) == 1 else [f"Indirect effects ({level}):"]
    for row in estimates.rows:
        if len(fit) == 1:
            line = f"Indirect effect: {with_interval(*estimates.indirect(row), level)}"
        else:
            line = (
                f"    through {estimates.name(row, 60)}: {unbroken(with_interval(*estimates.indirect(row)))}"
            )
        if estimates.p_name:
            p = estimates.pvalue(row)
            line += ", " + unbroken(f"{estimates.p_name} {'= ' * p[0].isdigit()}{p}")
        lines.append(line)
    if (combined := fit.combined) is not None:
        lines.append(f"    all together: {with_interval(combined.indirect, combined.lower, combined.upper)}")
    row = estimates.rows[0]
    if (fit.structure != "separate" or len(estimates.rows) == 1) and not np.isnan(fit.total[row]):
        total = with_interval(fit.total[row], fit.total_lower[row], fit.total_upper[row], level)
        lines.append(f"Total effect: {total}")
    notes = estimates.caption()
    if fit.scale:
        notes.append(f"Effects on the outcome are in {fit.scale}.")
    return [
        *(part for line in lines for part in wrapped(line, _WIDTH - 0.3, " " * 8)),
        *wrapped(" ".join(notes), _WIDTH - 0.3),
    ]
