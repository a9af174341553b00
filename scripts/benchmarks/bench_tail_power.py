"""What the saddlepoint does to power: the share of true mediators that a screen finds, beside ranks.

Each screen has 1,000 mediators and 200 subjects, half of them exposed. A tenth of the mediators are moved by
the exposure, and 20 of those also follow the outcome. Effects act on the normal scale, before any skewing.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import medtest
from lookup.inputs import Floats
from scripts.benchmarks.measure import Figure

SUBJECTS, MEDIATORS, MOVED, TRUE, SEEDS = 200, 1_000, 100, 20, 10
Shape = Callable[[Floats], Floats]
SHAPES: dict[str, tuple[Shape, Shape]] = {
    "normal": (np.positive, np.positive),
    "mildly skewed": (lambda z: np.exp(z / 3), lambda z: np.exp(z / 3)),
    "lognormal": (np.exp, np.exp),
    "lognormal, logistic": (np.exp, lambda z: (z > 0.85).astype(np.float64)),
}


def found(shapes: tuple[Shape, Shape], seed: int, options: dict[str, Any]) -> tuple[float, float]:
    """The share of the true mediators that are found, and the share of the discoveries that are false."""
    rng, x = np.random.default_rng(seed), np.arange(SUBJECTS) % 2
    y, matrix = rng.standard_normal(SUBJECTS), rng.standard_normal((SUBJECTS, MEDIATORS))
    matrix[:, :TRUE] = 0.97 * matrix[:, :TRUE] + 0.24 * y[:, None]
    matrix[:, :MOVED] += x[:, None]
    with warnings.catch_warnings(action="ignore"):
        data = {"x": x, "y": shapes[1](y)}
        result = medtest.mediate(
            data, exposure="x", mediators=shapes[0](matrix), outcome="y", screen="fdr", **options
        )
    return float(result.reject[:TRUE].mean()), result.reject[TRUE:].sum() / max(result.reject.sum(), 1)


def run(seeds: int = SEEDS) -> Iterator[Figure]:
    for name, shapes in SHAPES.items():
        ranks = {"transform": "rank"} | ({} if "logistic" in name else {"outcome_transform": "rank"})
        power = {}
        for way, options in {"student": {"tails": "student"}, "auto": {}, "ranks": ranks}.items():
            power[way], false = np.mean([found(shapes, seed, options) for seed in range(seeds)], axis=0)
            least = power["student"] - 0.005 if (name, way) == ("normal", "auto") else None
            yield Figure(
                f"{name}, {way}: share found", power[way], "", at_least=least, detail=f"FDR {false:.3f}"
            )
