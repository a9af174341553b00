"""Simulated studies of each design, for `bench_designs`.

A study has three independent errors e, on which the outcome depends with the slopes b: none, a weak one and a
strong one. A mediator a·x + e then has the slope of its e, and the direct effect TOTAL − a·b. Logistic,
ordinal and Cox slopes shrink a little when the other errors are left out, which counts against coverage.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from lookup.inputs import Floats

TOTAL = 0.4
Columns = dict[str, Floats]


@dataclass(frozen=True)
class Design:
    """`draw` gives the columns x, e, y and any that `options` name. `a` and `b` are the weak paths.

    Those are about 1.5 standard errors from 0, where intervals are hardest to get right.
    """

    draw: Callable[[Generator, Floats], Columns]
    a: float
    b: float
    options: dict[str, Any] = field(default_factory=lambda: dict[str, Any]())


def subjects(rng: Generator, n: int, b: Floats) -> Columns:
    """With y as yet the linear predictor."""
    c, e = rng.normal(size=n), rng.normal(size=(3, n))
    x = (rng.random(n) < expit(0.5 * c)).astype(np.float64)
    e += 0.3 * c
    return {"x": x, "c": c, "e": e, "y": TOTAL * x + b @ e + 0.3 * c}


def linear(rng: Generator, b: Floats, n: int = 100) -> Columns:
    data = subjects(rng, n, b)
    return data | {"y": data["y"] + rng.normal(size=n)}


def unequal_variances(rng: Generator, b: Floats) -> Columns:
    (c, noise), e = rng.normal(size=(2, 200)), rng.normal(size=(3, 200))
    x = (np.arange(200) < 50).astype(np.float64)
    e *= 1 + x
    return {"x": x, "c": c, "e": e, "y": TOTAL * x + b @ e + (1 + x) * noise}


def correlated_statistics(rng: Generator, b: Floats) -> Columns:
    """The outcome has a term in x·e² that its model lacks, so the two statistics correlate by 0.6."""
    c, noise = rng.normal(size=(2, 300))
    x = np.arange(300) % 2.0
    e = rng.choice([-2.0, 0, 2], (3, 300), p=[0.125, 0.75, 0.125]) + 0.2 * rng.normal(size=(3, 300))
    return {"x": x, "c": c, "e": e, "y": TOTAL * x + b @ e + (x - 0.5) * (e**2 - 1.04).sum(axis=0) + noise}


def binary(rng: Generator, b: Floats) -> Columns:
    data = subjects(rng, 300, b)
    return data | {"y": (rng.random(300) < expit(data["y"] - 1)).astype(np.float64)}


def counts(rng: Generator, b: Floats) -> Columns:
    """Overdispersed: the variance is μ + μ²/2."""
    data = subjects(rng, 300, b)
    return data | {"y": rng.poisson(np.exp(data["y"] + 0.5) * rng.gamma(2, 0.5, 300)).astype(np.float64)}


def rates(rng: Generator, b: Floats) -> Columns:
    """The same counts over a follow-up that lengthens with the exposure and with every mediator."""
    data = subjects(rng, 300, b)
    years = np.exp(0.2 * (data["x"] + data["e"].sum(axis=0)) + rng.uniform(-0.5, 0.5, 300))
    mean = years * np.exp(data["y"] + 0.5) * rng.gamma(2, 0.5, 300)
    return data | {"y": rng.poisson(mean).astype(np.float64), "years": years}


def ranks(rng: Generator, b: Floats) -> Columns:
    data = subjects(rng, 200, b)
    return data | {"y": np.digitize(data["y"] + rng.logistic(size=200), [-1, 0.3, 1.5]).astype(np.float64)}


def with_times(rng: Generator, data: Columns) -> Columns:
    """Censored, and rounded so that there are ties."""
    event, censoring = rng.exponential(np.exp(-data["y"])), rng.exponential(1.5, len(data["y"]))
    return data | {"y": np.minimum(event, censoring).round(2), "died": (event < censoring).astype(np.float64)}


def survival(rng: Generator, b: Floats) -> Columns:
    return with_times(rng, subjects(rng, 200, b))


def survival_at_sites(rng: Generator, b: Floats) -> Columns:
    """Each of 8 sites has its own level and shape of hazard, and its own mean of the mediators."""
    data, site, level = subjects(rng, 240, b), np.arange(240) % 8, rng.normal(0, 0.7, 8)
    data = with_times(rng, data | {"y": data["y"] + level[site], "e": data["e"] + level[site]})
    times = np.asarray(data["y"] ** (0.5 + site / 4), dtype=np.float64)
    return data | {"y": times, "site": site.astype(np.float64)}


def clustered(rng: Generator, b: Floats, sizes: Floats, exposed: int) -> Columns:
    """Whole clusters are exposed. A fifth of each error's variance is shared within a cluster."""
    codes = np.repeat(np.arange(len(sizes)), rng.permutation(sizes).astype(np.intp))
    own, shared = rng.normal(size=(5, len(codes))), rng.normal(size=(5, len(sizes)))[:, codes]
    errors = np.sqrt(0.8) * own + np.sqrt(0.2) * shared
    (c, noise), e = errors[:2], errors[2:]
    x = (codes < exposed).astype(np.float64)
    return {
        "x": x,
        "c": c,
        "e": e,
        "y": TOTAL * x + b @ e + 0.3 * c + noise,
        "g": codes * 1.0,
        "noise": noise,
    }


