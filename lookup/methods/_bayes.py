"""The Bayes-risk optimal test, read from the table for its level."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.laws import Block
from lookup.messages import Option
from lookup.methods._protocol import Options
from lookup.methods._tabled import Chances, TabledMethod, look_up, spread_ties
from lookup.regions import AnyTable, Table


class Bayes(TabledMethod):
    accepts = frozenset(
        {"loss", "d", "islands", "resolution", "table", "store", "version", "randomize", "rng"}
    )
    corrections = ("none", "bonferroni")

    def __init__(self, options: Options) -> None:
        super().__init__(options, level=options.alpha)
        if isinstance(options.table, Table) and options.table.alpha > options.alpha:
            raise ValueError(
                f"the table has level {options.table.alpha!r}, but each test must keep {options.alpha!r}; "
                f"load or solve a table at or below that, or drop {Option('table')} to have one chosen"
            )

    def chance(self, table: AnyTable, z: Sequence[Floats]) -> Chances:
        if isinstance(table, Table):
            return table.read(z, randomized=self.options.randomize)
        return look_up(table, z) <= self.options.alpha

    def test(self, block: Block) -> tuple[Bools, None]:
        chance = self.by_table(block, self._read)
        if chance is None:
            return np.zeros(len(block), dtype=bool), None
        rng = self.options.rng
        reject = chance.astype(bool, copy=False) if rng is None else rng.random(len(block)) < chance
        if self.options.d:
            reject &= block.smaller_z > self.options.d
        return reject, None

    def _read(self, table: AnyTable, block: Block) -> NDArray[np.bool_ | np.float32]:
        chance = self.chance(table, [path.z for path in block.paths])
        if self.options.resolution:
            for ties, z in spread_ties(block, self.options.resolution):
                chance[ties] = np.minimum(chance[ties], self.chance(table, z))
        return chance


METHOD = Bayes
