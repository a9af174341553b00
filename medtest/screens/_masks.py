"""Masks: which small p-values are candidates, and which large ones stand in for them as controls.

A mask pairs each *low* bin of p with a *high* interval ζ times as wide, so a uniform p-value is ζ times as
likely to fall on the mirror image of a low value as on the value itself. A pair is a candidate if both its
paths are low, and a control if one is low and the other high. Masking replaces the high value by its low
image.

    p = 0             0.005           reach         0.35                      0.896               1
        | strong low bins | weak low bins | neither | images of the weak bins | and of the strong |

A large ζ makes a control count for little, so that one discovery can stand alone; a small ζ reaches weaker
paths. All masks keep the image of each strong bin within the same interval, and those of the weak bins within
one more. `COMMON` hides those differences, so what it shows is also shown by every mask, and may choose among
them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lookup.inputs import Bools, Floats
from lookup.laws import normal_quantile, normal_tail

Indices = NDArray[np.intp]

MIRROR_SHARE = 0.98
"""The share of α that the mirror spends. Each ζ is divided by it, so that `controls_per_error` is whole."""

_CONTROLS_PER_ERROR = (20, 10, 5)
_LEAST_HIGH_P = 0.35
_STRONG_EDGES = np.array([30, 22, 17, 13, 10.5, 9, 8, 7, 6.3, 5.7, 5.2, 4.8, 4.4, 4, 3.7, 3.4, 3.1, 2.8])
_WEAK_EDGES = np.array([2.55, 2.3, 2.05, 1.8])


@dataclass(frozen=True, eq=False)
class Pairing:
    """Bins of small p-values, the smallest first, each paired with an interval of large ones."""

    edges: Floats
    """The edges of the low bins, in p, from 0 up."""
    starts: Floats
    """Where the high intervals start, in 1 − p, which keeps its precision near p = 1."""
    widths: Floats

    @cached_property
    def cuts(self) -> Floats:
        """Every end of a bin or an interval, as |z|."""
        high = np.concatenate([self.starts, self.starts + self.widths])
        return np.concatenate([normal_quantile(self.edges), _from_complement(high)])

    def classes(self, z: Floats) -> Indices:
        """The class of each |z|: b in low bin b of n, n + b in its high interval, else 2n or 2n + 1."""
        count, complement = len(self.starts), _complement(z)
        low = np.searchsorted(self.edges[1:], normal_tail(z))
        high = np.searchsorted(self.starts, complement, "right") - 1
        inside = complement < (self.starts + self.widths)[high]
        rest = 2 * count + (complement > 1 - _LEAST_HIGH_P)
        return np.where(low < count, low, np.where(inside, count + high, rest))


@dataclass(frozen=True, eq=False)
class Mask(Pairing):
    """A pairing in which each high interval is ζ times as wide as its low bin."""

    controls_per_error: float
    """ζ times the mirror's share of α: this many controls stand for one false discovery."""

    @property
    def zeta(self) -> float:
        return self.controls_per_error / MIRROR_SHARE

    @cached_property
    def reach(self) -> float:
        """The smallest |z| that is low."""
        return float(normal_quantile(self.edges[-1:])[0])

    def mirror(self, low: Floats) -> Floats:
        """The high |z| that stands in for each low one."""
        p = normal_tail(low)
        bins = np.searchsorted(self.edges[1:-1], p)
        return _from_complement(self.starts[bins] + self.zeta * (p - self.edges[bins]))

    def fold(self, high: Floats) -> Floats:
        """The inverse of `mirror`."""
        complement = _complement(high)
        bins = np.searchsorted(self.starts[1:], complement, "right")
        return normal_quantile(self.edges[bins] + (complement - self.starts[bins]) / self.zeta)


def _complement(z: Floats) -> Floats:
    return np.asarray(special.erf(z / np.sqrt(2)))


def _from_complement(complement: Floats) -> Floats:
    return np.asarray(np.sqrt(2) * special.erfinv(complement))


