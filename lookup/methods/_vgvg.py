"""The nearly similar test of van Garderen and van Giersbergen, which exists at the 5% level only.

It rejects when min|z| > h(max|z|), with h linear between the published knots and constant after the last.
"""

from collections.abc import Sequence

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.laws import Block
from lookup.messages import Option
from lookup.methods._bands import band_power, gauss_rule, quadrant_power
from lookup.methods._protocol import Method, Options

_LARGER, _BOUNDARY = np.array(
    [
        (0.1, 0.1),
        (0.11, 0.106723),
        (0.13, 0.106723),
        (0.14, 0.106724),
        (0.15, 0.106724),
        (1.35, 1.30583),
        (1.36, 1.31286),
        (1.37, 1.3131),
        (1.44, 1.3131),
        (1.45, 1.3175),
        (2.05, 1.9175),
        (2.06, 1.9275),
        (2.07, 1.9375),
        (2.08, 1.9475),
        (2.09, 1.9575),
        (2.1, 1.95996),
    ]
).T.copy()
"""Up to the first knot h(t) = t, so nothing is rejected there."""


class VanGarderenVanGiersbergen(Method):
    accepts = frozenset({"d"})
    corrections = ("none",)

    def __init__(self, options: Options) -> None:
        if not 0.05 <= options.alpha < 0.05 + 1e-9:
            raise ValueError(
                f"method 'vgvg' exists for {Option('alpha', 0.05)} only; "
                f"got {Option('alpha', options.alpha)}. For another level use method 'bayes' or 'minimax'"
            )
        super().__init__(options)

    def test(self, block: Block) -> tuple[Bools, None]:
        boundary = np.interp(block.larger_z, _LARGER, _BOUNDARY)
        return block.smaller_z > np.maximum(boundary, self.options.d or 0), None

    def power(self, deltas: Sequence[Floats], dfs: Sequence[float]) -> Floats:
        start, corner = np.maximum(_BOUNDARY[[0, -1]], self.options.d or 0)
        rule = gauss_rule(start, corner, _BOUNDARY)
        band = band_power(rule, lambda z: (z, np.interp(z, _BOUNDARY, _LARGER) - z), deltas, dfs)
        return band + quadrant_power(corner, deltas, dfs)


METHOD = VanGarderenVanGiersbergen
