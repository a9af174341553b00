"""A screen at a glance: its pairs and boundary, and whether each path's statistics follow the null law."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

import lookup
from lookup.inputs import Bools, Floats, check_count
from lookup.laws import normal_tail
from lookup.messages import Option
from medtest import screens
from medtest.decisions import TestedFit, WithDecisions
from medtest.plots._canvas import axes_for, check_limit, set_title
from medtest.plots._manhattan import Genome, draw_manhattan
from medtest.plots._names import name_beside
from medtest.plots._points import Group, draw_points
from medtest.plots._qq import qq
from medtest.screens import ScreenOptions, ScreenResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 400
_MOST_NAMED = 15
_OWN, _SHARED, _OTHER, _REST = "#D55E00", "#0072B2", "#009E73", "0.7"
_KEY: dict[str, Any] = {"frameon": False, "fontsize": "small", "handletextpad": 0.4, "columnspacing": 1}


def screen(
    zx: ArrayLike | ScreenResult | WithDecisions,
    zy: ArrayLike | None = None,
    *,
    limit: float | None = None,
    top: int = 10,
    ax: "Axes | Sequence[Axes] | None" = None,
    **options: Unpack[ScreenOptions],
) -> "Axes":
    """Draw the pairs with the boundary that a screen found beside BH's, and each path's QQ plot.

    Believe the screen if most of each path's p-values follow the diagonal, and only the smallest rise above
    it. They are shown before and after any adjustment for hidden factors or inflation. A Manhattan plot
    follows if the mediators' annotations have a chromosome and a position.

    Parameters
    ----------
    zx, zy : array_like
        The statistics. Or alone, the result of `medtest.screen`, or of `mediate` or `scan` with `screen=`.
    limit : float, optional
        The largest |z| shown. Pairs beyond it are drawn on the frame.
    top : int
        How many of the strongest rows to name, if they have names: those that `summary(top)` lists, up to 15.
    ax : Axes or sequence of Axes, optional
        One for the pairs alone, three for the QQ plots too, or four for the Manhattan plot too. By default a
        new figure has all that apply.
    **options
        With statistics, those of `medtest.screen`: `alpha`, `control`, `df`, `inflation` and `tests`.

    Returns
    -------
    Axes
        That of the pairs.
    """
    limit = None if limit is None else check_limit(limit)
    count = min(check_count("top", top, least=0), _MOST_NAMED)
    result = _result(zx, zy, options)
    if not result.scores[0].size:
        raise ValueError("no pair has both its statistics; there is nothing to draw")
    present = np.flatnonzero(~np.ravel(result.missing))
    rows, names = _strongest(zx if isinstance(zx, WithDecisions) else result, count)
    strongest, genome, unadjusted = np.searchsorted(present, rows), None, None
    if isinstance(zx, TestedFit):  # what `mediate` returns has annotations and factors too
        mediators = zx.fit.keys.last[present]
        genome = Genome.of(getattr(zx, "annotations", {}), mediators)
        if before := getattr(getattr(zx, "factors", None), "unadjusted", None):
            unadjusted = [z[mediators] for z in before]

    main, *sides = _panels(ax, manhattan=genome is not None)
    end = _draw_pairs(main, result, limit)
    name_beside(
        main, [(min(result.scores[0][j], end), min(result.scores[1][j], end)) for j in strongest], names
    )
    for path, side in enumerate(sides[:2]):
        _draw_path(side, result, path, None if unadjusted is None else unadjusted[path])
    if genome is not None and len(sides) == 3:
        found, shared = (np.ravel(own.reject)[present] for own in (result, result.baseline))
        colours = {_SHARED: found & shared, _OWN: found & ~shared}
        draw_manhattan(sides[2], genome, np.minimum(*result.scores), colours, strongest)
    for panel in (main, *sides):
        panel.tick_params(labelsize="small")
    return main


def _result(
    zx: ArrayLike | ScreenResult | WithDecisions, zy: ArrayLike | None, options: ScreenOptions
) -> ScreenResult:
    if not isinstance(zx, ScreenResult | WithDecisions):
        if zy is None:
            raise ValueError("zy is missing; pass both paths' statistics, or the result of screen")
        return screens.screen(zx, zy, **options)
    if zy is not None or options:
        raise ValueError(f"a result holds its own statistics and options; drop {', '.join(options) or 'zy'}")
    if not isinstance(result := zx.test if isinstance(zx, WithDecisions) else zx, ScreenResult):
        raise ValueError(
            f"no screen gave this result; run it with {Option('screen', 'fdr')}, or use plots.qq"
        )
    return result


def _strongest(result: ScreenResult | WithDecisions, count: int) -> tuple[NDArray[np.intp], list[str]]:
    """The rows that the printed result lists, and their names."""
    if isinstance(result, WithDecisions):
        rows = result.decisions.strongest(count)
        return rows, result.row_names(rows)
    rows = result._named()[:count]
    labels = np.fromiter(() if result.labels is None else result.labels, dtype=object)
    return rows, list(map(str, labels[rows]))


def _panels(ax: "Axes | Sequence[Axes] | None", *, manhattan: bool) -> "list[Axes]":
    """The axes to draw on. A new figure is upright and narrow, to fit one column of a journal."""
    if isinstance(ax, Sequence | np.ndarray):
        if len(ax) not in (3, 3 + manhattan) or any(one is None for one in ax):
            wanted = "one matplotlib Axes or three, or four if the mediators have positions"
            raise ValueError(f"ax must be {wanted}; got {ax!r:.60}")
        return [axes_for(one, (0, 0)) for one in ax]
    if ax is not None:
        return [axes_for(ax, (0, 0))]
    heights = [4.4, 2.3, *[1.9] * manhattan]
    main = axes_for(None, (4.7, sum(heights)))
    grid = main.figure.add_gridspec(len(heights), height_ratios=heights)
    # A grid of its own gives each row its own margins.
    pairs, paths, *genome = (grid[row].subgridspec(1, 1 + (row == 1)) for row in range(len(heights)))
    main.set_subplotspec(pairs[0])
    return [main, *(ax for row in (paths, *genome) for ax in np.ravel(np.array(row.subplots(sharey=True))))]


def _draw_pairs(ax: "Axes", result: ScreenResult, limit: float | None) -> float:
    """Draw the pairs and the rejection region, and return the upper limit of the axes."""
    from matplotlib.transforms import offset_copy

    x, y = result.scores
    present, baseline = ~np.ravel(result.missing), result.baseline
    own, other = np.ravel(result.reject)[present], np.ravel(baseline.reject)[present]
    name = "BH" if result.control == "fdr" else "Bonferroni"
    top = limit or float(np.clip(1.05 * max(x.max(), y.max()), 5, 10))
    groups = [
        Group("not rejected", ~own & ~other, _REST),
        Group("rejected by both", own & other, _SHARED),
        Group("by the screen alone", own & ~other, _OWN),
        Group(f"by {name} alone", other & ~own, _OTHER),
    ]
    draw_points(ax, x, y, groups, 0, top)
    ax.set_aspect("auto")

    # Half a step apart, the two grids never meet on the diagonal, where the default test treats ties apart.
    across, up = np.meshgrid(*((np.arange(_STEPS + 1) + shift) * top / _STEPS for shift in (0, 0.5)))
    theirs = lookup.mediation_test(across, up, alpha=baseline.level).reject
    ours = theirs if result.procedure == "bh" else result.region.holds(across.ravel(), up.ravel())
    _draw_boundary(ax, across, up, np.reshape(ours, up.shape), "the screen's boundary", _OWN, "solid")
    _draw_boundary(ax, across, up, np.asarray(theirs), f"{name}'s boundary", _SHARED, "dashed")
    corrected = ", corrected" * (baseline.inflation is not None)
    ax.set(xlim=(0, top), ylim=(0, top), xlabel=f"$|z_x|${corrected}", ylabel=f"$|z_y|${corrected}")
    rate = f"{result.control.upper()} {result.alpha:g}"
    set_title(ax, f"{np.count_nonzero(own):,} discoveries at {rate} ({name}: {np.count_nonzero(other):,})")
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-30, units="points")
    ax.legend(loc="upper left", bbox_to_anchor=(-0.15, 0), bbox_transform=below, ncols=2, **_KEY)
    return top


def _draw_boundary(
    ax: "Axes", x: Floats, y: Floats, inside: Bools, label: str, colour: str, style: str
) -> None:
    if inside.any() and not inside.all():
        ax.contour(x, y, inside, [0.5], colors=colour, linestyles=style, linewidths=1.2, zorder=4)
        ax.plot([], [], color=colour, linestyle=style, linewidth=1.2, label=label)


def _draw_path(ax: "Axes", result: ScreenResult, path: int, unadjusted: Floats | None) -> None:
    """Draw one path's QQ plot, with a dashed line for null p-values under the inflation that is left."""
    z, estimate, applied = result.scores[path], result.inflation_estimated[path], result.inflation_applied
    top, handles = 2 * np.log10(len(z) + 10), []
    if unadjusted is None and applied:
        unadjusted = z * np.sqrt(applied[path])
    for name, sizes, colour in (("before", unadjusted, "0.6"), ("after", z, _SHARED)):
        if sizes is not None:
            ax.set_prop_cycle(color=[colour])
            qq(normal_tail(sizes), limit=top, ax=ax)
            if unadjusted is not None:
                handles += ax.plot([], [], "o", color=colour, markersize=3, label=name)
    if (left := estimate / (applied[path] if applied else 1)) > 1.02:
        expected = np.linspace(0, np.log10(len(z) + 1), 50)
        implied = -np.log10(normal_tail(np.asarray(lookup.z_from_p(10**-expected)) * np.sqrt(left)))
        shown = implied <= top
        handles += ax.plot(
            expected[shown], implied[shown], "--", color=_OWN, linewidth=1, label="nulls so inflated"
        )
    if handles:
        ax.legend(
            handles=handles,
            loc="lower right",
            borderaxespad=0.3,
            handlelength=1.2,
            borderpad=0,
            labelspacing=0.2,
            **_KEY,
        )
    elif legend := ax.get_legend():
        legend.remove()
    ax.set_ylabel("" if path and ax.get_shared_y_axes().get_siblings(ax)[1:] else r"observed $-\log_{10} p$")
    title = f"$z_{'xy'[path]}$: inflation {'unknown' if np.isnan(estimate) else f'{estimate:.2f}'}"
    set_title(ax, title + f",\ncorrected for {applied[path]:.2f}" if applied else title)
