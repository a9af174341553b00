"""Screens with no mediator in them, on data whose shapes upset the far tail, for `bench_tails`.

In each, one path is null for every mediator. The other is strong for a tenth of them, so that a small p-value
of the null path becomes a discovery.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from lookup.inputs import Floats

MATRICES = Path(__file__).parents[3] / "shared" / "data" / "matrices"
Law: TypeAlias = Callable[[Generator, Any], Any]
"""Draws an array of the given shape, with a subject a row."""

LAWS: dict[str, Law] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape),
    "t3": lambda rng, shape: rng.standard_t(3, shape),
    # Methylation near 0.08, and near 0.5 in the one subject in 50 who has a variant under the probe.
    "beta values": lambda rng, shape: expit(rng.normal(-2.5, 0.3, shape) + 2.5 * (rng.random(shape) < 0.02)),
    "wider in 30": lambda rng, shape: (
        rng.standard_normal(shape) * (1 + 0.5 * (np.arange(shape[0]) < 30))[:, None]
    ),
    "rare disease": lambda rng, n: 1.0 * (rng.permutation(n) < n // 10),
    "times": lambda rng, n: rng.exponential(size=n),
    "counts": lambda rng, n: 1.0 * rng.negative_binomial(1, 0.3, n),
    "ten": lambda rng, n: 1.0 * (np.arange(n) < 10),
    "thirty": lambda rng, n: 1.0 * (np.arange(n) < 30),
}


@dataclass(frozen=True)
class Screen:
    """`other` is the law of the exposure if the null path is "x", and of the outcome if it is "y"."""

    path: str
    mediators: Law
    other: Law
    n: int
    options: dict[str, Any] = field(default_factory=dict)

    def draw(self, rng: Generator, count: int) -> tuple[dict[str, Floats], Floats]:
        if self.path == "x":
            data = {"x": self.other(rng, self.n), "y": rng.standard_normal(self.n)}
            matrix, cause = self.mediators(rng, (self.n, count)), 0.5 * data["y"]
            data["w"] = rng.lognormal(size=self.n)
        else:
            matrix, cause = self.mediators(rng, (self.n, count)), np.resize([0.0, 1.0], self.n)
            data = {
                "x": cause,
                "y": self.other(rng, self.n),
                "died": np.where(rng.random(self.n) < 0.4, 1.0, 0.0),
            }
        moved = matrix[:, : count // 10]
        moved += cause[:, None] * moved.std(axis=0)
        return data, matrix


def _screen(path: str, mediators: str, other: str, **options: object) -> Screen:
    return Screen(path, LAWS[mediators], LAWS[other], 300 if path == "x" else 200, options)


SCREENS = {
    "normal": _screen("y", "normal", "normal"),
    "lognormal": _screen("y", "lognormal", "lognormal"),
    "t3": _screen("y", "t3", "t3"),
    "methylation": _screen("y", "beta values", "lognormal"),
    "logistic": _screen("y", "lognormal", "rare disease"),
    "cox": _screen("y", "lognormal", "times", event="died"),
    "poisson": _screen("y", "normal", "counts", outcome_model="poisson"),
    "skewed exposure": _screen("x", "lognormal", "lognormal"),
    "ten exposed": _screen("x", "lognormal", "ten"),
    "ten exposed, robust": _screen("x", "normal", "ten", robust=True),
    "ten exposed, weights": _screen("x", "normal", "ten", weights="w"),
    "unequal variances, robust": _screen("x", "wider in 30", "thirty", robust=True),
    "unequal variances": _screen("x", "wider in 30", "thirty"),
}


def real_marginals() -> Iterator[tuple[str, Screen]]:
    """Each mediator is a column of a real matrix, shuffled on its own. The outcome is lognormal."""
    for file in sorted(MATRICES.glob("*.npy")):
        values = np.load(file).astype(np.float64)

        def shuffled(rng: Generator, shape: tuple[int, int], values: Floats = values) -> Floats:
            return rng.permuted(values.T[rng.integers(values.shape[1], size=shape[1])], axis=1).T

        yield file.stem, Screen("y", shuffled, LAWS["lognormal"], len(values))
