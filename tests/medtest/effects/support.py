"""One seeded study with every kind of outcome, and the mediation formula written out plainly."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import medtest


def make_study(n=400):
    rng = np.random.default_rng(11)
    age, site, x = rng.normal(50, 10, n), np.arange(n) % 40, 1.0 * (rng.random(n) < 0.5)
    m = 0.7 * x + 0.03 * (age - 50) + rng.normal(size=n)
    flag = 1.0 * (rng.random(n) < expit(-1 + 1.3 * x + 0.03 * (age - 50)))
    later = 0.3 * x + 0.4 * m + rng.normal(size=n)
    predictor = 0.3 * x + 0.5 * m + 0.9 * flag + 0.02 * (age - 50)
    frame = pd.DataFrame({"x": x, "age": age, "site": site, "m": m, "flag": flag, "later": later})
    return frame.assign(
        y=10 + predictor + 0.4 * x * m + 0.3 * later + rng.normal(size=n),
        ill=1 * (rng.random(n) < expit(predictor - 1)),
        visits=rng.poisson(np.exp(predictor / 2)),
        rank=np.digitize(predictor + rng.logistic(size=n), [0, 1.5]),
        time=rng.exponential(np.exp(-predictor)),
        died=1 * (rng.random(n) < 0.7),
        w=rng.uniform(0.5, 3, n),
        years=rng.uniform(1, 2, n),
        arm=np.array(["placebo", "low", "high"])[(x * rng.integers(1, 3, n)).astype(int)],
    )


def analyse(data, mediators="m", outcome="y", **options):
    with warnings.catch_warnings(action="ignore"):
        options = {"exposure": "x", "covariates": "age", **options}
        return medtest.mediate(data, mediators=mediators, outcome=outcome, **options)


def figures(table, column="estimate"):
    return dict(zip(table["effect"], table[column], strict=True))


def mean_outcome(first, second, data, own, mediators, weights=None):
    """Of statsmodels' fits, with the exposure `own` and the mediator of the exposure `mediators`."""
    name, centre = first.model.endog_names, first.predict(data.assign(**mediators))
    if data[name].nunique() == 2:
        law = [(0.0, 1 - centre), (1.0, centre)]
    else:
        grid = np.linspace(-5, 5, 11)
        masses = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
        law = [(centre + z * np.sqrt(first.scale), mass) for z, mass in zip(grid, masses, strict=True)]
    values, masses = (
        np.hstack([np.broadcast_to(own, len(data)) for own in part]) for part in zip(*law, strict=True)
    )
    every = pd.concat([data.assign(**own)] * len(law), ignore_index=True).assign(**{name: values})
    means = (masses * second.predict(every).to_numpy()).reshape(len(law), -1).sum(axis=0)
    return np.average(means, weights=weights)


def by_formula(first, second, data, scale=float, weights=None, low=None, high=None):
    low, high = low or {"x": 0.0}, high or {"x": 1.0}
    neither, exposed, both = (
        scale(mean_outcome(first, second, data, *pair, weights))
        for pair in ((low, low), (high, low), (high, high))
    )
    return {"indirect": both - exposed, "direct": exposed - neither, "total": both - neither}
