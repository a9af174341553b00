"""The two kinds of table: one Bayes test, and a nested family of them held as p-values."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, reduce
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.regions._coverage import Coverage
from lookup.regions._grid import Grid, UnevenGrid, pad, unfold
from lookup.regions._spec import FamilySpec, Spec, TableSpec

_NOISE = 1e-4
"""Solved on another processor, a fractional cell moves by up to a few millionths."""

JOINT, NEVER = 0, 65_535
"""The codes of a cell that takes the joint p-value, and of one that no level of the family rejects."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Cells:
    ARRAYS: ClassVar[Mapping[str, str]]
    """The fields that hold cells, each of `spec.shape`, with the type of their entries."""

    spec: Spec
    extent: float
    """The last finite edge of the grid."""
    cuts: tuple[float, ...] = ()
    """For three paths, the K − 1 values of |z| that divide the cells. Those for two are of one width."""
    versions: Mapping[str, str]
    """The software that made the table."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "cuts", tuple(self.cuts))
        for name, dtype in self.ARRAYS.items():
            given = np.asarray(getattr(self, name))
            cells = given.astype(dtype, order="C")
            if cells.shape != self.spec.shape or not all(
                np.array_equal(cells, given.swapaxes(0, axis)) for axis in range(1, self.paths)
            ):
                shape = "×".join(map(str, self.spec.shape))
                raise ValueError(f"{name} must be a symmetric {shape} matrix of {cells.dtype}")
            cells.flags.writeable = False
            object.__setattr__(self, name, cells)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name in vars(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def record(self) -> dict[str, object]:
        """The fields other than the specification and the cells, as plain JSON values."""
        names = [field.name for field in fields(self) if field.name not in ("spec", "cuts", *self.ARRAYS)]
        return (
            {name: getattr(self, name) for name in names} | self._layout | {"versions": dict(self.versions)}
        )

    @property
    def _layout(self) -> dict[str, object]:
        return {"extent": self.extent} | ({"cuts": list(self.cuts)} if self.cuts else {})

    @property
    def paths(self) -> int:
        """The number of coefficients in the product: 2 or 3."""
        return self.spec.paths

    @property
    def islands(self) -> bool:
        """Whether the test may reject islands."""
        return self.spec.islands

    @property
    def K(self) -> int:
        """The number of cells on each half-axis."""
        return self.spec.K

    @property
    def loss(self) -> str:
        """The loss that the test minimises."""
        return self.spec.loss

    @property
    def d(self) -> float:
        """Nothing is rejected where the smallest |z| is at most this."""
        return self.spec.d

    @property
    def df(self) -> Coverage:
        """The lowest and highest degrees of freedom under which the size holds; inf is the normal law."""
        return self.spec.df

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.extent, self.K) if self.paths == 2 else UnevenGrid(self.extent, self.K, self.cuts)

    @property
    def edges(self) -> Floats:
        """The 2K + 1 cell edges. Each belongs to the cell nearer 0."""
        return self.grid.signed_edges

    @cached_property
    def id(self) -> str:
        """SHA-256 of all that decides a test: the specification, the grid and the cells."""
        meaning = json.dumps(self.spec.as_dict() | self._layout, sort_keys=True)
        digest = hashlib.sha256(meaning.encode())
        for name in self.ARRAYS:
            digest.update(getattr(self, name).tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id[:12]}: {self.spec}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table(_Cells):
    """A Bayes test at one level, from `lookup.load` or `solver.solve`.

    For two paths it is read from cells inside the box [−b, b]², and outside it is joint significance. For
    three the cells cover every statistic. Both the randomised test (`probabilities`) and the non-random one
    (`region`) have type 1 error at most `size`.
    """

    method: ClassVar[str] = "bayes"
    ARRAYS: ClassVar[Mapping[str, str]] = {"folded_probabilities": "<f4", "folded_region": "?"}

    spec: TableSpec
    folded_probabilities: NDArray[np.float32]
    folded_region: Bools
    size: float
    """The certified bound on the type 1 error, over the whole null."""
    gain: float
    """The prior-averaged loss that the randomised test avoids inside the box."""
    region_gain: float
    """The `gain` of the non-random test."""
    dual_bound: float
    """No test on this grid that meets the program's constraints gains more."""

    @property
    def alpha(self) -> float:
        """The level."""
        return self.spec.alpha

    @property
    def probabilities(self) -> Floats:
        """The rejection probabilities: an axis of 2K cells for each statistic, zx first, all ascending."""
        return unfold(self.folded_probabilities.astype(np.float64))

    @property
    def region(self) -> Bools:
        """The signed cells that the non-random test rejects."""
        return unfold(self.folded_region)

    def read(self, z: Sequence[Floats], *, randomized: bool = False) -> Bools | NDArray[np.float32]:
        """Look pairs of statistics up in the table.

        Parameters
        ----------
        z : sequence of arrays
            Each path's absolute values, on the normal scale.
        randomized : bool
            Read the randomised test.

        Returns
        -------
        array
            The decisions, or with `randomized` the probabilities of rejecting.
        """
        framed = self._framed_probabilities if randomized else self._framed_region
        values = framed.take(self.grid.locate(*z))
        if self.d > self.extent:
            values[reduce(np.minimum, z) <= self.d] = 0
        return values

    @cached_property
    def _framed_region(self) -> Bools:
        return pad(self.folded_region, False, arm(self.grid, self.d))

    @cached_property
    def _framed_probabilities(self) -> NDArray[np.float32]:
        return pad(self.folded_probabilities, 0, arm(self.grid, self.d))