def schools(rng: Generator, b: Floats) -> Columns:
    return clustered(rng, b, np.full(16, 20.0), 8)


def unequal_schools(rng: Generator, b: Floats) -> Columns:
    return clustered(rng, b, np.geomspace(5, 60, 16), 4)


def visits(rng: Generator, b: Floats) -> Columns:
    return clustered(rng, b, np.full(60, 3.0), 30)


def crossover(rng: Generator, b: Floats, spread: float = 0.0) -> Columns:
    """Three visits, two of them exposed. A subject's level raises mediators and outcome, and its `spread`
    scales the errors."""
    who = np.arange(120) // 3
    level, scale = rng.normal(size=40)[who], np.exp(spread * rng.normal(size=40))[who]
    x, c = (np.arange(120) % 3 > 0).astype(np.float64), rng.normal(size=120)
    e, noise = level + scale * rng.normal(size=(3, 120)), scale * rng.normal(size=120)
    return {
        "x": x,
        "c": c,
        "e": e,
        "y": TOTAL * x + b @ e + 0.3 * c + 2 * level + noise,
        "g": who.astype(np.float64),
    }


def unlike_subjects(rng: Generator, b: Floats) -> Columns:
    return crossover(rng, b, spread=0.3)


def binary_in_schools(rng: Generator, b: Floats) -> Columns:
    """The noise is made logistic, so that the model holds for the population of all clusters."""
    data = schools(rng, b)
    return data | {"y": (ndtr(data["noise"]) < expit(data["y"] - data["noise"] - 0.5)).astype(np.float64)}


def survival_in_schools(rng: Generator, b: Floats) -> Columns:
    data = schools(rng, b)
    time = -np.log(ndtr(data["noise"])) * np.exp(data["noise"] - data["y"])
    return data | {"y": np.minimum(time, 1), "died": (time < 1).astype(np.float64)}


def sampled(rng: Generator, data: Columns, chance: Floats) -> Columns:
    kept = rng.random(len(chance)) < chance
    return {name: values[..., kept] for name, values in (data | {"w": 1 / chance}).items()}


def survey(rng: Generator, b: Floats) -> Columns:
    """Subjects whose exposure, mediator and outcome go together are sampled up to six times as often."""
    data = linear(rng, b, 2000)
    alike = np.sign(data["e"].sum(axis=0)) * (np.sign(data["x"] - 0.5) + np.sign(data["y"] - TOTAL / 2))
    return sampled(rng, data, 0.05 + 0.0625 * (alike + 2))


def survey_of_schools(rng: Generator, b: Floats) -> Columns:
    data = clustered(rng, b, np.full(16, 60.0), 8)
    return sampled(rng, data, np.where(data["e"].sum(axis=0) * (data["x"] - 0.5) > 0, 0.6, 0.2))


def survey_of_times(rng: Generator, b: Floats) -> Columns:
    data = with_times(rng, subjects(rng, 900, b))
    return sampled(rng, data, 0.15 + 0.2 * data["died"] + 0.15 * (data["e"].sum(axis=0) > 0))


def rare_disease(rng: Generator, b: Floats) -> Columns:
    """150 cases and 150 controls. Among cases, the law of a very rare disease is tilted by its odds."""
    case = np.arange(300) % 2.0
    x = (rng.random(300) < expit(TOTAL * case)).astype(np.float64)
    c, e = rng.normal(size=300) + 0.3 * case, rng.normal(b[:, None] * case, size=(3, 300))
    return {"x": x, "c": c, "e": e, "y": case.astype(np.float64)}


PREVALENCE = 0.2


def common_disease(rng: Generator, b: Floats) -> Columns:
    data = subjects(rng, 3000, b)
    nodes, masses = np.polynomial.hermite_e.hermegauss(12)
    c, e, x = nodes[:, None, None], nodes[:, None], np.array([0.0, 1])
    mass = masses[:, None, None] * masses[:, None] * expit((x - 0.5) * c) / masses.sum() ** 2
    predictor, intercept = TOTAL * x + np.linalg.norm(b) * e + 0.3 * (1 + b.sum()) * c, -1.6
    for _ in range(4):  # the intercept that gives the stated prevalence
        chance = expit(predictor + intercept)
        intercept -= ((mass * chance).sum() - PREVALENCE) / (mass * chance * (1 - chance)).sum()
    case = rng.random(3000) < expit(data["y"] + intercept)
    rows = np.concatenate([np.flatnonzero(case)[:150], np.flatnonzero(~case)[:150]])
    return {name: values[..., rows] for name, values in (data | {"y": case.astype(np.float64)}).items()}


