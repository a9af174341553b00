"""Simulated studies with several rows a mediator, or with transformed mediators, for `bench_designs`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

import medtest

_WEAK, _STRONG = 1.5, 4.5
"""In standard errors."""


def _covers(fit: medtest.PathFit, row: int, truth: float) -> bool:
    return bool(fit.indirect_lower[row] <= truth <= fit.indirect_upper[row])


def moderated(path: str, rng: Generator, n: int = 200) -> dict[str, bool]:
    """The mediators are null at w = 0 or in their index. The direct effect is moderated throughout."""
    x, w, errors = np.arange(n) % 2.0, rng.normal(size=n), rng.normal(size=(4, n))
    unit = 2 / np.sqrt(n)
    # Each row: the moderated path at w = 0, its change with w, and the other path.
    own, change, other = unit * np.array(
        [[0, _STRONG, _STRONG, _STRONG], [0, 0, _WEAK, _STRONG], [0, 6, 1, 6]]
    )
    a, b = own[:, None] + np.outer(change, w), other[:, None] / 2
    if path == "second":
        a, b = other[:, None], a / 2
    mediators = a * x + errors
    found: dict[str, bool] = {}
    for index, name in enumerate(("error at the origin", "error of the index", "weak paths", "strong paths")):
        y = 0.3 * x * w + b[index] * mediators[index] + rng.normal(size=n)
        data = {"x": x, "w": w, "m": mediators[index], "y": y}
        result = medtest.mediate(
            data,
            exposure="x",
            outcome="y",
            mediators="m",
            moderator="w",
            moderates=path,
            at=1,
            correction="none",  # type: ignore[arg-type]
        )
        if name.startswith("error"):
            found[name] = result.reject[1]
        else:
            found[f"coverage, {name}"] = _covers(result.fit, 1, change[index] * other[index] / 2)
    found["coverage at a value"] = _covers(result.fit, 0, (own[-1] + change[-1]) * other[-1] / 2)
    return found


def four_arms(rng: Generator, n: int = 160) -> dict[str, bool]:
    """An error is any rejection among the three contrasts of a null mediator."""
    arm, unit, found = np.arange(n) % 4, np.sqrt(8 / n), {}
    settings = {"error at the origin": (0, 0), "error at a = 0": (0, 6), "error at b = 0": (6, 0)}
    settings |= {"coverage, weak paths": (2, 2), "coverage, strong paths": (5, 5)}
    for name, (first, second) in settings.items():
        a, b = first * unit, second / np.sqrt(n)
        m = a * (arm > 0) + rng.normal(size=n)
        data = {"x": arm, "m": m, "y": 0.2 * arm + b * m + rng.normal(size=n)}
        result = medtest.mediate(
            data, exposure="x", outcome="y", mediators="m", categorical="x", contrast="all"
        )
        found[name] = bool(result.reject.any()) if name.startswith("error") else _covers(result.fit, 0, a * b)
    return found


def shares(rng: Generator, n: int = 200) -> dict[str, bool]:
    """Ten parts: one mediates, one follows the exposure alone, and one the outcome alone."""
    x, logs = np.arange(n) % 2.0, rng.normal(np.linspace(0, 2, 10), 0.5, (n, 10))
    logs[:, :2] += 0.7 * x[:, None]
    data = {"x": x, "y": logs[:, 0] + logs[:, 2] + rng.normal(size=n)}
    result = medtest.mediate(
        data,
        exposure="x",
        outcome="y",
        mediators=softmax(logs, axis=1),
        transform="log-ratio",
        correction="none",
    )
    places = {"error at b = 0": 1, "error at a = 0": 2, "error at the origin": 3}
    return {name: result.reject[row] for name, row in places.items()}


STUDIES: dict[str, list[Callable[[Generator], dict[str, bool]]]] = {
    "moderator of the first path": [partial(moderated, "first")],
    "moderator of the second path": [partial(moderated, "second")],
    "four arms": [four_arms],
    "log-ratios": [shares],
}
