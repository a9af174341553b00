"""The Latin-square test of a product of three coefficients.

With α = 1/n, each |z| falls in one of n intervals of equal null probability, numbered 1 to n outwards. The
test rejects when the third number is the square's entry at the first two. Every row and column holds each
symbol once, so whichever coefficient is 0, exactly one of its n intervals rejects: the test is similar.

The default square has i + j + k ≡ 0 (mod n). It is totally symmetric and rejects (n, n, n).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lookup.inputs import Bools, Floats, read_numbers
from lookup.laws import Block, Places, cell_masses, normal_quantile
from lookup.messages import Note, Option, warn
from lookup.methods._protocol import Method, Options

_LARGEST_ORDER = 10**12
"""Near p = 1, doubles cannot mark off intervals much shorter than 1e-12."""
_LARGEST_SUMMED = 10**5


class LatinSquare(Method):
    accepts = frozenset({"square"})
    corrections = ("none", "bonferroni")
    paths = (3,)

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._order = _order(options.alpha)
        self._symbols = None if options.square is None else _read_square(options.square, self._order)

    def test(self, block: Block) -> tuple[Bools, None]:
        # An interval holds its larger p, so the outermost is p ≤ α, as in joint significance.
        n, alpha = self._order, self.options.alpha
        i, j, k = (n + 1 - np.clip(np.ceil(path.p / alpha), 1, n).astype(np.int64) for path in block.paths)
        matches = (i + j + k) % n == 0 if self._symbols is None else self._symbols[i - 1, j - 1] == k
        return matches & (block.smaller_z > 0), None

    def power(self, deltas: Sequence[Floats], dfs: Sequence[float]) -> Floats:
        n = self._order
        if n > _LARGEST_SUMMED:
            raise ValueError(
                f"the power of method 'latin' is a sum over 1/alpha intervals, which needs an alpha of at "
                f"least {1 / _LARGEST_SUMMED:g}; got {self.options.alpha!r}. Use method 'bayes-pvalue'"
            )
        edges, result = normal_quantile(np.arange(n, -1, -1) / n), []
        for rows in np.array_split(np.arange(len(deltas[0])), -(-len(deltas[0]) * n // 10**6)):
            p, q, r = (cell_masses(edges, delta[rows], df) for delta, df in zip(deltas, dfs, strict=True))
            if self._symbols is None:
                # The law of the sum modulo n is a circular convolution. Counted from 0, the sum must be −3.
                law = np.fft.irfft(np.fft.rfft(p) * np.fft.rfft(q) * np.fft.rfft(r), n)
                result.append(law[:, -3 % n])
            else:
                by_row = [(q * r[:, symbols - 1]).sum(axis=1) for symbols in self._symbols]
                result.append((p * np.transpose(by_row)).sum(axis=1))
        return np.concatenate(result)


def _order(alpha: float) -> int:
    order = round(1 / alpha)
    if order > _LARGEST_ORDER:
        raise ValueError(f"alpha must be at least 1e-12 for method 'latin'; got {alpha!r}")
    if order < 2 or abs(order * alpha - 1) > 1e-15:
        below = int(np.ceil(1 / alpha))
        raise ValueError(
            f"alpha must be a unit fraction 1/n for method 'latin'; got {alpha!r}. "
            f"The nearest below it is 1/{below}, {Option('alpha', 1 / below)}; "
            "method 'bayes-pvalue' takes any"
        )
    return order


def _read_square(square: ArrayLike, order: int) -> Places:
    symbols = read_numbers("square", square)
    if symbols.shape != (order, order):
        raise ValueError(
            f"square must have shape {(order, order)} at level 1/{order}; got shape {symbols.shape}. "
            "A square of order n goes with the level 1/n"
        )
    for kind, lines in (("row", symbols), ("column", symbols.T)):
        if (wrong := (np.sort(lines, axis=1) != np.arange(1, order + 1)).any(axis=1)).any():
            first = int(wrong.argmax())
            raise ValueError(
                f"square is not a Latin square on the symbols 1 to {order}: every row and column must hold "
                f"each once, but the {kind} at index {first} is {lines[first].tolist()!r:.80}"
            )
    if symbols[-1, -1] != order:
        finding = (
            f"square[-1, -1] is {symbols[-1, -1]:g}, not {order}, so the test does not reject when all three "
            "statistics are large and its power falls to 0 as the sample grows"
        )
        warn(Note("weak-square", finding, "relabel the symbols"))
    return symbols.astype(np.intp)


METHOD = LatinSquare
