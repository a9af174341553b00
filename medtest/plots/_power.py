"""Exact power along a line of alternatives, and over the plane."""

from typing import TYPE_CHECKING, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

import lookup
from lookup.inference import MethodOptions
from lookup.inputs import Floats, check_choice, read_together
from lookup.laws import OneDf
from lookup.methods import METHODS, Loss, MethodName
from lookup.regions import AnyTable
from lookup.store import StoreLike
from medtest.plots._canvas import (
    GUIDE,
    axes_for,
    check_limit,
    default_limit,
    describe,
    df_by_path,
    set_title,
    try_test,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Methods: TypeAlias = MethodName | list[MethodName] | tuple[MethodName, ...] | None

_CURVE_STEPS = 121
_SURFACE_STEPS = 51
_DASHES = ("-", "--", "-.", (0, (6, 3)), (0, (1.5, 1.5)))  # the best tests have nearly one curve
_CONTOURS = (0.1, 0.25, 0.5, 0.8, 0.95)


def power_curve(
    dx: ArrayLike | None = None,
    dy: ArrayLike | None = None,
    *,
    method: Methods = None,
    alpha: float | None = None,
    loss: Loss | None = None,
    d: float | None = None,
    islands: bool | None = None,
    df: OneDf = None,
    table: AnyTable | None = None,
    store: StoreLike = None,
    version: int | None = None,
    randomize: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the exact rejection probability along a line of noncentralities (effect / standard error).

    Parameters
    ----------
    dx, dy
        With neither, δx = δy rises from 0. With one number, that path is held there while the other
        rises: `dy=0` shows the type 1 error. With one array, both paths follow it. With both, they
        broadcast to the points of the curve.
    method
        One method or several. The default is the default test beside joint significance.
    islands
        Applies to the Bayes tests among the methods.
    ax
        Where to draw; by default a new figure. Curves are added to those already there.
    alpha, loss, d, df, table, store, version, randomize
        As in `power`. They apply to every method.

    Returns
    -------
    Axes
        What was drawn on.
    """
    shared = MethodOptions(alpha=alpha, loss=loss, d=d, islands=islands, table=table)
    tests = _options_by_method(
        method, shared | MethodOptions(store=store, version=version, randomize=randomize)
    )
    results = [try_test(test, df) for test in tests]
    alpha = results[0].alpha
    if method is None:
        tests.append(MethodOptions(method="joint", alpha=alpha))
        results.append(try_test(tests[-1], df))
    x, y = _alternatives(dx, dy, _largest_delta(alpha, df))
    curves = [lookup.power(x, y, df=df, **test) for test in tests]

    ax = axes_for(ax, (6.4, 4.4))
    along, label = _abscissa(x, y)
    for test, result, curve in zip(tests, results, curves, strict=True):
        name = describe(result, test, df)
        ax.plot(
            along, curve, linestyle=_DASHES[len(ax.get_legend_handles_labels()[0]) % len(_DASHES)], label=name
        )
    ax.axhline(alpha, color=GUIDE, linestyle=":", linewidth=0.9)
    ax.margins(x=0)
    ax.set_ylim(0, 1.05 * max(np.asarray(line.get_ydata()).max(initial=0) for line in ax.lines))
    ax.set(xlabel=label, ylabel="rejection probability")
    ax.grid(alpha=0.25)
    ax.legend(loc="best", fontsize="small")
    return ax


def power_surface(
    *,
    versus: MethodName | None = None,
    limit: float | None = None,
    df: OneDf = None,
    ax: "Axes | None" = None,
    **options: Unpack[MethodOptions],
) -> "Axes":
    """Draw the exact rejection probability over the noncentralities δx, δy ≥ 0. Signs do not affect it.

    Parameters
    ----------
    versus
        A method, such as "joint", whose power at the same `alpha` and `df` is subtracted.
    limit
        The largest noncentrality. The default suits the level.
    ax
        Where to draw; by default a new figure. Plain axes get a contour map, and 3-D axes a surface.
    df, **options
        Those of `power`: `method`, `alpha`, `islands`, `loss`, `d`, `table` and the rest.

    Returns
    -------
    Axes
        What was drawn on.
    """
    result = try_test(options, df)
    if versus is not None:
        check_choice("versus", versus, METHODS)
    deltas = np.linspace(
        0, _largest_delta(result.alpha, df) if limit is None else check_limit(limit), _SURFACE_STEPS
    )
    heights = lookup.power(deltas, deltas[:, None], df=df, **options)
    label, colours, levels = "rejection probability", "viridis", np.linspace(0, 1, 21)
    if versus is not None:
        rival = lookup.power(deltas, deltas[:, None], method=versus, alpha=result.alpha, df=df)
        heights = heights - rival
        label, colours = f"power gained over {versus}", "RdBu"
        levels = np.linspace(-1, 1, 22) * (abs(heights).max() or 1)

    ax = axes_for(ax, (6, 4.9))
    from mpl_toolkits.mplot3d import Axes3D

    if isinstance(ax, Axes3D):
        ax.set_box_aspect(None, zoom=0.85)  # leaves room for the vertical axis's label
        ax.plot_surface(*np.meshgrid(deltas, deltas), heights, cmap=colours, vmin=levels[0], vmax=levels[-1])
        ax.set(xlabel=r"$\delta_x$", ylabel=r"$\delta_y$", zlabel=label)
    else:
        _draw_map(ax, deltas, heights, levels, colours, label)
        if versus is None:
            _draw_contours(ax, deltas, heights)
    set_title(ax, describe(result, options, df))
    return ax


def _options_by_method(method: Methods, shared: MethodOptions) -> list[MethodOptions]:
    names: list[MethodName | None] = [*method] if isinstance(method, list | tuple) else [method]
    if not names:
        raise ValueError("method is empty; name at least one, or leave it out")
    tests = [shared | {"method": name} for name in names]
    if shared["islands"] is not None and (
        bayes := [name for name in names if name in ("bayes", "bayes-pvalue")]
    ):
        return [test if test["method"] in bayes else test | {"islands": None} for test in tests]
    return tests


def _largest_delta(alpha: float, df: OneDf) -> float:
    return 1.2 * default_limit(alpha, min(df_by_path(df)))


def _alternatives(dx: ArrayLike | None, dy: ArrayLike | None, end: float) -> tuple[Floats, Floats]:
    given = {name: value for name, value in (("dx", dx), ("dy", dy)) if value is not None}
    arrays, shape = read_together(given)
    other = np.linspace(0, end, _CURVE_STEPS) if shape == () else arrays[0]
    read = dict(zip(given, arrays, strict=True))
    x, y = (
        np.array(path, dtype=np.float64)
        for path in np.broadcast_arrays(read.get("dx", other), read.get("dy", other))
    )
    if x.ndim != 1 or x.size < 2:
        raise ValueError(
            f"dx and dy give the shape {x.shape}, and a curve needs a 1-d array of two or more points; "
            "give one of them as such an array, or leave it out"
        )
    if np.isnan([x, y]).any() or not np.isfinite(_abscissa(x, y)[0]).all():
        raise ValueError("dx and dy hold NaN, or inf along the horizontal axis; give finite noncentralities")
    return x, y


def _abscissa(x: Floats, y: Floats) -> tuple[Floats, str]:
    if np.array_equal(x, y):
        return x, r"noncentrality $\delta_x = \delta_y$"
    if (x == x[0]).all():
        return y, rf"noncentrality $\delta_y$, with $\delta_x$ = {x[0]:g}"
    held = f"= {y[0]:g}" if (y == y[0]).all() else f"from {y[0]:g} to {y[-1]:g}"
    return x, rf"noncentrality $\delta_x$, with $\delta_y$ {held}"


def _draw_map(ax: "Axes", deltas: Floats, heights: Floats, levels: Floats, colours: str, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    margin = 1e-9 * levels[-1]  # a height on the outermost level would be left blank
    inside = np.clip(heights, levels[0] + margin, levels[-1] - margin)
    filled = ax.contourf(deltas, deltas, inside, levels, cmap=colours)
    ax.figure.colorbar(filled, ax=ax, label=label, ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.set(
        xlabel=r"$\delta_x$, exposure → mediator", ylabel=r"$\delta_y$, mediator → outcome", aspect="equal"
    )


def _draw_contours(ax: "Axes", deltas: Floats, heights: Floats) -> None:
    if levels := [level for level in _CONTOURS if heights.min() < level < heights.max()]:
        colours = ["white" if level <= 0.5 else "black" for level in levels]
        lines = ax.contour(deltas, deltas, heights, levels, colors=colours, linewidths=0.7)
        ax.clabel(lines, fmt="%g", fontsize="small")
