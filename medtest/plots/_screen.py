"""The picture of a screen: its pairs and boundary, each path's QQ plot, and a Manhattan plot.

The strongest rows are named outside the axes, where the names hide neither the points nor one another.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

import lookup
from lookup.inputs import Bools, Floats, check_count
from lookup.laws import normal_tail
from lookup.messages import Option
from medtest import screens
from medtest.decisions import TestedFit, WithDecisions
from medtest.plots._canvas import abridged, axes_for, check_limit, escaped, set_title
from medtest.plots._qq import qq
from medtest.plots._region import PointGroup, draw_points
from medtest.screens import ScreenOptions, ScreenResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Point = tuple[float, float]

_BOUNDARY_STEPS = 400
_MOST_NAMED, _LONGEST_NAME = 15, 18
_SCREEN_COLOUR, _BOTH_COLOUR, _BASELINE_COLOUR, _UNREJECTED_COLOUR = "#D55E00", "#0072B2", "#009E73", "0.7"
_LEGEND_STYLE = {"frameon": False, "fontsize": "small", "handletextpad": 0.4, "columnspacing": 1}

# These match an annotation's name in lower case, with everything but letters and digits removed.
_CHROMOSOME = "chr|chrom|chromosome(name)?|seqnames?|cpgchrm"
_POSITIONS = ("pos|position|bp|mapinfo|genpos|basepairlocation", "(chrom)?start(position)?|cpgbeg|tss")
_SHADES = np.array(["0.55", "0.78"])
_MANHATTAN_GRID = 600, 300  # points closer than the axes' size over this are drawn once
_MANHATTAN_TOP = 30.0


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
    result = _screen_result(zx, zy, options)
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
    _name_beside(
        main, [(min(result.scores[0][j], end), min(result.scores[1][j], end)) for j in strongest], names
    )
    for path, side in enumerate(sides[:2]):
        _draw_path(side, result, path, None if unadjusted is None else unadjusted[path])
    if genome is not None and len(sides) == 3:
        rejected, shared = (np.ravel(test.reject)[present] for test in (result, result.baseline))
        colours = {_BOTH_COLOUR: rejected & shared, _SCREEN_COLOUR: rejected & ~shared}
        _draw_manhattan(sides[2], genome, np.minimum(*result.scores), colours, strongest)
    for panel in (main, *sides):
        panel.tick_params(labelsize="small")
    return main


def _screen_result(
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
    by_screen, by_baseline = np.ravel(result.reject)[present], np.ravel(baseline.reject)[present]
    name = "BH" if result.control == "fdr" else "Bonferroni"
    top = limit or float(np.clip(1.05 * max(x.max(), y.max()), 5, 10))
    groups = [
        PointGroup("not rejected", ~by_screen & ~by_baseline, _UNREJECTED_COLOUR),
        PointGroup("rejected by both", by_screen & by_baseline, _BOTH_COLOUR),
        PointGroup("by the screen alone", by_screen & ~by_baseline, _SCREEN_COLOUR),
        PointGroup(f"by {name} alone", by_baseline & ~by_screen, _BASELINE_COLOUR),
    ]
    draw_points(ax, x, y, groups, 0, top)
    ax.set_aspect("auto")

    # Half a step apart, the two grids never meet on the diagonal, where the default test treats ties apart.
    across, up = np.meshgrid(
        *((np.arange(_BOUNDARY_STEPS + 1) + shift) * top / _BOUNDARY_STEPS for shift in (0, 0.5))
    )
    baseline_region = lookup.mediation_test(across, up, alpha=baseline.level).reject
    screen_region = (
        baseline_region if result.procedure == "bh" else result.region.holds(across.ravel(), up.ravel())
    )
    _draw_boundary(
        ax, across, up, np.reshape(screen_region, up.shape), "the screen's boundary", _SCREEN_COLOUR, "solid"
    )
    _draw_boundary(ax, across, up, np.asarray(baseline_region), f"{name}'s boundary", _BOTH_COLOUR, "dashed")
    corrected = ", corrected" * (baseline.inflation is not None)
    ax.set(xlim=(0, top), ylim=(0, top), xlabel=f"$|z_x|${corrected}", ylabel=f"$|z_y|${corrected}")
    rate = f"{result.control.upper()} {result.alpha:g}"
    compared = f"{name}: {np.count_nonzero(by_baseline):,}"
    set_title(ax, f"{np.count_nonzero(by_screen):,} discoveries at {rate} ({compared})")
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-30, units="points")
    ax.legend(loc="upper left", bbox_to_anchor=(-0.15, 0), bbox_transform=below, ncols=2, **_LEGEND_STYLE)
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
    for name, sizes, colour in (("before", unadjusted, "0.6"), ("after", z, _BOTH_COLOUR)):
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
            expected[shown],
            implied[shown],
            "--",
            color=_SCREEN_COLOUR,
            linewidth=1,
            label="nulls so inflated",
        )
    if handles:
        ax.legend(
            handles=handles,
            loc="lower right",
            borderaxespad=0.3,
            handlelength=1.2,
            borderpad=0,
            labelspacing=0.2,
            **_LEGEND_STYLE,
        )
    elif legend := ax.get_legend():
        legend.remove()
    ax.set_ylabel("" if path and ax.get_shared_y_axes().get_siblings(ax)[1:] else r"observed $-\log_{10} p$")
    title = f"$z_{'xy'[path]}$: inflation {'unknown' if np.isnan(estimate) else f'{estimate:.2f}'}"
    set_title(ax, title + f",\ncorrected for {applied[path]:.2f}" if applied else title)


class Genome(NamedTuple):
    """The chromosomes laid end to end from 0 to 1, and each row's place on them, or NaN if it has none."""

    place: Floats
    names: list[str]
    edges: Floats

    @classmethod
    def of(cls, annotations: Mapping[str, ArrayLike], rows: NDArray[np.intp]) -> Self | None:
        """The genome of these rows of the annotations, if they have a chromosome and a position."""
        keys = {re.sub(r"[\W_]", "", name.lower()): name for name in annotations}
        chromosomes, positions = (
            [annotations[keys[key]] for pattern in patterns for key in keys if re.fullmatch(pattern, key)]
            for patterns in ([_CHROMOSOME], _POSITIONS)
        )
        if not (chromosomes and positions):
            return None
        spelled, codes = np.unique(np.asarray(chromosomes[0])[rows].astype(str), return_inverse=True)
        short = [re.sub(r"(?i)^chr_?|\.0$", "", name.strip()) for name in spelled]
        position = np.array([_number(cell) for cell in np.asarray(positions[0])[rows].tolist()])
        placed = np.isfinite(position) & ~np.isin(np.char.lower(short), ("", "none", "nan", "na"))[codes]
        names = sorted({short[code] for code in np.unique(codes[placed])}, key=_natural_order)
        if not names:
            return None
        order = {name: index for index, name in enumerate(names)}
        codes = np.array([order.get(name, 0) for name in short])[codes]
        first, last = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        np.minimum.at(first, codes[placed], position[placed])
        np.maximum.at(last, codes[placed], position[placed])
        gap = max((last - first).sum() / max(200, 4 * len(names)), 1)
        edges = np.r_[0, np.cumsum(last - first + gap)]
        place = (edges[codes] + gap / 2 + position - first[codes]) / edges[-1]
        return cls(np.where(placed, place, np.nan), names, edges / edges[-1])


