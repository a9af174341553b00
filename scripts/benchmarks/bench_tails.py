"""How often a null path's p-value falls below 1e-3 and 1e-4, and how often a null screen finds something.

Each study is 100 screens of 20,000 mediators. `python -m scripts.benchmarks.bench_tails NAME ...` runs some.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np

import medtest
from lookup.inputs import Floats
from medtest.models import two_sided
from scripts.benchmarks.measure import Figure
from scripts.benchmarks.tail_studies import SCREENS, Screen, real_marginals

SEEDS, MEDIATORS, ALPHA = 100, 20_000, 0.05
MOST = {1e-3: 1.3, 1e-4: 1.6}


def analyse(screen: Screen, seed: int, count: int) -> medtest.Analysis:
    data, matrix = screen.draw(np.random.default_rng(seed), count)
    with warnings.catch_warnings(action="ignore"):
        return medtest.mediate(
            data, exposure="x", mediators=matrix, outcome="y", screen="fdr", **screen.options
        )


def measure(screen: Screen, seed: int, count: int = MEDIATORS) -> list[float]:
    """The multiples at each level, as tested and by the regression's own z; a discovery; the warning."""
    result = analyse(screen, seed, count)
    fit, path = result.fit, "xy".index(screen.path)
    both = np.array([fit.statistics[path], (fit.zx, fit.zy)[path]])
    multiples = [multiple for level in MOST for multiple in _share(both, fit.df[path], level) / level]
    warned = any(note.warning and note.code == "unequal-variances" for note in result.notes)
    return [*multiples, float(result.reject.any()), warned]


def figures(name: str, runs: Floats) -> Iterator[Figure]:
    *multiples, found, warned = runs.T
    if name == "unequal variances":
        detail = f"p < 1e-4 comes {multiples[2].mean():.3g} times too often"
        yield Figure(f"{name}: screens with the warning", warned.mean(), "", at_least=0.95, detail=detail)
        return
    for (level, most), tested, own in zip(MOST.items(), multiples[::2], multiples[1::2], strict=True):
        detail = (
            f"standard error {tested.std() / len(runs) ** 0.5:.2f}; {own.mean():.3g} by the regression's z"
        )
        yield Figure(f"{name}: p < {level:g}", tested.mean(), "times too often", most, detail=detail)
    most = round(ALPHA + 2 * (ALPHA * (1 - ALPHA) / len(runs)) ** 0.5, 3)
    detail = f"{warned.sum():.0f} of {len(runs)} warned of unequal variances"
    yield Figure(f"{name}: screens with a discovery", found.mean(), "", most, detail=detail)


def _share(statistics: Floats, df: Floats, level: float) -> Floats:
    """Of each row, below the level. Only the large statistics need a p-value."""
    rows, columns = np.nonzero(abs(statistics) > 3)
    small = two_sided(statistics[rows, columns], df[columns]) < level
    return np.bincount(rows, small, len(statistics)) / len(df)


def run(seeds: int = SEEDS, count: int = MEDIATORS, names: list[str] | None = None) -> Iterator[Figure]:
    for name, screen in (SCREENS | dict(real_marginals())).items():
        if not names or name in names:
            yield from figures(name, np.array([measure(screen, seed, count) for seed in range(seeds)]))


if __name__ == "__main__":
    from scripts.benchmarks.__main__ import describe

    for figure in run(names=sys.argv[1:]):
        print(describe(figure), flush=True)
