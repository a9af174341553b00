"""Two jobs against one, for 100,000 mediators of 600 subjects in memory, with two covariates."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from medtest import fit_paths
from scripts.benchmarks.measure import Figure, best_seconds

MEDIATORS, SUBJECTS = 100_000, 600


def run(mediators: int = MEDIATORS) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((mediators, SUBJECTS)).T
    y, age, weight = rng.normal(size=(3, SUBJECTS))
    data = {"x": np.arange(SUBJECTS) % 2, "linear": y, "logistic": y > 0, "age": age, "weight": weight}
    for outcome, target in (("logistic", 1.6), ("linear", None)):
        fit = partial(
            fit_paths, data, exposure="x", mediators=matrix, outcome=outcome, covariates=["age", "weight"]
        )
        if not np.array_equal(fit(jobs=1).zy, fit(jobs=2).zy):
            raise RuntimeError(f"the {outcome} fit depends on the number of jobs")
        one, two = best_seconds(partial(fit, jobs=1), partial(fit, jobs=2), repeats=5)
        detail = f"{one:.2f} s against {two:.2f} s"
        yield Figure(
            f"two jobs against one, {outcome}", one / two, "times as fast", at_least=target, detail=detail
        )