def imputed(rng: Generator, b: Floats) -> Columns:
    """Five proper imputations of a mediator that is missing in about 30%, more often where y is high."""
    data = linear(rng, b, 150)
    lost = rng.random(150) < expit(0.7 * data["y"] - 1.1)
    known = np.column_stack([np.ones(150), data["x"], data["c"], data["y"]])
    slopes, squares, *_ = np.linalg.lstsq(known[~lost], data["e"].T[~lost])
    root = np.linalg.cholesky(np.linalg.inv(known[~lost].T @ known[~lost]))
    spread = np.sqrt(squares / rng.chisquare(np.count_nonzero(~lost) - 4, (5, 1, 3)))
    draws = known @ (slopes + spread * (root @ rng.normal(size=(5, 4, 3)))) + spread * rng.normal(
        size=(5, 150, 3)
    )
    filled = np.where(lost[:, None], draws, data["e"].T).reshape(-1, 3).T
    stacked = {name: np.tile(values, 5) for name, values in data.items()}
    return stacked | {"e": filled, "copy": np.repeat(np.arange(1.0, 6), 150)}


def own_covariates(rng: Generator, b: Floats) -> Columns:
    """v affects only the outcome. Each error has its own u: a shared one would confound the null mediator."""
    data, u, v = linear(rng, b), rng.normal(size=(3, 100)), rng.normal(size=100)
    data |= {f"u{index}": own for index, own in enumerate(u)}
    return data | {"v": v, "e": data["e"] + 0.5 * u, "y": data["y"] + 0.5 * b @ u + 0.5 * v}


DESIGNS = {
    "linear": Design(linear, 0.3, 0.15),
    "robust": Design(unequal_variances, 0.45, 0.13, {"robust": True}),
    "robust, correlated statistics": Design(correlated_statistics, 0.18, 0.18, {"robust": True}),
    "logistic": Design(binary, 0.18, 0.2),
    "Poisson, overdispersed": Design(counts, 0.18, 0.09, {"outcome_model": "poisson"}),
    "negative binomial": Design(counts, 0.18, 0.09, {"outcome_model": "negative-binomial"}),
    "ordinal": Design(ranks, 0.22, 0.2, {"outcome_model": "ordinal"}),
    "Cox": Design(survival, 0.22, 0.14, {"event": "died"}),
    "Poisson, person-time": Design(rates, 0.18, 0.09, {"person_time": "years"}),
    "negative binomial, person-time": Design(
        rates, 0.18, 0.09, {"person_time": "years", "outcome_model": "negative-binomial"}
    ),
    "Cox, 8 strata": Design(survival_at_sites, 0.2, 0.13, {"event": "died", "strata": "site"}),
    "16 clusters": Design(schools, 0.37, 0.12, {"cluster": "g"}),
    "16 unequal clusters, 4 exposed": Design(unequal_schools, 0.55, 0.14, {"cluster": "g"}),
    "60 subjects seen 3 times": Design(visits, 0.27, 0.12, {"cluster": "g"}),
    "within 40 subjects": Design(crossover, 0.3, 0.17, {"within": "g"}),
    "within, with clusters": Design(unlike_subjects, 0.32, 0.2, {"within": "g", "cluster": "g"}),
    "16 clusters, logistic": Design(binary_in_schools, 0.37, 0.22, {"cluster": "g"}),
    "16 clusters, Cox": Design(survival_in_schools, 0.37, 0.13, {"cluster": "g", "event": "died"}),
    "weights": Design(survey, 0.2, 0.1, {"weights": "w"}),
    "weights, 16 clusters": Design(survey_of_schools, 0.37, 0.12, {"weights": "w", "cluster": "g"}),
    "weights, Cox": Design(survey_of_times, 0.2, 0.12, {"weights": "w", "event": "died"}),
    "case-control, controls alone": Design(rare_disease, 0.25, 0.18, {"case_control": True}),
    "case-control, prevalence 0.2": Design(common_disease, 0.2, 0.18, {"prevalence": PREVALENCE}),
    "5 imputations": Design(imputed, 0.3, 0.15, {"imputation": "copy"}),
    "covariates for one model": Design(
        own_covariates, 0.3, 0.14, {"mediator_covariates": ["u0", "u1", "u2"], "outcome_covariates": ["v"]}
    ),
}