def _number(cell: str | float) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _natural_order(name: str) -> tuple[int, int, str]:
    """The sort key of a chromosome: 1 to 22, X, Y, the mitochondrion, and then the rest."""
    lettered = ["X", "Y", "XY", "M", "MT"]
    if name.isdecimal():
        return 0, int(name), name
    return (1, lettered.index(name.upper()), name) if name.upper() in lettered else (2, 0, name)


def _draw_manhattan(
    ax: "Axes", genome: Genome, weaker: Floats, discoveries: Mapping[str, Bools], strongest: NDArray[np.intp]
) -> None:
    """Draw `weaker`, each row's smaller |z|, along the genome.

    `discoveries` maps a colour to the rejected rows that get it.
    """
    height = -(np.log(2) + special.log_ndtr(-weaker)) / np.log(10)
    placed = ~np.isnan(genome.place)
    top = float(np.clip(1.08 * height[placed].max(initial=0), 4, _MANHATTAN_TOP))
    x, y = genome.place, np.minimum(height, top)
    rest = np.flatnonzero(placed & ~np.any(list(discoveries.values()), axis=0))
    across, up = _MANHATTAN_GRID
    cells = np.floor(x[rest] * across) * (up + 1) + np.floor(y[rest] / top * up)
    rest = rest[np.unique(cells, return_index=True)[1]]
    for shade, rows in enumerate((odd := np.searchsorted(genome.edges, x[rest]) % 2 == 1, ~odd)):
        ax.scatter(x[rest[rows]], y[rest[rows]], 4, _SHADES[shade], linewidths=0, rasterized=True)
    for (colour, group), (marker, rows) in product(
        discoveries.items(), (("o", height <= top), ("^", height > top))
    ):
        shown = group & rows & placed
        ax.scatter(x[shown], y[shown], 10, colour, marker=marker, linewidths=0, clip_on=False, zorder=3)
    _number_above(ax, {rank: (x[row], y[row]) for rank, row in enumerate(strongest, 1) if placed[row]})

    middles, ticks = (genome.edges[1:] + genome.edges[:-1]) / 2, {}
    end = -1.0  # of the last label
    for middle, name in zip(middles, (abridged(name, 8) for name in genome.names), strict=True):
        if middle - (half := 0.013 * len(name) + 0.004) > end:
            ticks[middle], end = escaped(name), middle + half
    ax.set_xticks(list(ticks), ticks.values())
    ax.tick_params(axis="x", length=0)
    absent = f" ({np.count_nonzero(~placed):,} without a position)" * (not placed.all())
    ax.set(xlim=(0, 1), ylim=(0, top), xlabel=f"chromosome{absent}", ylabel="$-\\log_{10} p$,\nweaker path")
    ax.spines[["top", "right"]].set_visible(False)


