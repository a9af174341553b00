"""The time of `mediate` with the saddlepoint, beside that on normal data with Student's law alone."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import medtest
from scripts.benchmarks.measure import Figure, best_seconds
from scripts.benchmarks.tail_studies import LAWS

SUBJECTS, MEDIATORS = 200, 100_000
CASES = {
    "normal data": ("half", "normal", "normal", 1.3),
    "normal data, ten exposed": ("ten", "normal", "normal", None),
    "skewed mediators and outcome": ("half", "lognormal", "lognormal", 10),
    "skewed exposure too": ("lognormal", "lognormal", "lognormal", 10),
}


def run(count: int = MEDIATORS) -> Iterator[Figure]:
    rng, laws = np.random.default_rng(0), LAWS | {"half": lambda rng, n: np.arange(n) % 2.0}
    matrices = {name: laws[name](rng, (SUBJECTS, count)) for name in ("normal", "lognormal")}
    analyse = partial(medtest.mediate, exposure="x", outcome="y", jobs=1)
    plain = {"x": laws["half"](rng, SUBJECTS), "y": laws["normal"](rng, SUBJECTS)}
    for name, (exposure, mediators, outcome, most) in CASES.items():
        data = {"x": laws[exposure](rng, SUBJECTS), "y": laws[outcome](rng, SUBJECTS)}
        with warnings.catch_warnings(action="ignore"):
            own, student = best_seconds(
                partial(analyse, data, mediators=matrices[mediators]),
                partial(analyse, plain, mediators=matrices["normal"], tails="student"),
            )
        yield Figure(
            name, own / student, "times as long", most, detail=f"{own:.2f} s against {student:.2f} s"
        )
