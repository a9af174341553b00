"""A test's rejection region, found by running the test on a grid, and pairs of statistics drawn on it."""

from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

import lookup
from lookup.inference import MediationOptions, MultipleOptions, family_test
from lookup.inputs import Bools, Floats, check_flag, read_numbers
from lookup.laws import DegreesOfFreedom, Inflations
from lookup.messages import Option
from lookup.methods import Correction
from medtest.plots._canvas import (
    GUIDE,
    axes_for,
    check_limit,
    default_limit,
    describe,
    df_by_path,
    legend_below,
    set_title,
    try_test,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_GRID_STEPS = 500
_FILL, _OUTLINE = (198, 222, 241), "#1f5f9e"
_OFF_TIE = 1 + 1e-13  # the grid passes just beside the diagonal, where a region can be thinner than a pixel
_UNSIGNED = 20  # this many pairs with no negative statistic are taken for absolute values

_MOST_MARKERS = 3_000
_DENSITY_BINS = 200


def region(
    zx: ArrayLike | None = None,
    zy: ArrayLike | None = None,
    *,
    correction: Correction = "none",
    kappa: int | None = None,
    tests: int | None = None,
    inflation: Inflations = None,
    df: DegreesOfFreedom = None,
    limit: float | None = None,
    folded: bool | None = None,
    ax: "Axes | None" = None,
    **options: Unpack[MediationOptions],
) -> "Axes":
    """Draw a test's rejection region beside that of joint significance, with your statistics on it.

    Parameters
    ----------
    zx, zy
        Pairs to show, coloured by their decisions. Thousands are drawn as a density. Those beyond the
        axes, ±inf included, are drawn on the frame, and the legend counts those with a NaN.
    correction, kappa, tests, inflation
        As in `multiple_test`. The region is then drawn at the level that each single test was given, and
        stretched by the inflation. Without a correction, the title says that there is none.
    df
        If it differs by row, each pair is judged by its own and the region is drawn for the smallest.
    limit
        The largest |statistic| on the axes. The default suits the level and the pairs.
    folded
        Show absolute values. The default is to do so for 20 or more pairs with no negative statistic.
    ax
        Where to draw; by default a new figure.
    **options
        Those of `mediation_test`: `method`, `alpha`, `islands`, `loss`, `d`, `table` and the rest.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if (zx is None) != (zy is None):
        raise ValueError(f"{'zx' if zx is None else 'zy'} is None; give both zx and zy, or neither")
    family = MultipleOptions(correction=correction, kappa=kappa, tests=tests, inflation=inflation)
    if zx is None or zy is None:
        for name, value in family.items():
            if value is not None and (name, value) != ("correction", "none"):
                raise ValueError(f"{Option(name, value)} depends on the data; give the pairs, or drop it")
        try_test(options, df)
        zx = zy = np.empty(0)
    result = lookup.multiple_test(zx, zy, df=df, **(family | options))
    x, y = _flat("zx", zx, result), _flat("zy", zy, result)
    present = ~np.isnan(x) & ~np.isnan(y)
    # One region stands for all the pairs.
    single = options if correction == "none" else options | {"alpha": result.level}
    df = _smallest_df(df, result)
    high = _limit_for_pairs(x[present], y[present], result, df) if limit is None else check_limit(limit)
    if folded is None:
        folded = int(present.sum()) >= _UNSIGNED and not ((x < 0) | (y < 0)).any()
    low = 0 if check_flag("folded", folded) else -high
    centres = (np.arange(_GRID_STEPS) + 0.5) * high / _GRID_STEPS
    pixels = centres, centres[:, None] * _OFF_TIE
    grid = family_test(pixels, df, correction="none", inflation=result.inflation, **single)

    ax = axes_for(ax, (5.6, 7))
    _draw_region(ax, grid, centres, low, high, outline=not options.get("randomize"))
    if x.size:
        draw_points(ax, *((abs(x), abs(y)) if folded else (x, y)), _groups_by_decision(result), low, high)
    if not present.all():
        ax.plot([], [], " ", label=f"missing, not shown ({np.count_nonzero(~present):,})")
    set_title(ax, "\n".join([describe(grid, options, df), *_corrections(result, int(present.sum()))]))
    _label_axes(ax, low, high)
    return ax


def _flat(name: str, values: ArrayLike, result: lookup.MultipleResult) -> Floats:
    return np.broadcast_to(read_numbers(name, values), np.shape(result.reject)).astype(np.float64).ravel()


def _smallest_df(df: DegreesOfFreedom, result: lookup.MultipleResult) -> tuple[float, ...]:
    tested = ~np.ravel(result.missing)
    return df_by_path(
        tuple(
            _flat("df", path_df, result)[tested].min(initial=np.inf)
            if path_df is not None and np.ndim(path_df)
            else path_df
            for path_df in (df if isinstance(df, tuple) else (df, df))
        )
    )


def _limit_for_pairs(x: Floats, y: Floats, result: lookup.MultipleResult, df: tuple[float, ...]) -> float:
    """An axis limit wide enough for the pairs, but never so wide that the region's shape is lost."""
    least = default_limit(result.level, min(df)) * np.sqrt(max(result.inflation or [1]))
    sizes = np.maximum(abs(x), abs(y))
    return float(np.clip(1.05 * sizes[sizes < 1e300].max(initial=0), least, max(least, 8)))


def _corrections(result: lookup.MultipleResult, pairs: int) -> list[str]:
    """The lines of the title that say what the level allows for."""
    lines = []
    if result.correction != "none":
        among = f", among {result.tests:,} tests" if result.tests > pairs else ""
        lines.append(f"from {result.correction} at {result.alpha:g}{among}")
    elif pairs > 1:
        lines.append(f"uncorrected for the {pairs:,} tests")
    if result.inflation is not None:
        lines.append("allowing for inflation of {:.3g} and {:.3g}".format(*result.inflation))
    return lines


def _draw_region(
    ax: "Axes", grid: lookup.MultipleResult, centres: Floats, low: float, high: float, *, outline: bool
) -> None:
    def unfold(quadrant: Bools) -> Bools:
        return np.pad(quadrant, (_GRID_STEPS, 0), mode="symmetric") if low else quadrant

    positions = np.r_[-centres[::-1], centres] if low else centres
    rejects = unfold(grid.reject)
    image = np.multiply.outer(rejects, np.array([*_FILL, 255], dtype=np.uint8))
    ax.imshow(image, extent=(low, high, low, high), origin="lower", zorder=1)
    ax.fill([], [], facecolor=np.divide(_FILL, 255), edgecolor=_OUTLINE, label="rejection region")
    if outline and np.ptp(rejects.view(np.uint8)):
        ax.contour(positions, positions, rejects, [0.49], colors=_OUTLINE, linewidths=0.7, zorder=2.05)
    joint = grid.joint_rejects
    if grid.method != "joint" and joint.any():
        corner_x, corner_y = (centres[joint.any(axis=axis).argmax()] - centres[0] for axis in (0, 1))
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)] if low else [(1, 1)]
        for number, (sign_x, sign_y) in enumerate(signs):
            ax.plot(
                sign_x * np.array([corner_x, corner_x, high]),
                sign_y * np.array([high, corner_y, corner_y]),
                color=GUIDE,
                linestyle="--",
                linewidth=0.9,
                zorder=4,
                label=None if number else "joint significance",
            )