def _name_beside(ax: "Axes", points: Sequence[Point], names: Sequence[str]) -> None:
    """Write the names to the right of the axes, each with its rank."""
    order = sorted(range(len(points)), key=lambda rank: (-points[rank][1], points[rank][0]))
    for slot, rank in enumerate(order):
        text = escaped(f"{rank + 1}. {abridged(names[rank], _LONGEST_NAME)}")
        place = 1.06, 1 - (slot + 0.5) / max(len(points), 10)
        _point_out(ax, text, points[rank], place, (0, 0.5), ha="left", va="center")


def _number_above(ax: "Axes", points: Mapping[int, Point]) -> None:
    """Write each rank above its point, or as near as the others allow. The horizontal axis is 0 to 1."""
    ranks = sorted(points, key=points.__getitem__)
    steps = min(0.055, 1 / max(len(ranks), 1)) * np.arange(len(ranks))
    free = np.array([points[rank][0] for rank in ranks]) - steps
    # The mean of pushing them apart rightwards and leftwards.
    spread = (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) / 2
    for rank, x in zip(ranks, np.clip(spread, 0, 1 - steps.max(initial=0)) + steps, strict=True):
        _point_out(ax, str(rank), points[rank], (x, 1.1), (0.5, 0), ha="center", va="bottom")


def _point_out(ax: "Axes", text: str, point: Point, place: Point, start: Point, ha: str, va: str) -> None:
    """Ring a point, and join it by a line to `text` at `place`, which is in fractions of the axes."""
    line = {"arrowstyle": "-", "color": "0.45", "linewidth": 0.4, "relpos": start, "shrinkA": 0, "shrinkB": 2}
    ax.annotate(
        text,
        point,
        place,
        textcoords="axes fraction",
        arrowprops=line | {"patchA": None},
        fontsize="small",
        annotation_clip=False,
        ha=ha,
        va=va,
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
