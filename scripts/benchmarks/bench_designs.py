"""The type 1 error of `mediate`, and the coverage of its intervals, in simulated studies of every design.

Each setting gets 2,000 studies, and as many again, up to 10,000, while chance alone could decide whether one
of its figures meets the limit. `python -m scripts.benchmarks.bench_designs NAME ...` runs those designs.
"""

import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import medtest
from scripts.benchmarks import binary_mediator_studies, comparison_studies, effect_studies
from scripts.benchmarks.design_studies import DESIGNS, TOTAL, Design, subjects
from scripts.benchmarks.measure import Figure

STUDIES, MOST_STUDIES = 2_000, 10_000
MOST_ERROR, LEAST_COVERAGE = 0.056, 0.94
STRONG = 3  # a strong path is this many times a weak one

Study = Callable[[Generator], dict[str, bool]]
"""One simulated study, and for each figure whether a null was rejected or an interval covered the truth."""


def analyse(data: object, mediators: object, options: dict[str, Any]) -> medtest.Analysis:
    options = {"covariates": ["c"], **options}
    return medtest.mediate(data, exposure="x", mediators=mediators, outcome="y", correction="none", **options)


def covers(fit: medtest.PathFit, effect: str, row: int, truth: float) -> bool:
    return bool(getattr(fit, f"{effect}_lower")[row] <= truth <= getattr(fit, f"{effect}_upper")[row])


def separate(design: Design, rng: Generator) -> dict[str, bool]:
    """Five mediators: three that are null, one with weak paths and one with strong."""
    a, b = design.a * np.array([0, STRONG, 0, 1, STRONG]), design.b * np.array([0, 1, STRONG])
    data = design.draw(rng, b)
    result = analyse(data, data.pop("e")[[0, 0, 2, 1, 2]].T + np.outer(data["x"], a), design.options)
    return null_rejections(result) | {
        "coverage, weak paths": covers(result.fit, "indirect", 3, a[3] * b[1]),
        "coverage, strong paths": covers(result.fit, "indirect", 4, a[4] * b[2]),
        "coverage, direct effect": covers(result.fit, "direct", 4, TOTAL - a[4] * b[2]),
        "coverage, total effect": covers(result.fit, "total", 4, TOTAL),
    }


def null_rejections(result: medtest.Analysis) -> dict[str, bool]:
    places = ("the origin", "b = 0", "a = 0")
    return {f"error at {place}": bool(result.test.reject[row]) for row, place in enumerate(places)}


def parallel(strength: int, rng: Generator) -> dict[str, bool]:
    """Four mediators whose errors correlate by 0.5: with neither path, only a, only b, and both."""
    a, b = 0.25 * strength * np.array([0, 1, 0, 1]), 0.15 * strength * np.array([0, 0, 1, 1])
    data = subjects(rng, 150, np.zeros(3))
    mediators = np.sqrt(0.5) * (data.pop("e")[0, :, None] + rng.normal(size=(150, 4))) + np.outer(
        data["x"], a
    )
    data["y"] += mediators @ b + rng.normal(size=150)
    result = analyse(data, mediators, {"structure": "parallel"})
    fit, paths = result.fit, "weak paths" if strength == 1 else "strong paths"
    assert fit.combined is not None
    found = {
        f"coverage, {paths}": covers(fit, "indirect", 3, a[3] * b[3]),
        f"coverage of the sum, {paths}": fit.combined.lower <= a @ b <= fit.combined.upper,
    }
    if strength == 1:
        return found
    return (
        null_rejections(result)
        | found
        | {
            "coverage, direct effect": covers(fit, "direct", 0, TOTAL),
            "coverage, total effect": covers(fit, "total", 0, TOTAL + a @ b),
        }
    )


def serial(n: int, strengths: tuple[int, int, int], rng: Generator) -> dict[str, bool]:
    """The effect through both mediators. The strengths are those of its three links."""
    a, link, b = np.array(strengths) * [3, 1.5, 1.5] / np.sqrt(n)
    data = subjects(rng, n, np.zeros(3))
    first = a * data["x"] + data.pop("e")[0]
    second = 0.2 * data["x"] + link * first + rng.normal(size=n)
    data["y"] += 0.2 * first + b * second + rng.normal(size=n)
    result = analyse(data, np.column_stack([first, second]), {"structure": "serial"})
    if zero := [name for name, strength in zip(("a", "link", "b"), strengths, strict=True) if not strength]:
        return {f"error at {' = '.join(zero)} = 0": result.test.reject[2]}
    paths, combined = "weak paths" if strengths[0] == 1 else "strong paths", result.fit.combined
    assert combined is not None
    return {
        f"coverage, {paths}": covers(result.fit, "indirect", 2, a * link * b),
        f"coverage of the sum, {paths}": combined.lower <= 0.2 * a + (0.2 + a * link) * b <= combined.upper,
    }


def settings() -> dict[str, list[Study]]:
    found: dict[str, list[Study]] = {name: [partial(separate, design)] for name, design in DESIGNS.items()}
    found["parallel"] = [partial(parallel, STRONG), partial(parallel, 1)]
    links = [(0, 0, 0), (0, 3, 3), (3, 0, 3), (3, 3, 0), (1, 1, 1), (3, 3, 3)]
    for n in (50, 200):
        found[f"serial, n = {n}"] = [partial(serial, n, strengths) for strengths in links]
    return found | comparison_studies.STUDIES | binary_mediator_studies.STUDIES | effect_studies.STUDIES


def simulate(name: str, study: Study, rng: Generator, batch: int) -> Iterator[Figure]:
    hits: Counter[str] = Counter()
    for done in range(batch, batch * MOST_STUDIES // STUDIES + 1, batch):
        for _ in range(batch):
            hits.update({figure: int(hit) for figure, hit in study(rng).items()})
        limits = {figure: MOST_ERROR if figure.startswith("error") else LEAST_COVERAGE for figure in hits}
        noise = np.sqrt(0.05 * 0.95 / done)
        if all(abs(hits[figure] / done - limit) > noise for figure, limit in limits.items()):
            break
    for figure, limit in limits.items():
        at_most, at_least = (limit, None) if limit == MOST_ERROR else (None, limit)
        yield Figure(f"{name}: {figure}", hits[figure] / done, "", at_most, at_least, f"{done:,} studies")


def run(studies: int = STUDIES, names: list[str] | None = None) -> Iterator[Figure]:
    known = settings()
    for name in names or known:
        for index, study in enumerate(known[name]):
            yield from simulate(
                name, study, np.random.default_rng([zlib.crc32(name.encode()), index]), studies
            )


if __name__ == "__main__":
    from scripts.benchmarks.__main__ import describe

    for figure in run(names=sys.argv[1:]):
        print(describe(figure), flush=True)
