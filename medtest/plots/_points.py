"""Pairs of statistics on a rejection region: markers for few, a density for many."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 3_000
_BINS = 200


class Group(NamedTuple):
    label: str
    rows: Bools
    colour: str


def draw_points(ax: "Axes", x: Floats, y: Floats, groups: list[Group], low: float, high: float) -> None:
    """Draw the points. One beyond `high` in size is drawn on the frame, so that none is lost from view."""
    beyond = np.maximum(abs(x), abs(y)) > high
    x, y = np.clip(x, low, high), np.clip(y, low, high)
    area = float(np.clip(120 / np.sqrt(max(x.size, 1)), 7, 40))
    for order, (label, rows, colour) in enumerate(groups):
        if not rows.any():
            continue
        layer = 2 + order / 10
        ax.plot([], [], "o", color=colour, markersize=5, label=f"{label} ({np.count_nonzero(rows):,})")
        inside, outside = rows & ~beyond, np.flatnonzero(rows & beyond)
        if np.count_nonzero(inside) <= _MOST_MARKERS:
            ax.scatter(x[inside], y[inside], area, colour, linewidths=0, zorder=layer)
        else:
            image = _density(_bins(x[inside], y[inside], low, high), colour)
            extent = (low, high, low, high)
            ax.imshow(image, extent=extent, origin="lower", interpolation="nearest", zorder=layer)
        if outside.size:
            shown = outside[np.unique(_bins(x[outside], y[outside], low, high), return_index=True)[1]]
            ax.scatter(
                x[shown],
                y[shown],
                area + 6,
                colour,
                marker="D",
                linewidths=0,
                clip_on=False,
                zorder=3 + layer,
            )
    if count := np.count_nonzero(beyond & ~np.isnan(x) & ~np.isnan(y)):
        ax.plot([], [], "D", color="k", markersize=4, label=f"beyond the frame ({count:,})")


def _bins(x: Floats, y: Floats, low: float, high: float) -> np.ndarray:
    column, row = (np.minimum((z - low) * (_BINS / (high - low)), _BINS - 1).astype(np.intp) for z in (x, y))
    return np.asarray(row * _BINS + column)


def _density(bins: np.ndarray, colour: str) -> Floats:
    """An image that darkens with the logarithm of the count. A bin with one point stays visible."""
    from matplotlib.colors import to_rgb

    counts = np.bincount(bins, minlength=_BINS**2).reshape(_BINS, _BINS, 1)
    depth = np.log(np.maximum(counts, 1)) / np.log(counts.max(initial=2))
    opacity = (counts > 0) * (0.55 + 0.45 * depth)
    return np.concatenate([np.array(to_rgb(colour)) * (1 - 0.4 * depth), opacity], axis=-1)
