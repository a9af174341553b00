"""How often a null path's p-value is below 0.001 in each design, with normal and with skewed mediators.

The studies are those of `bench_designs`, with many mediators that have neither path. A skewed mediator is the
exponential of a normal one. Each figure is the larger of the two paths', as a multiple of 0.001.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import medtest
from lookup.inputs import Floats
from scripts.benchmarks.design_studies import DESIGNS, Columns, Design, linear
from scripts.benchmarks.measure import Figure

LEVEL, MEDIATORS, IN_A_STUDY = 1e-3, 40_000, 1_000
MOST = 1.3
TOGETHER = {  # each with its number of mediators
    "parallel": (Design(lambda rng, b: linear(rng, b, 150), 0, 0, {"structure": "parallel"}), 30),
    "serial, n = 50": (Design(lambda rng, b: linear(rng, b, 50), 0, 0, {"structure": "serial"}), 2),
    "serial, n = 200": (Design(lambda rng, b: linear(rng, b, 200), 0, 0, {"structure": "serial"}), 2),
}


def null_mediators(rng: Generator, data: Columns, count: int) -> Floats:
    """They share a fifth of their variance in clusters, or are imputed in part."""
    matrix = rng.standard_normal((len(data["x"]), count))
    if "g" in data:
        codes = data["g"].astype(np.intp)
        matrix = np.sqrt(0.8) * matrix + np.sqrt(0.2) * rng.standard_normal((codes.max() + 1, count))[codes]
    if "copy" in data:  # the last 30% of the subjects get proper imputations
        copies = matrix.reshape(len(np.unique(data["copy"])), -1, count)
        n, seen = copies.shape[1], copies.shape[1] * 7 // 10
        known, copies[:, :seen] = np.c_[np.ones(n), *(data[name][:n] for name in "xcy")], copies[0, :seen]
        slopes, squares, *_ = np.linalg.lstsq(known[:seen], copies[0, :seen])
        root = np.linalg.cholesky(np.linalg.inv(known[:seen].T @ known[:seen]))
        for copy in copies:
            spread = np.sqrt(squares / rng.chisquare(seen - 4, count))
            drawn = slopes + spread * (root @ rng.standard_normal((4, count)))
            copy[seen:] = known[seen:] @ drawn + spread * copy[seen:]
    return matrix


def multiples(design: Design, rng: Generator, skewed: bool, count: int, total: int) -> tuple[Floats, float]:
    """That of each path, and the share of the studies whose tail was called doubtful."""
    small, doubted = [], []
    for _ in range(total // count):
        data = design.draw(rng, np.zeros(3))
        del data["e"]
        matrix = null_mediators(rng, data, count)
        with warnings.catch_warnings(action="ignore"):
            fit = medtest.fit_paths(
                data,
                exposure="x",
                mediators=np.exp(matrix) if skewed else matrix,
                outcome="y",
                **{"covariates": ["c"], **design.options},
            )
        small.append(np.mean(np.array([fit.pvalue_x, fit.pvalue_y])[:, :count] < LEVEL, axis=1))
        doubted.append("doubtful-tail" in fit.notes.codes)
    return np.mean(small, axis=0) / LEVEL, float(np.mean(doubted))


def run(mediators: int = MEDIATORS, names: list[str] | None = None) -> Iterator[Figure]:
    known = {name: (design, IN_A_STUDY) for name, design in DESIGNS.items()} | TOGETHER
    for name in names or known:
        design, count = known[name]
        total = mediators // 8 if count == 2 else mediators  # a serial fit has only two
        for skewed in False, True:
            paths, doubted = multiples(design, np.random.default_rng(0), skewed, count, total)
            most = None if doubted > 0.5 else round(MOST + 2 / np.sqrt(total * LEVEL), 2)
            detail = f"a {paths[0]:.2f}, b {paths[1]:.2f}; called doubtful in {doubted:.0%}"
            yield Figure(
                f"{name}, {'skewed' if skewed else 'normal'}", paths.max(), "times", most, detail=detail
            )


if __name__ == "__main__":
    from scripts.benchmarks.__main__ import describe

    for figure in run(names=sys.argv[1:]):
        print(describe(figure), flush=True)
