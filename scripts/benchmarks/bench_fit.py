"""`fit_paths` on a methylation array's worth of mediators, beside a loop over statsmodels fits."""

from collections.abc import Iterator

import numpy as np
import statsmodels.api as sm
from numpy.typing import NDArray

import lookup
from scripts.benchmarks.measure import Figure, best_seconds, peak_bytes

SUBJECTS = 600
MEDIATORS = 484_613
COVARIATES = 5
SAMPLE = 1_000  # the loop is timed on this many mediators, and scaled up

Floats = NDArray[np.float64]


def statsmodels_loop(data: dict[str, Floats], mediators: Floats) -> Floats:
    """(zx, zy) by the quickest plain use of statsmodels: arrays, no formulas, the design built once."""
    outcome = data["outcome"]
    design = np.column_stack([np.ones(SUBJECTS), *(data[name] for name in data if name != "outcome")])
    statistics = []
    for mediator in mediators.T:
        rows = ~np.isnan(mediator)
        shared, own = design[rows], mediator[rows]
        first = sm.OLS(own, shared).fit()
        second = sm.OLS(outcome[rows], np.column_stack([shared, own])).fit()
        statistics.append((first.tvalues[1], second.tvalues[-1]))
    return np.array(statistics)


def compare(label: str, data: dict[str, Floats], mediators: Floats, target: float) -> Iterator[Figure]:
    covariates = [name for name in data if name not in ("exposure", "outcome")]
    sample = np.asfortranarray(mediators[:, :SAMPLE])

    def fit(matrix: Floats = mediators) -> lookup.PathFit:
        return lookup.fit_paths(
            data, exposure="exposure", mediators=matrix, outcome="outcome", covariates=covariates
        )

    check = fit(sample)
    np.testing.assert_allclose(np.c_[check.zx, check.zy], statsmodels_loop(data, sample), atol=1e-8, rtol=0)
    ours, sampled = best_seconds(fit, lambda: statsmodels_loop(data, sample))
    loop = sampled * mediators.shape[1] / sample.shape[1]
    yield Figure(
        f"fit_paths, {mediators.shape[1]:,} mediators, {label}",
        loop / ours,
        "times faster than a statsmodels loop",
        at_least=target,
        detail=f"{ours:.2f} s against {loop:.0f} s (scaled from {sample.shape[1]:,} mediators)",
    )
    yield Figure(f"fit_paths, memory beyond the input, {label}", peak_bytes(fit) / 1e9, "GB", at_most=1)


def run(count: int = MEDIATORS) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    data = {"exposure": rng.integers(0, 2, SUBJECTS).astype(np.float64)}
    data |= {f"covariate{index}": rng.normal(size=SUBJECTS) for index in range(COVARIATES)}
    data["outcome"] = data["exposure"] + rng.normal(size=SUBJECTS)
    mediators = rng.random((SUBJECTS, count))
    yield from compare("complete", data, mediators, target=100)
    for subject in mediators:
        subject[rng.random(count) < 0.15] = np.nan
    yield from compare("15% of cells missing", data, mediators, target=20)
