"""What the two Bayes methods share: finding each row's table, ties, and power as a sum over cells."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NoReturn, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats, check_choice
from lookup.laws import Block, Places, cell_masses, critical_value, normal_tail, tied
from lookup.messages import Note, Option
from lookup.methods._protocol import Method, Options, Usage
from lookup.regions import LOSSES, AnyTable, Coverage, PValueTable
from lookup.store import Entry, Library, Request, open_library, refuse, serving

Chances: TypeAlias = Bools | NDArray[np.float32]
Value = TypeVar("Value", bound=np.generic)

_ANY_DF = Note(
    "cautious-table",
    "Where a path has fewer than 30 degrees of freedom, a more cautious test of three paths was used, "
    "which is valid for any degrees of freedom.",
)


class TabledMethod(Method):
    paths = (2, 3)

    def __init__(self, options: Options, *, level: float | None = None) -> None:
        """`level` is that of the tables wanted; None asks for a nested family."""
        super().__init__(options)
        self._used: dict[str, AnyTable] = {}
        self._pieces: dict[str, tuple[Floats, Floats]] = {}
        self._library: Library | None = None
        self._choices: Sequence[Entry | AnyTable]
        if options.table is not None:
            _check_given_table(options.table, options)
            self._choices = (options.table,)
            return
        loss = check_choice("loss", "0-1" if options.loss is None else options.loss, LOSSES)
        self._library = open_library(options.store, options.version)
        islands = options.islands is not False
        self._request = Request(level, loss, options.d, truncates=True, paths=options.paths, islands=islands)
        self._choices = serving(self._library, self._request)

    @abstractmethod
    def chance(self, table: AnyTable, z: Sequence[Floats]) -> Chances:
        """The probability of rejecting at these absolute values, before truncation by the user's d."""

    def by_table(
        self, block: Block, read: Callable[[AnyTable, Block], NDArray[Value]]
    ) -> NDArray[Value] | None:
        """`read(table, rows)`, gathered over the tables that the rows call for; None if none is present."""
        dfs = [np.inf if path.df is None else path.df for path in block.paths]
        if not any(isinstance(df, np.ndarray) for df in dfs):
            df = Coverage(min(map(float, dfs)), max(map(float, dfs)))
            return (
                None if block.missing.all() and not self._covering(df) else read(self._table_for(df), block)
            )
        if block.missing.all():
            return None
        # Reading every row from the commonest table is quicker than setting its own rows apart.
        *others, (table, _) = sorted(self._groups(dfs), key=lambda group: np.count_nonzero(group[1]))
        result = read(table, block)
        for table, rows in others:
            values = read(table, block.take(places := np.flatnonzero(rows)))
            result = result.astype(np.result_type(result, values), copy=False)
            result[places] = values
        return result

    def _groups(self, dfs: list[float | Floats]) -> Iterator[tuple[AnyTable, Bools]]:
        """Each row goes to the first table that covers its degrees of freedom."""
        lowest, highest = (np.asarray(reduce(end, dfs)) for end in (np.minimum, np.maximum))
        waiting = np.ones(len(lowest), dtype=bool)
        for choice in self._choices:
            rows = waiting & (lowest >= choice.spec.df.lowest)
            if choice.spec.df.highest < np.inf:
                rows &= highest <= choice.spec.df.highest
            if rows.any():
                yield self._open(choice), rows
                waiting ^= rows
                if not waiting.any():
                    return
        self._refuse(Coverage(float(lowest[waiting].min()), float(highest[waiting].max())))

    def power(self, deltas: Sequence[Floats], dfs: Sequence[float]) -> Floats:
        table = self._table_for(Coverage(min(dfs), max(dfs)))
        if table.id not in self._pieces:
            self._pieces[table.id] = self._constant_pieces(table)
        edges, chances = self._pieces[table.id]
        distinct, back = np.unique(deltas[0], return_inverse=True)
        chances = (cell_masses(edges, distinct, dfs[0]) @ chances)[back]
        for delta, df in zip(deltas[1:], dfs[1:], strict=True):
            by_cell = chances.reshape(len(delta), len(edges) - 1, -1)
            chances = np.einsum("ijk,ij->ik", by_cell, cell_masses(edges, delta, df))
        return chances[:, 0]

    def usage(self) -> Usage:
        used = [self._used[choice.id] for choice in self._choices if choice.id in self._used]
        alpha, given = self.options.alpha, self.options.table
        cautious = given is None and any(table.paths == 3 and table.df.lowest == 1 for table in used)
        return Usage(
            level=max((getattr(table, "alpha", alpha) for table in used), default=alpha),
            table_ids=tuple(table.id for table in used),
            version=None if self._library is None else self._library.version,
            steps=tuple(table.levels for table in used if isinstance(table, PValueTable)),
            remarks=(_ANY_DF,) * cautious,
        )

    def _constant_pieces(self, table: AnyTable) -> tuple[Floats, Floats]:
        """Edges between which the test is constant, and what it does there, read as data would be."""
        d = self.options.d or 0
        edges = np.union1d(table.grid.edges, [critical_value(self.options.alpha), d, table.d, np.inf])
        inside = np.append((edges[:-2] + edges[1:-1]) / 2, np.inf)
        z = [side.ravel() for side in np.meshgrid(*[inside] * table.paths)]
        chances = self.chance(table, z) * (reduce(np.minimum, z) > d)
        return edges, chances.astype(np.float64).reshape(len(inside), -1)

    def _covering(self, df: Coverage) -> Entry | AnyTable | None:
        return next((choice for choice in self._choices if choice.spec.df.covers(df)), None)

    def _table_for(self, df: Coverage) -> AnyTable:
        return self._open(self._covering(df) or self._refuse(df))

    def _open(self, choice: Entry | AnyTable) -> AnyTable:
        if choice.id not in self._used:
            if isinstance(choice, Entry):
                assert self._library is not None
                choice = self._library.read(choice)
            self._used[choice.id] = choice
        return self._used[choice.id]

    def _refuse(self, df: Coverage) -> NoReturn:
        if self._library is not None:
            refuse(self._library, self._request, df)
        raise ValueError(
            f"the table keeps its size for df {self._choices[0].spec.df}, but the statistics have df {df}; "
            f"pass their df, load or solve a table for it, or drop {Option('table')} to have one chosen"
        )