def arm(grid: Grid, d: float) -> Bools:
    """What a `Table` rejects when one statistic is beyond the box: the other's K cells, then beyond too."""
    return np.arange(grid.K + 1) >= max(grid.K // 2, grid.first_beyond(d))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PValueTable(_Cells):
    """Nested Bayes tests, from `lookup.load(method="bayes-pvalue")` or `solver.solve_nested`.

    A cell near the diagonal holds the smallest level that rejects it, or 1 if none does. Everywhere else the
    p-value is that of joint significance. For three paths that is only where all are past the lowest level.
    P(p ≤ t) ≤ t for every t, over the whole null.
    """

    method: ClassVar[str] = "bayes-pvalue"
    ARRAYS: ClassVar[Mapping[str, str]] = {"folded_codes": "<u2"}

    spec: FamilySpec
    folded_codes: NDArray[np.uint16]
    """k for a cell first rejected at levels[k − 1], else `JOINT` or `NEVER`."""
    gap: float
    """The largest share by which a level's gain falls short of its dual bound, given the levels below."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if ((self.folded_codes > len(self.levels)) & (self.folded_codes != NEVER)).any():
            raise ValueError(f"folded_codes must name one of the {len(self.levels)} levels")

    @property
    def levels(self) -> tuple[float, ...]:
        """The levels of the nested tests, ascending."""
        return self.spec.levels

    @property
    def pvalues(self) -> Floats:
        """The p-values of the signed cells; NaN where the joint p-value applies."""
        return unfold(self._framed_pvalues[(slice(1, -1),) * self.paths])

    def read(self, z: Sequence[Floats], joint: Callable[[NDArray[np.intp]], Floats]) -> Floats:
        """Look pairs of statistics up in the table.

        Parameters
        ----------
        z : sequence of arrays
            Each path's absolute values, on the normal scale.
        joint : function
            Gives the p-values of joint significance for some rows, from their positions.

        Returns
        -------
        array
            The p-values.
        """
        pvalue = self._framed_pvalues.take(self.grid.locate(*z))
        if len(arms := np.flatnonzero(np.isnan(pvalue))):
            pvalue[arms] = joint(arms)
            if self.d and math.erfc(self.d / math.sqrt(2)) <= self.spec.d_up_to * (1 + 1e-9):
                pvalue[(reduce(np.minimum, z) <= self.d) & (pvalue <= self.spec.d_up_to)] = 1
        return pvalue

    @cached_property
    def _framed_pvalues(self) -> Floats:
        values = np.array([np.nan, *self.levels, 1.0])
        return pad(values.take(self.folded_codes, mode="clip"), 1.0, np.nan)


AnyTable: TypeAlias = Table | PValueTable


def equivalent(one: AnyTable, other: AnyTable) -> bool:
    """Whether two tables are the same but for the solver's noise in the probabilities of fractional cells."""
    if (
        isinstance(one, Table)
        and isinstance(other, Table)
        and (one.spec, one.grid) == (other.spec, other.grid)
    ):
        same_region = np.array_equal(one.folded_region, other.folded_region)
        return same_region and np.allclose(one.folded_probabilities, other.folded_probabilities, 0, _NOISE)
    return one.id == other.id


def table_type(spec: Spec) -> type[AnyTable]:
    return Table if isinstance(spec, TableSpec) else PValueTable