def _label_axes(ax: "Axes", low: float, high: float) -> None:
    name_x, name_y = (f"$z_{path}$" if low else f"$|z_{path}|$" for path in "xy")
    ax.set(xlabel=f"{name_x}, exposure → mediator", ylabel=f"{name_y}, mediator → outcome")
    ax.set(xlim=(low, high), ylim=(low, high), aspect="equal")
    legend_below(ax, columns=2)


class PointGroup(NamedTuple):
    """Pairs that share a colour and an entry in the legend."""

    label: str
    rows: Bools
    colour: str


def _groups_by_decision(result: lookup.MultipleResult) -> list[PointGroup]:
    reject, joint, missing = map(np.ravel, (result.reject, result.joint_rejects, result.missing))
    return [
        PointGroup("not rejected", ~reject & ~joint & ~missing, "#8c8c8c"),
        PointGroup("rejected by both" if result.method != "joint" else "rejected", reject & joint, "#c2182b"),
        PointGroup("rejected by this test only", reject & ~joint, "#f59b00"),
        PointGroup("rejected by joint only", ~reject & joint, "#7b3fb5"),
    ]


def draw_points(ax: "Axes", x: Floats, y: Floats, groups: list[PointGroup], low: float, high: float) -> None:
    """Draw each group as markers, or as a density if it is large.

    A point beyond `high` in absolute value is drawn on the frame, so that none is lost from view.
    """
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
    column, row = (
        np.minimum((z - low) * (_DENSITY_BINS / (high - low)), _DENSITY_BINS - 1).astype(np.intp)
        for z in (x, y)
    )
    return np.asarray(row * _DENSITY_BINS + column)


def _density(bins: np.ndarray, colour: str) -> Floats:
    """An image that darkens with the logarithm of the count. A bin with one point stays visible."""
    from matplotlib.colors import to_rgb

    counts = np.bincount(bins, minlength=_DENSITY_BINS**2).reshape(_DENSITY_BINS, _DENSITY_BINS, 1)
    depth = np.log(np.maximum(counts, 1)) / np.log(counts.max(initial=2))
    opacity = (counts > 0) * (0.55 + 0.45 * depth)
    return np.concatenate([np.array(to_rgb(colour)) * (1 - 0.4 * depth), opacity], axis=-1)
