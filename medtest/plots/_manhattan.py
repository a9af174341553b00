"""A screen's evidence along the genome."""

import re
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lookup.inputs import Bools, Floats
from medtest.plots._canvas import plain
from medtest.plots._names import number_above
from medtest.plots._text import abridged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These match an annotation's name in lower case, without signs other than letters and digits.
_CHROMOSOME = "chr|chrom|chromosome(name)?|seqnames?|cpgchrm"
_POSITIONS = ("pos|position|bp|mapinfo|genpos|basepairlocation", "(chrom)?start(position)?|cpgbeg|tss")
_SHADES = np.array(["0.55", "0.78"])
_GRID = 600, 300  # points closer than the axes' size over this are drawn once
_HIGHEST = 30.0


class Genome(NamedTuple):
    """Each row's place from 0 to 1, NaN if it has none; and the chromosomes, laid end to end."""

    place: Floats
    names: list[str]
    edges: Floats

    @classmethod
    def of(cls, annotations: Mapping[str, Any], rows: NDArray[np.intp]) -> Self | None:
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
        names = sorted({short[code] for code in np.unique(codes[placed])}, key=_natural)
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


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _natural(name: str) -> tuple[int, int, str]:
    """The sort key of a chromosome: 1 to 22, X, Y, the mitochondrion, and then the rest."""
    lettered = ["X", "Y", "XY", "M", "MT"]
    if name.isdecimal():
        return 0, int(name), name
    return (1, lettered.index(name.upper()), name) if name.upper() in lettered else (2, 0, name)


def draw_manhattan(
    ax: "Axes", genome: Genome, weaker: Floats, found: Mapping[str, Bools], strongest: NDArray[np.intp]
) -> None:
    """Draw `weaker`, each row's smaller |z|, along the genome.

    `found` has the discoveries by their colour.
    """
    height = -(np.log(2) + special.log_ndtr(-weaker)) / np.log(10)
    placed = ~np.isnan(genome.place)
    top = float(np.clip(1.08 * height[placed].max(initial=0), 4, _HIGHEST))
    x, y = genome.place, np.minimum(height, top)
    rest = np.flatnonzero(placed & ~np.any(list(found.values()), axis=0))
    cells = np.floor(x[rest] * _GRID[0]) * (_GRID[1] + 1) + np.floor(y[rest] / top * _GRID[1])
    rest = rest[np.unique(cells, return_index=True)[1]]
    for shade, rows in enumerate((odd := np.searchsorted(genome.edges, x[rest]) % 2 == 1, ~odd)):
        ax.scatter(x[rest[rows]], y[rest[rows]], 4, _SHADES[shade], linewidths=0, rasterized=True)
    for (colour, own), (marker, rows) in product(found.items(), (("o", height <= top), ("^", height > top))):
        shown = own & rows & placed
        ax.scatter(x[shown], y[shown], 10, colour, marker=marker, linewidths=0, clip_on=False, zorder=3)
    number_above(ax, {rank: (x[row], y[row]) for rank, row in enumerate(strongest, 1) if placed[row]})

    middles, ticks = (genome.edges[1:] + genome.edges[:-1]) / 2, {}
    end = -1.0  # of the last label
    for middle, name in zip(middles, (abridged(name, 8) for name in genome.names), strict=True):
        if middle - (half := 0.013 * len(name) + 0.004) > end:
            ticks[middle], end = plain(name), middle + half
    ax.set_xticks(list(ticks), ticks.values())
    ax.tick_params(axis="x", length=0)
    absent = f" ({np.count_nonzero(~placed):,} without a position)" * (not placed.all())
    ax.set(xlim=(0, 1), ylim=(0, top), xlabel=f"chromosome{absent}", ylabel="$-\\log_{10} p$,\nweaker path")
    ax.spines[["top", "right"]].set_visible(False)
