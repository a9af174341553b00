"""How often a note or warning that doubts the data fires in clean studies. Each should be rare."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

import medtest
from scripts.benchmarks.measure import Figure

STUDIES, MOST = 400, 0.05
DOUBTS = (
    "composition",
    "groups-as-numbers",
    "missing-code",
    "omitted-interaction",
    "unequal-variances",
    "within-and-between",
)
N = 200

_OUTCOMES: dict[str, tuple[Callable[[Generator, Any], Any], dict[str, Any]]] = {
    "linear": (lambda rng, mean: mean + rng.normal(size=N), {}),
    "skewed errors": (lambda rng, mean: mean + rng.exponential(size=N), {}),
    "logistic": (lambda rng, mean: rng.random(N) < expit(mean), {}),
    "Poisson": (lambda rng, mean: rng.poisson(np.exp(mean)), {"outcome_model": "poisson"}),
    "Cox": (lambda rng, mean: rng.exponential(np.exp(-mean)), {"event": "died"}),
    "visits": (
        lambda rng, mean: mean + rng.normal(size=N) + rng.normal(size=N // 4).repeat(4),
        {"cluster": "g"},
    ),
}


def codes(kind: str, rng: Generator) -> list[str]:
    """Three positive mediators, and a covariate of five grades whose effect is a line."""
    x, grade = np.arange(N) % 2, rng.integers(1, 6, N)
    effects = np.outer(x, [0.5, 0.5, 0]) + 0.2 * grade[:, None] + rng.normal(size=(N, 3))
    if kind == "visits":
        effects += rng.normal(size=(N // 4, 3)).repeat(4, axis=0)
    outcome, options = _OUTCOMES[kind]
    y = outcome(rng, 0.2 * x + 0.3 * effects[:, 0] + 0.2 * (grade - 4))
    data = {"x": x, "grade": grade, "y": y, "died": rng.random(N) < 0.7, "g": np.arange(N) // 4}
    with warnings.catch_warnings(action="ignore"):
        return medtest.mediate(
            data, exposure="x", mediators=effects + 10, outcome="y", covariates=["grade"], **options
        ).notes.codes


def run(studies: int = STUDIES) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    counts = {
        kind: Counter(code for _ in range(studies) for code in set(codes(kind, rng))) for kind in _OUTCOMES
    }
    for code in DOUBTS:
        worst = max(counts, key=lambda kind: counts[kind][code])
        detail = f"the most in {len(counts)} designs ({worst}), {studies:,} studies each"
        yield Figure(
            f"clean studies with the note {code}", counts[worst][code] / studies, "", MOST, None, detail
        )