def look_up(family: PValueTable, z: Sequence[Floats]) -> Floats:
    """The p-values at absolute values on the normal scale."""
    return family.read(z, lambda arms: normal_tail(reduce(np.minimum, z)[arms]))


def spread_ties(block: Block, resolution: float) -> Iterator[tuple[Places, list[Floats]]]:
    """For each two paths, the rows where they tie, and those rows' z with the tie `resolution` apart.

    Bayes regions hold narrow islands on the diagonal. Rounded statistics tie far more often than continuous
    ones fall there, so a tie counts for no more than its spread values do.
    """
    for (i, one), (j, other) in combinations(enumerate(block.paths), 2):
        if len(ties := np.flatnonzero(tied(one.statistic, other.statistic, 16 * block.epsilon))):
            z = [path.z[ties] for path in block.paths]
            low, high = np.minimum(z[i], z[j]), np.maximum(z[i], z[j])
            z[i], z[j] = np.maximum(low - resolution / 2, 0), high + resolution / 2
            yield ties, z


def _check_given_table(table: AnyTable, options: Options) -> None:
    for name in ("store", "version"):
        if (value := getattr(options, name)) is not None:
            raise ValueError(
                f"{Option(name, value)!s:.70} has no effect beside {Option('table')}; drop one of the two"
            )
    if table.paths != options.paths:
        raise ValueError(
            f"the table tests {table.paths} paths, but there are {options.paths} statistics; "
            f"load one with {Option('paths', options.paths)}, or drop {Option('table')} to have one chosen"
        )
    for name in ("loss", "islands"):
        if (value := getattr(options, name)) not in (None, own := getattr(table, name)):
            raise ValueError(
                f"the table was solved for {name} {own!r}, but {Option(name, value)}; drop {name}"
            )
