"""Naming points from outside the axes, where the names hide neither the points nor one another."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from medtest.plots._canvas import plain
from medtest.plots._text import abridged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = tuple[float, float]

_LONGEST_NAME = 18


def name_beside(ax: "Axes", points: Sequence[Point], names: Sequence[str]) -> None:
    """Write the names to the right of the axes, each with its rank."""
    order = sorted(range(len(points)), key=lambda rank: (-points[rank][1], points[rank][0]))
    for slot, rank in enumerate(order):
        text = plain(f"{rank + 1}. {abridged(names[rank], _LONGEST_NAME)}")
        place = 1.06, 1 - (slot + 0.5) / max(len(points), 10)
        _lead(ax, text, points[rank], place, (0, 0.5), ha="left", va="center")


def number_above(ax: "Axes", points: Mapping[int, Point]) -> None:
    """Write each rank above its point, or as near as the others allow. The horizontal axis is 0 to 1."""
    ranks = sorted(points, key=points.__getitem__)
    steps = min(0.055, 1 / max(len(ranks), 1)) * np.arange(len(ranks))
    free = np.array([points[rank][0] for rank in ranks]) - steps
    # The mean of pushing them apart rightwards and leftwards.
    spread = (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) / 2
    for rank, x in zip(ranks, np.clip(spread, 0, 1 - steps.max(initial=0)) + steps, strict=True):
        _lead(ax, str(rank), points[rank], (x, 1.1), (0.5, 0), ha="center", va="bottom")


def _lead(ax: "Axes", text: str, point: Point, place: Point, start: Point, **alignment: Any) -> None:
    line = {"arrowstyle": "-", "color": "0.45", "linewidth": 0.4, "relpos": start, "shrinkA": 0, "shrinkB": 2}
    ax.annotate(
        text,
        point,
        place,
        textcoords="axes fraction",
        arrowprops=line | {"patchA": None},
        fontsize="small",
        annotation_clip=False,
        **alignment,
    )
    ax.plot(
        *point,
        "o",
        color="black",
        markerfacecolor="none",
        markersize=4.5,
        markeredgewidth=0.5,
        clip_on=False,
        zorder=6,
    )
