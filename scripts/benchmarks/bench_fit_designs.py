"""`fit_paths` on a screen: other outcome models beside a statsmodels loop, and clusters and weights."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy.special import expit

import medtest
from lookup.inputs import Floats
from scripts.benchmarks.measure import Figure, best_seconds

SUBJECTS = 600
MEDIATORS = 20_000
COVARIATES = [f"covariate{index}" for index in range(5)]
SAMPLE = 200  # the loop is timed on this many mediators, and scaled up

Columns = dict[str, Floats]
Slope = Callable[[Columns, Floats], float]
"""The last coefficient of one outcome model, by the quickest plain use of statsmodels."""


def logistic(data: Columns, design: Floats) -> float:
    return _last(sm.Logit(data["logistic"], design).fit(disp=False))


def poisson(data: Columns, design: Floats) -> float:
    return _last(sm.Poisson(data["Poisson"], design).fit(disp=False, cov_type="HC0"))


def cox(data: Columns, design: Floats) -> float:
    return _last(sm.PHReg(data["Cox"], design[:, 1:], status=data["died"], ties="efron").fit())


def _last(result: "sm.base.Results") -> float:
    assert result.bse[-1] > 0  # statsmodels computes the errors only when asked
    return float(result.params[-1])


MODELS: dict[str, tuple[Slope, dict[str, Any]]] = {
    "logistic": (logistic, {}),
    "Poisson": (poisson, {"outcome_model": "poisson"}),
    "Cox": (cox, {"event": "died"}),
}
SAMPLING: dict[str, dict[str, Any]] = {
    "16 clusters": {"cluster": "school"},
    "200 clusters of 3": {"cluster": "family"},
    "sampling weights": {"weights": "w"},
}


def study(rng: np.random.Generator) -> Columns:
    data = {name: rng.normal(size=SUBJECTS) for name in COVARIATES}
    data["exposure"] = rng.integers(0, 2, SUBJECTS).astype(np.float64)
    predictor = 0.5 * data["exposure"] + 0.3 * data[COVARIATES[0]]
    time, censoring = rng.exponential(np.exp(-predictor)), rng.exponential(1.5, SUBJECTS)
    others = {
        "linear": predictor + rng.normal(size=SUBJECTS),
        "logistic": rng.random(SUBJECTS) < expit(predictor - 1),
        "Poisson": rng.poisson(np.exp(predictor) * rng.gamma(2, 0.5, SUBJECTS)),
        "Cox": np.minimum(time, censoring).round(2),
        "died": time < censoring,
        "school": rng.integers(0, 16, SUBJECTS),
        "family": np.arange(SUBJECTS) // 3,
        "w": rng.uniform(1, 5, SUBJECTS),
    }
    return data | {name: np.asarray(values, dtype=np.float64) for name, values in others.items()}


def fit(data: Columns, mediators: Floats, outcome: str, options: dict[str, Any]) -> medtest.PathFit:
    options = {"covariates": COVARIATES, **options}
    return medtest.fit_paths(data, exposure="exposure", mediators=mediators, outcome=outcome, **options)


def statsmodels_loop(data: Columns, mediators: Floats, slope: Slope) -> Floats:
    """(zx, b) for each mediator."""
    shared = np.column_stack([np.ones(SUBJECTS), *(data[name] for name in ["exposure", *COVARIATES])])
    return np.array(
        [
            (sm.OLS(mediator, shared).fit().tvalues[1], slope(data, np.column_stack([shared, mediator])))
            for mediator in mediators.T
        ]
    )


def run(count: int = MEDIATORS) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    data, mediators = study(rng), rng.random((SUBJECTS, count))
    for name, (slope, options) in MODELS.items():
        sample = np.asfortranarray(mediators[:, : SAMPLE // 20 if slope is cox else SAMPLE])
        loop, check = partial(statsmodels_loop, data, sample, slope), fit(data, sample, name, options)
        np.testing.assert_allclose(np.c_[check.zx, check.b], loop(), atol=1e-6, rtol=0)
        ours, sampled = best_seconds(partial(fit, data, mediators, name, options), loop)
        theirs = sampled * count / sample.shape[1]
        yield Figure(
            f"fit_paths, {count:,} mediators, {name}",
            theirs / ours,
            "times faster than a statsmodels loop",
            at_least=30,
            detail=f"{ours:.2f} s against {theirs:.0f} s (scaled from {sample.shape[1]:,} mediators)",
        )
    for name, options in SAMPLING.items():
        jobs = (partial(fit, data, mediators, "linear", chosen) for chosen in (options, dict[str, Any]()))
        ours, plain = best_seconds(*jobs, repeats=7)
        yield Figure(
            f"fit_paths, {count:,} mediators, {name}",
            ours / plain,
            "times the plain linear fit",
            at_most=5,
            detail=f"{ours:.3f} s against {plain:.3f} s",
        )
