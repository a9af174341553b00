"""Mediators in parallel and in series, and the intervals of every effect."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from medtest.models.intervals import product_interval
from tests.medtest.checks.support import mentions, note_of
from tests.medtest.models.support import (
    MODELS,
    NUMBERS,
    assert_same,
    bell_mccaffrey,
    designed,
    fit,
    regressors,
    rows_of,
)


def correlated(mediators, **options):
    data, matrix = designed(mediators=mediators, **options)
    return data, matrix.cumsum(axis=1) * np.logspace(0, 2, mediators)


def extreme(function, centre, root, radius, sign):
    """Of the function over an ellipsoid, by a general optimizer from several starts."""
    ball = {"type": "ineq", "fun": lambda u: radius**2 - u @ u}
    starts = np.random.default_rng(0).normal(size=(4, len(centre)))
    fits = [
        optimize.minimize(lambda u: sign * function(centre + root @ u), u, constraints=ball, tol=1e-12)
        for u in starts
    ]
    return sign * min(found.fun for found in fits)


def test_parallel_mediators_agree_with_statsmodels():
    data, matrix = correlated(3, missing=0.04)
    result, rows = fit(data, matrix, structure="parallel"), ~np.isnan(matrix).any(axis=1)
    data, matrix = rows_of(data, rows), matrix[rows]
    firsts = [sm.OLS(m, regressors(data)).fit() for m in matrix.T]
    second = sm.OLS(data["y"], regressors(data, matrix)).fit()
    a, se_a = np.transpose([(first.params[-1], first.bse[-1]) for first in firsts])
    np.testing.assert_allclose(
        [result.a, result.se_a, result.b, result.se_b], [a, se_a, second.params[-3:], second.bse[-3:]]
    )
    np.testing.assert_allclose([result.direct_lower[0], result.direct_upper[0]], second.conf_int()[-4])
    reduced = sm.OLS(data["y"], regressors(data)).fit()
    np.testing.assert_allclose(result.total, reduced.params[-1])
    np.testing.assert_allclose(result.se_total, reduced.bse[-1], rtol=0.02)
    assert mentions(note_of(result, "incomplete-mediators"), f"{120 - rows.sum()} 120")

    root = np.zeros((6, 6))
    root[:3, :3] = se_a[:, None] * np.linalg.cholesky(np.corrcoef([first.resid for first in firsts]))
    root[3:, 3:] = np.linalg.cholesky(second.cov_params()[-3:, -3:])
    centre, radius = np.r_[a, result.b], stats.t.ppf(0.975, second.df_resid)
    ends = [extreme(lambda t: t[:3] @ t[3:], centre, root, radius, sign) for sign in (1, -1)]
    expected = [a @ result.b, np.linalg.norm(np.r_[result.b, a] @ root), *ends]
    np.testing.assert_allclose(result.combined, expected, rtol=1e-5)


@pytest.mark.parametrize("robust", [False, True])
def test_serial_mediators_agree_with_three_regressions(robust):
    data, matrix = correlated(2)
    result = fit(data, matrix, structure="serial", names=["sleep", "mood"], robust=robust, confidence=0.9)
    responses = [*matrix.T, data["y"]]
    one, two, three = (
        sm.OLS(responses[k], regressors(data, *responses[:k])).fit(cov_type="HC3" if robust else "nonrobust")
        for k in range(3)
    )
    assert list(result.names) == ["sleep", "mood", "sleep -> mood"]

    def degrees(model, k=-1):
        return bell_mccaffrey(model.model.exog, target=k) if robust else model.df_resid

    links = {
        "a": (result.zx, result.df[0], [(one, -1), (two, -2), (one, -1)]),
        "b": (result.zy, result.df[1], [(three, -2), (three, -1), (three, -1)]),
        "link": (result.z_link, result.df_link, [None, None, (two, -1)]),
    }
    for name, (z, df, sources) in links.items():
        for row, source in enumerate(sources):
            found = [getattr(result, name)[row], getattr(result, f"se_{name}")[row], z[row], df[row]]
            model, k = source or (None, 0)
            expected = (
                [model.params[k], model.bse[k], model.tvalues[k], degrees(model, k)] if model else np.nan
            )
            np.testing.assert_allclose(found, expected)
    chain = np.array(
        [[model.params[-1], model.bse[-1] * stats.t.ppf(0.95, degrees(model))] for model in (one, two, three)]
    )
    root = np.diag(chain[:, 1])
    if robust:
        moves = [np.linalg.pinv(m.model.exog)[-1] * m.get_influence().resid_press for m in (one, two, three)]
        products = np.inner(moves, moves)
        root = root @ np.linalg.cholesky(products / np.sqrt(np.outer(*[np.diag(products)] * 2)))
    ends = [extreme(np.prod, chain[:, 0], root, 1, sign) for sign in (1, -1)]
    found = [result.indirect[2], result.indirect_lower[2], result.indirect_upper[2]]
    np.testing.assert_allclose(found, [chain[:, 0].prod(), *ends], rtol=5e-4)
    np.testing.assert_allclose(result.total, sm.OLS(data["y"], regressors(data)).fit().params[-1])
    np.testing.assert_allclose(
        result.combined,
        fit(data, matrix, structure="parallel", robust=robust, confidence=0.9).combined,
        atol=0.01,
    )
    assert list(result.to_dict())[-7:-3] == ["link", "se_link", "z_link", "df_link"]


@pytest.mark.parametrize(
    "options",
    [
        *MODELS.values(),
        {"cluster": "school", "weights": "w"},
        {"cluster": "school"} | MODELS["cox"],
        {"outcome": "ill", "case_control": True},
        {"outcome": "ill", "prevalence": 0.1, "mediator_covariates": ["dose"]},
    ],
    ids=str,
)
def test_one_mediator_in_parallel_is_the_separate_fit(options):
    data, matrix = designed(mediators=1)
    together, alone = (fit(data, matrix, structure=name, **options) for name in ("parallel", "separate"))
    assert_same(together, alone, NUMBERS, rtol=1e-5)
    for name in ("se_direct", "se_total", "df_total", "correlation"):
        np.testing.assert_allclose(getattr(together, name), getattr(alone, name), rtol=1e-5, err_msg=name)
    if np.isnan(alone.correlation[0]):
        expected = product_interval(
            [alone.a, alone.b], [alone.se_a, alone.se_b], [np.min(alone.df)] * 2, 0.95
        )
        np.testing.assert_allclose(together.combined[2:], np.ravel(expected), rtol=1e-5)


def test_separation_fails_every_mediator_of_a_shared_model():
    data, matrix = designed()
    matrix[:, 1] = data["ill"] + data["dose"] / 100
    result = fit(data, matrix, outcome="ill", structure="serial")
    assert [text.split(":")[0] for text in result.reason] == ["separation"] * 3
    assert np.isnan([*result.combined, *result.indirect_lower]).all()
    assert "nan" not in str(result)


def test_intervals_and_rho_zero_of_a_linear_fit():
    data, matrix = designed(mediators=1)
    result, m = fit(data, matrix, confidence=0.8), matrix[:, 0]
    second = sm.OLS(data["y"], regressors(data, m)).fit()
    first, reduced = (sm.OLS(values, regressors(data)).fit() for values in (m, data["y"]))
    np.testing.assert_allclose(np.r_[result.direct_lower, result.direct_upper], second.conf_int(0.2)[-2])
    np.testing.assert_allclose(
        np.r_[result.total_lower, result.total_upper], reduced.conf_int(0.2)[-1], atol=0.003
    )
    margins = [model.bse[-1] * stats.t.ppf(0.9, model.df_resid) for model in (first, second)]
    ends = [extreme(np.prod, np.r_[result.a, result.b], np.diag(margins), 1, sign) for sign in (1, -1)]
    np.testing.assert_allclose(np.r_[result.indirect_lower, result.indirect_upper], ends, rtol=1e-5)
    np.testing.assert_allclose(result.rho_zero, np.corrcoef(first.resid, reduced.resid)[0, 1])
    np.testing.assert_allclose(result.rho_zero, result.zy / np.sqrt(result.zy**2 + result.df[1]))
    assert result.confidence == 0.8 and "80%" in str(result)


def test_the_direct_effect_with_an_interaction_has_the_delta_methods_error():
    data, matrix = designed(mediators=1)
    x, m = data["x"], matrix[:, 0]
    result = fit(data, matrix, covariates=[], interaction=True)
    first, second = (
        sm.OLS(m, sm.add_constant(x)).fit(),
        sm.OLS(data["y"], np.c_[np.ones(120), x, m, x * m]).fit(),
    )
    gradient = np.array([0, 1, 0, first.params[0]])
    variance = gradient @ second.cov_params() @ gradient + (second.params[3] * first.bse[0]) ** 2
    np.testing.assert_allclose(result.se_direct, np.sqrt(variance))


def test_the_interval_allows_for_the_correlation_of_the_two_paths():
    data, matrix = designed(mediators=4)
    matrix[:, 3] = 1
    result = fit(data, matrix, cluster="school")
    for row, rho in enumerate(result.correlation[:3]):
        margins = np.array([result.se_a[row], result.se_b[row]]) * stats.t.ppf(
            0.975, np.array(result.df)[:, row]
        )
        root = margins[:, None] * np.linalg.cholesky([[1, rho], [rho, 1]])
        ends = [extreme(np.prod, np.array([result.a[row], result.b[row]]), root, 1, sign) for sign in (1, -1)]
        np.testing.assert_allclose([result.indirect_lower[row], result.indirect_upper[row]], ends, rtol=1e-5)
    assert np.isnan(result.indirect_lower[3])


def test_a_correlated_interval_excludes_0_exactly_when_both_paths_are_significant():
    data, matrix = designed(mediators=300)
    result = fit(data, matrix + 0.1 * data["y"][:, None], weights="w")
    both = (abs(np.array([result.zx, result.zy])) > stats.t.ppf(0.975, result.df)).all(axis=0)
    assert 0.1 < both.mean() < 0.9
    np.testing.assert_array_equal(result.indirect_lower * result.indirect_upper > 0, both)
