"""Joint significance: reject when both paths are significant. Its p-value is the larger of the two."""

import numpy as np

from lookup._arrays import Floats
from lookup._methods.protocol import PValueMethod
from lookup._noncentral import cell_masses
from lookup._null_law import critical_value
from lookup._statistics import Block


def both_beyond(z: float, dx: Floats, dy: Floats, df_x: float, df_y: float) -> Floats:
    """P(min(|Zx|, |Zy|) > z) on the normal scale."""
    edges = np.array([z, np.inf])
    return cell_masses(edges, dx, df_x)[:, 0] * cell_masses(edges, dy, df_y)[:, 0]


class Joint(PValueMethod):
    accepts = frozenset({"d"})

    def pvalue(self, block: Block) -> Floats:
        return block.larger_p

    def power(self, dx: Floats, dy: Floats, df_x: float, df_y: float) -> Floats:
        return both_beyond(max(critical_value(self.options.alpha), self.options.d or 0), dx, dy, df_x, df_y)


METHOD = Joint