def _build_masks() -> tuple[tuple[Mask, ...], Pairing]:
    strong, weak = np.append(0, normal_tail(_STRONG_EDGES)), normal_tail(_WEAK_EDGES)
    images = strong * (max(_CONTROLS_PER_ERROR) / MIRROR_SHARE)
    masks = []
    for controls in _CONTROLS_PER_ERROR:
        zeta = controls / MIRROR_SHARE
        last = strong[-1] + (1 - _LEAST_HIGH_P - images[-1]) / zeta
        further = weak[weak < 0.8 * last]
        edges = np.concatenate([strong, further, [last]])
        starts = np.append(images, images[-1] + zeta * (further - strong[-1]))
        masks.append(Mask(edges, starts, zeta * np.diff(edges), controls))
    return tuple(masks), Pairing(
        np.append(strong, masks[-1].edges[-1]), images, np.diff(images, append=1 - _LEAST_HIGH_P)
    )


MASKS, COMMON = _build_masks()

_CUTS = np.unique(np.concatenate([pairing.cuts for pairing in (*MASKS, COMMON)]))
CELLS = _CUTS[np.append(True, _CUTS[1:] > _CUTS[:-1] * (1 + 1e-9))]
"""The edges in |z|, from 0 to inf, of cells that each lie within one class of every mask."""
_CELL_MIDDLES = np.minimum(CELLS[:-1] / 2 + CELLS[1:] / 2, 35)


@dataclass(frozen=True)
class Masked:
    """The candidates and controls of a screen. Only `candidate` tells them apart."""

    rows: Indices
    x: Floats
    y: Floats
    candidate: Bools


class VisibleGroups:
    """The groups of cells whose counts a pairing reveals. Each pools candidates with their controls."""

    def __init__(self, pairing: Pairing) -> None:
        self.bins = count = len(pairing.starts)
        self.classes = pairing.classes(_CELL_MIDDLES)
        size = 2 * count + 2
        self.members = (self.classes == np.arange(size)[:, None]).astype(np.float64)
        """Which cells make up each class."""
        groups = np.arange(size * size).reshape(size, size)
        groups[:count, count : 2 * count] = groups[count : 2 * count, :count] = groups[:count, :count]
        self.groups = groups.ravel()
        """The group of each pair of classes."""

    def pool(self, by_class: Floats) -> Floats:
        return np.asarray(np.bincount(self.groups, by_class.ravel(), len(self.groups)), dtype=np.float64)


VISIBLE: dict[Pairing, VisibleGroups] = {pairing: VisibleGroups(pairing) for pairing in (*MASKS, COMMON)}


class HiddenPairs:
    """Pairs of |z| with no NaN. They can be read only through a mask, as the guarantee requires."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._paths = x, y
        self._cells = [np.searchsorted(CELLS[1:-1], z, "right") for z in (x, y)]
        size = len(_CELL_MIDDLES)
        self._counts = np.bincount(self._cells[0] * size + self._cells[1], minlength=size**2).reshape(
            size, size
        )

    def visible_counts(self, pairing: Pairing) -> Floats:
        """The number of pairs in each of the pairing's visible groups."""
        visible = VISIBLE[pairing]
        return visible.pool(visible.members @ self._counts @ visible.members.T)

    def masked(self, mask: Mask) -> Masked:
        visible = VISIBLE[mask]
        sides = (visible.classes // visible.bins).astype(np.int8)  # 0 low, 1 high, 2 neither
        side_x, side_y = (sides.take(cells) for cells in self._cells)
        rows = np.flatnonzero(side_x + side_y <= 1)
        x, y = (z[rows] for z in self._paths)
        high_x, high_y = side_x[rows] == 1, side_y[rows] == 1
        x[high_x], y[high_y] = mask.fold(x[high_x]), mask.fold(y[high_y])
        return Masked(rows, x, y, ~(high_x | high_y))
