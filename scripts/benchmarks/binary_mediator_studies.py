"""Simulated studies of binary mediators, for `bench_designs`."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit

import medtest
from scripts.benchmarks.design_studies import TOTAL

_A, _B = 0.36 * np.array([0, 3, 0, 1, 3]), 0.18 * np.array([0, 0, 3, 1, 3])


def logistic_mediators(rng: Generator) -> dict[str, bool]:
    """Five mediators that are independent given x and c: three null, one with weak paths, one with strong."""
    c, noise = rng.normal(size=(2, 300))
    x = (rng.random(300) < expit(0.5 * c)).astype(np.float64)
    base = 0.3 * c[:, None] - 0.5
    mediators = (rng.random((300, 5)) < expit(base + np.outer(x, _A))).astype(np.float64)
    data = {"x": x, "c": c, "y": TOTAL * x + mediators @ _B + 0.3 * c + noise}
    result = medtest.mediate(
        data,
        exposure="x",
        mediators=mediators,
        outcome="y",
        covariates=["c"],
        mediator_model="logistic",
        correction="none",
    )
    indirect = _B * (expit(base + _A) - expit(base)).mean(axis=0)
    total = TOTAL + indirect.sum()
    truths = {
        "weak paths": ("indirect", 3, indirect[3]),
        "strong paths": ("indirect", 4, indirect[4]),
        "direct effect": ("direct", 4, total - indirect[4]),
        "total effect": ("total", 4, total),
    }
    found = {
        f"error at {place}": bool(result.test.reject[row])
        for row, place in enumerate(("the origin", "b = 0", "a = 0"))
    }
    for figure, (effect, row, truth) in truths.items():
        lower, upper = (getattr(result.fit, f"{effect}_{end}")[row] for end in ("lower", "upper"))
        found[f"coverage, {figure}"] = bool(lower <= truth <= upper)
    return found


STUDIES: dict[str, list[Callable[[Generator], dict[str, bool]]]] = {"logistic mediator": [logistic_mediators]}
