"""What a test method is.

A method is one module in this package, named after it (`bayes-pvalue` is `_bayes_pvalue.py`), whose `METHOD`
is a subclass of `Method`; its name goes in `MethodName`. The front functions do the rest: they read and check
the input, refuse options and corrections that the method does not declare, set missing rows aside and build
the result.

An instance serves one call. It is built from the checked `Options`, is given the rows block by block
(`lookup.laws.Block`; at least one block, which may be empty), and is then asked what it used.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookup.inputs import Bools, Floats
from lookup.laws import Block, Statistics
from lookup.messages import Note
from lookup.regions import AnyTable
from lookup.store import StoreLike


@dataclass(frozen=True)
class Options:
    """The options of a call. None means not given, and only options that the method declares can be given.

    `alpha`, `d`, `islands`, `resolution`, `randomize` and `rng` arrive checked; the method checks the others.
    """

    alpha: float
    """The level of each single test: α/J under Bonferroni. If not given, the table's level, else 0.05."""
    paths: int = 2
    loss: str | None = None
    d: float | None = None
    islands: bool | None = None
    resolution: float | None = None
    table: AnyTable | None = None
    """A table whose `.method` names this method."""
    store: StoreLike = None
    version: int | None = None
    randomize: bool = False
    rng: np.random.Generator | None = None
    """Set exactly when a test is to be drawn at random; None in `power`, whatever `randomize` is."""
    square: ArrayLike | None = None


class Usage(NamedTuple):
    """What a method used on the blocks that it has seen."""

    level: float
    """Never above `options.alpha`."""
    table_ids: tuple[str, ...] = ()
    version: int | None = None
    """Of the library that the tables came from, if they did."""
    steps: tuple[tuple[float, ...], ...] = ()
    """The p-values that each table holds. Each is the first tabled level that rejects, and so a bound."""
    remarks: tuple[Note, ...] = ()
    """Notes for the result."""

    @property
    def table_id(self) -> str | tuple[str, ...] | None:
        return self.table_ids if len(self.table_ids) > 1 else next(iter(self.table_ids), None)


class Method(ABC):
    """A test, at one level, that a product of coefficients is 0."""

    accepts: ClassVar[frozenset[str]]
    """The fields of `Options` that apply, besides `alpha` and `paths`. Every method takes `df`."""
    corrections: ClassVar[tuple[str, ...]]
    """The corrections it goes with. `bh` and `by` need a p-value, and `bh-levels` a `StepUpMethod`."""
    paths: ClassVar[tuple[int, ...]] = (2,)
    """The numbers of coefficients that it tests."""

    def __init__(self, options: Options) -> None:
        self.options = options

    @abstractmethod
    def test(self, block: Block) -> tuple[Bools, Floats | None]:
        """The decisions for a block, and its p-values if the method has them. The caller copies both."""

    @abstractmethod
    def power(self, deltas: Sequence[Floats], dfs: Sequence[float]) -> Floats:
        """The exact rejection probability at each row of noncentralities.

        `deltas` are 1-d, of one length (1 to 1,024), at least 0, possibly inf and never NaN. A df of
        inf means a normal statistic. `lookup.laws.cell_masses` gives the masses of cells.
        """

    def sensitive(self, block: Block) -> Bools:
        """The rows whose p-value would magnify an error of 1e-12 in z, and which so need the exact z."""
        return np.zeros(len(block), dtype=bool)

    def usage(self) -> Usage:
        return Usage(self.options.alpha)


class PValueMethod(Method):
    """A method that rejects exactly when its p-value is at most the level."""

    corrections = ("none", "bonferroni", "bh", "by")

    @abstractmethod
    def pvalue(self, block: Block) -> Floats:
        """The p-values of a block, before truncation by `d`."""

    def test(self, block: Block) -> tuple[Bools, Floats]:
        pvalue = self.pvalue(block)
        if self.options.d:
            pvalue = np.where(block.smaller_z <= self.options.d, 1.0, pvalue)
        return pvalue <= self.options.alpha, pvalue


class StepUpMethod(Method):
    """A method whose regions are not nested, and which can search the levels αj/J for `bh-levels`."""

    @abstractmethod
    def step_up(self, statistics: Statistics, tests: int, kappa: int | None) -> int:
        """The largest j with at least j rejections at level αj/`tests`, or 0.

        With `kappa`, the search rises from j = 1 and stops after that many failures in a row.
        """
