"""Simulated studies with several rows a mediator, or with transformed mediators, for `bench_designs`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import softmax
from scipy.stats import false_discovery_control

import medtest
from lookup.inputs import Floats

_WEAK, _STRONG = 1.5, 4.5
"""In standard errors."""


def _covers(fit: medtest.PathFit, row: int, truth: float) -> bool:
    return bool(fit.indirect_lower[row] <= truth <= fit.indirect_upper[row])


def _analyse(data: object, mediators: Floats, **options: Any) -> medtest.Analysis:
    return medtest.mediate(
        data, exposure="x", outcome="y", mediators=mediators.T, correction="none", **options
    )


def first_moderated(rng: Generator, n: int = 200) -> dict[str, bool]:
    """The rows of a mediator are its effect at w = 1 and its index. The direct effect is moderated too."""
    x, w, e = np.arange(n) % 2.0, rng.normal(size=n), rng.normal(size=(3, n))
    b = np.array([0, _WEAK, _STRONG]) / np.sqrt(n)
    own, change = 2 / np.sqrt(n) * np.array([[0, 0, _STRONG, 0, _STRONG], [0, _STRONG, 0, _WEAK, _STRONG]])
    data = {"x": x, "w": w, "y": 0.3 * x * w + b @ e + rng.normal(size=n)}
    result = _analyse(
        data, (own[:, None] + np.outer(change, w)) * x + e[[0, 0, 2, 1, 2]], moderator="w", at=1
    )
    places = {"the origin": 1, "b = 0": 3, "an index of 0": 5, "w = 1, with b = 0": 2}
    return {f"error at {place}": result.reject[row] for place, row in places.items()} | {
        "coverage, weak paths": _covers(result.fit, 7, change[3] * b[1]),
        "coverage, strong paths": _covers(result.fit, 9, change[4] * b[2]),
        "coverage at a value": _covers(result.fit, 8, (own[4] + change[4]) * b[2]),
    }


def second_moderated(strength: float, rng: Generator, n: int = 200) -> dict[str, bool]:
    """One error's slope changes with w by `strength`. The second mediator has it too, but no first path."""
    x, w, e = np.arange(n) % 2.0, rng.normal(size=n), rng.normal(size=n)
    a, b, change = np.array([2 * (strength or _STRONG), _STRONG, strength]) / np.sqrt(n)
    data = {"x": x, "w": w, "y": 0.3 * x * w + (b + change * w) * e + rng.normal(size=n)}
    result = _analyse(data, np.array([a * x + e, e]), moderator="w", moderates="second", at=1)
    if not strength:
        return {"error at an index of 0": result.reject[1], "error at the origin": result.reject[3]}
    paths = "weak paths" if strength == _WEAK else "strong paths"
    return {
        f"error at a = 0, {paths}": result.reject[3],
        f"coverage, {paths}": _covers(result.fit, 1, a * change),
        f"coverage at a value, {paths}": _covers(result.fit, 0, a * (b + change)),
    }


def four_arms(rng: Generator, n: int = 160) -> dict[str, bool]:
    """An error is any rejection among a null mediator's three contrasts, after Benjamini-Hochberg."""
    arm, e = np.arange(n) % 4.0, rng.normal(size=(3, n))
    a = np.sqrt(8 / n) * np.array([0, _STRONG, 0, _WEAK, _STRONG])
    b = np.array([0, _WEAK, _STRONG]) / np.sqrt(n)
    data = {"x": arm, "y": 0.2 * arm + b @ e + rng.normal(size=n)}
    result = _analyse(data, np.outer(a, arm > 0) + e[[0, 0, 2, 1, 2]], categorical="x", contrast="all")
    found = (
        false_discovery_control(np.reshape(result.to_dict()["pvalue"], (5, 3)), axis=1).min(axis=1) <= 0.05
    )
    return {f"error at {place}": found[row] for row, place in enumerate(("the origin", "b = 0", "a = 0"))} | {
        "coverage, weak paths": _covers(result.fit, 9, a[3] * b[1]),
        "coverage, strong paths": _covers(result.fit, 12, a[4] * b[2]),
    }


def shares(rng: Generator, n: int = 200) -> dict[str, bool]:
    """Ten parts: one mediates, one follows the exposure alone, and one the outcome alone."""
    x, logs = np.arange(n) % 2.0, rng.normal(np.linspace(0, 2, 10), 0.5, (n, 10))
    logs[:, :2] += 0.7 * x[:, None]
    data = {"x": x, "y": logs[:, 0] + logs[:, 2] + rng.normal(size=n)}
    result = _analyse(data, softmax(logs, axis=1).T, transform="log-ratio")
    places = {"error at b = 0": 1, "error at a = 0": 2, "error at the origin": 3}
    return {name: result.reject[row] for name, row in places.items()}


STUDIES: dict[str, list[Callable[[Generator], dict[str, bool]]]] = {
    "moderator of the first path": [first_moderated],
    "moderator of the second path": [partial(second_moderated, own) for own in (0, _WEAK, _STRONG)],
    "four arms": [four_arms],
    "log-ratios": [shares],
}
