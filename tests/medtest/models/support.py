"""A simulated study, and the same models fitted one at a time by statsmodels on the raw columns."""

import numpy as np
from scipy.special import expit
from statsmodels.discrete.discrete_model import Logit
from statsmodels.regression.linear_model import OLS

from lookup import fit_paths

COVARIATES = ["age", "site", "smoker"]
NUMBERS = ["a", "se_a", "zx", "df_x", "b", "se_b", "zy", "df_y", "indirect", "direct", "total"]
STATISTICS = ["n", "zx", "zy", "df_x", "df_y", "proportion_mediated", "total_near_zero"]


def study(seed=0, n=120, mediators=4, missing=0.0, binary=False):
    """(data, matrix of mediators). The errors are heteroscedastic and there is an interaction."""
    rng = np.random.default_rng(seed)
    data = {
        "x": rng.integers(0, 2, n).astype(float),
        "dose": rng.gamma(4, 1, n),
        "arm": rng.choice(["high", "low", "placebo"], n),
        "age": rng.normal(50, 10, n),
        "site": rng.choice(["east", "north", "west"], n),
        "smoker": rng.random(n) < 0.4,
    }
    signal = 0.6 * data["x"] + 0.1 * data["dose"] + 0.02 * data["age"]
    matrix = signal[:, None] + rng.normal(size=(n, mediators)) * (1 + 0.5 * data["x"][:, None])
    y = 0.3 * data["x"] + (0.3 + 0.2 * data["x"]) * matrix[:, 0] + 0.4 * data["smoker"]
    y += rng.logistic(size=n) - y.mean()
    data["y"] = (y > 0).astype(float) if binary else y
    matrix[rng.random(matrix.shape) < missing] = np.nan
    return data, matrix


def fit(data, mediators, **options):
    defaults = {"exposure": "x", "outcome": "y", "covariates": COVARIATES}
    return fit_paths(data, mediators=mediators, **defaults | options)


def assert_same(first, second, columns=NUMBERS, rtol=1e-9):
    first, second = first.to_dict(), second.to_dict()
    assert list(first["reason"]) == list(second["reason"])
    for name in columns:
        np.testing.assert_allclose(first[name], second[name], rtol=rtol, err_msg=name)


def _coded(values, levels):
    values = np.asarray(values)
    if values.dtype.kind != "U":
        return values.astype(float).reshape(-1, 1)
    return np.equal.outer(values.reshape(-1), np.unique(levels)[1:]).astype(float)


def _model(response, design, logistic, robust):
    if not logistic:
        result = OLS(response, design).fit(cov_type="HC3" if robust else "nonrobust")
        return result.params, result.cov_params(), result.df_resid, result.scale
    result = Logit(response, design).fit(disp=False, tol=1e-12)
    covariance = result.cov_params()
    if robust:  # statsmodels applies no leverage correction to a logistic fit
        p = result.predict()
        leverage = p * (1 - p) * np.einsum("ij,jk,ik->i", design, covariance, design)
        scores = design * ((response - p) / (1 - leverage))[:, None]
        covariance = covariance @ scores.T @ scores @ covariance
    return result.params, covariance, np.inf, 1.0


def by_statsmodels(
    data, mediator, exposure="x", contrast=(1, 0), covariates=COVARIATES, interaction=False, robust=False
):
    """One mediator's row, with the effects taken from predictions at the counterfactual values."""
    logistic = np.unique(data["y"]).size == 2
    rows = ~np.isnan(mediator)
    m, y, raw = mediator[rows], data["y"][rows], data[exposure][rows]
    base = np.column_stack([np.ones(m.size), *(_coded(data[c][rows], data[c][rows]) for c in covariates)])
    x = _coded(raw, raw)
    high, low = (_coded(level, raw)[0] for level in contrast)
    centre = base.mean(axis=0)

    def outcome_row(level, value):
        return np.r_[centre, level, value, value * level if interaction else []]

    beta, cov_beta, df_x, spread = _model(m, np.c_[base, x], False, robust)
    design = np.c_[base, x, m, x * m[:, None]] if interaction else np.c_[base, x, m]
    theta, cov_theta, df_y, _ = _model(y, design, logistic, robust)

    def mean_outcome(level, mediator_level, beta=beta, theta=theta):
        value = outcome_row(level, np.r_[centre, mediator_level] @ beta) @ theta
        slope = (outcome_row(level, 1) - outcome_row(level, 0)) @ theta
        return value + (spread * slope**2 / 2 if logistic else 0)  # the log of a lognormal mean

    def total(**coefficients):
        return mean_outcome(high, high, **coefficients) - mean_outcome(low, low, **coefficients)

    # The total is quadratic in the coefficients, so central differences are exact.
    by_beta = np.array([total(beta=beta + e) - total(beta=beta - e) for e in np.eye(beta.size)]) / 2
    by_theta = np.array([total(theta=theta + e) - total(theta=theta - e) for e in np.eye(theta.size)]) / 2
    to_a = np.r_[0 * centre, high - low]
    to_b = outcome_row(high, 1) - outcome_row(high, 0)
    a, se_a = to_a @ beta, np.sqrt(to_a @ cov_beta @ to_a)
    b, se_b = to_b @ theta, np.sqrt(to_b @ cov_theta @ to_b)
    if robust:
        chance = expit(design @ theta)
        df_x = bell_mccaffrey(np.c_[base, x], target=to_a)
        df_y = bell_mccaffrey(design, chance * (1 - chance) if logistic else 1.0, to_b)
    return {
        "n": m.size,
        "a": a,
        "se_a": se_a,
        "zx": a / se_a,
        "df_x": df_x,
        "b": b,
        "se_b": se_b,
        "zy": b / se_b,
        "df_y": df_y,
        "indirect": mean_outcome(high, high) - mean_outcome(high, low),
        "direct": mean_outcome(high, low) - mean_outcome(low, low),
        "total": total(),
        "z_total": total() / np.sqrt(by_beta @ cov_beta @ by_beta + by_theta @ cov_theta @ by_theta),
    }


def assert_agrees(result, data, matrix, rtol=1e-8, **model):
    columns = result.to_dict()
    for index, mediator in enumerate(matrix.T):
        expected = by_statsmodels(data, mediator, **model)
        assert result.reason[index] == ""
        for name in ["n", *NUMBERS]:
            np.testing.assert_allclose(columns[name][index], expected[name], rtol=rtol, err_msg=name)


def designed(seed=0, n=120, mediators=2, missing=0.0):
    """A study with a column for every design, and an outcome of every kind."""
    data, matrix = study(seed, n, mediators, missing)
    rng, score = np.random.default_rng([seed, 1]), data["y"] / 2
    return data | {
        "ill": (score + rng.logistic(size=n) > 0).astype(float),
        "visits": rng.poisson(np.exp(0.5 + score / 2) * rng.gamma(2, 0.5, n)).astype(float),
        "grade": np.digitize(score + rng.logistic(size=n), [-1, 0, 1.5]).astype(float),
        "months": rng.exponential(np.exp(-score / 2)).round(1),
        "died": (rng.random(n) < 0.7).astype(float),
        "school": rng.choice(14, n, p=np.arange(3, 17) / 133),
        "w": rng.integers(1, 5, n).astype(float),
    }, matrix


MODELS = {
    "linear": {},
    "logistic": {"outcome": "ill"},
    "poisson": {"outcome": "visits", "outcome_model": "poisson"},
    "negative-binomial": {"outcome": "visits", "outcome_model": "negative-binomial"},
    "ordinal": {"outcome": "grade", "outcome_model": "ordinal"},
    "cox": {"outcome": "months", "event": "died"},
}


def rows_of(data, rows):
    return {name: values[rows] for name, values in data.items()}


def regressors(data, *more):
    """The intercept and the covariates, the exposure, and any more columns."""
    coded = [_coded(data[name], data[name]) for name in COVARIATES]
    return np.column_stack([np.ones(len(data["x"])), *coded, data["x"], *more])


def bell_mccaffrey(design, weights=1.0, target=-1):
    """The degrees of freedom of the HC3 error of a coefficient, or of a combination, from dense matrices."""
    design = design * np.sqrt(weights).reshape(-1, 1)
    inverse = np.linalg.pinv(design)
    residual = np.eye(len(design)) - design @ inverse
    loading = target @ inverse if np.ndim(target) else inverse[target]
    form = residual * (loading / residual.diagonal()) ** 2 @ residual
    return round(np.trace(form) ** 2 / (form**2).sum(), 2)
