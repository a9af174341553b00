"""Clusters, weights, case-control samples, imputations and one-sided covariates, checked independently."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from medtest import fit_paths
from tests.medtest.checks.support import kinds, mentions, note_of
from tests.medtest.models.support import (
    COVARIATES,
    MODELS,
    assert_same,
    bell_mccaffrey,
    designed,
    fit,
    regressors,
    rows_of,
)


def jackknife(estimate, clusters):
    """The covariance from literally leaving out each cluster."""
    moves = np.array([estimate(clusters != code) for code in np.unique(clusters)]) - estimate(
        clusters == clusters
    )
    return moves.T @ moves * (1 - 1 / len(moves))


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("size", ["unequal", "pairs"])
@pytest.mark.parametrize(("mediators", "missing"), [(1, 0), (12, 0), (12, 0.1)])
def test_cluster_errors_are_those_of_leaving_out_each_cluster(mediators, missing, size, weights):
    data, matrix = designed(mediators=mediators, missing=missing)
    if size == "pairs":
        data["school"] = np.arange(120) // 2
    result = fit(data, matrix, cluster="school", weights=weights)
    present = ~np.isnan(matrix[:, 0])
    data, m = rows_of(data, present), matrix[present, 0]
    roots = np.sqrt(data["w"] if weights else np.ones(len(m)))
    design, y = regressors(data, m) * roots[:, None], data["y"] * roots

    def estimate(rows):
        theta = np.linalg.lstsq(design[rows], y[rows])[0]
        return np.r_[np.linalg.lstsq(design[rows, :-1], design[rows, -1])[0][-1], theta[-1], theta[-2]]

    covariance, gradient = jackknife(estimate, data["school"]), np.array([result.b[0], result.a[0], 1])
    expected = np.sqrt([*np.diag(covariance), gradient @ covariance @ gradient])
    found = [result.se_a[0], result.se_b[0], result.se_direct[0], result.se_total[0]]
    np.testing.assert_allclose(found, expected, rtol=1e-7)
    np.testing.assert_allclose(result.correlation[0], covariance[0, 1] / expected[0] / expected[1], rtol=1e-7)
    if mediators > 1:
        alone = fit(data, m[:, None], cluster="school", weights=weights)
        np.testing.assert_allclose(
            [result.df[1][0], result.df_direct[0]], [alone.df[1][0], alone.df_direct[0]]
        )


@pytest.mark.parametrize("model", list(MODELS)[1:])
def test_one_step_is_close_to_refitting_without_each_cluster(model):
    data, matrix = designed(n=300, mediators=1)
    data["school"] = np.arange(300) % 10
    options = {"covariates": ["age"]} | MODELS[model]
    refitted = jackknife(lambda rows: fit(rows_of(data, rows), matrix[rows], **options).b, data["school"])
    np.testing.assert_allclose(
        fit(data, matrix, cluster="school", **options).se_b, refitted[0] ** 0.5, rtol=0.04
    )


@pytest.mark.parametrize(("exposed", "df", "noted"), [(8, 15, False), (3, 3.06, True)])
def test_the_degrees_of_freedom_count_the_clusters_that_inform_a_path(exposed, df, noted):
    data, matrix = designed(n=160)
    data |= {"school": np.arange(160) // 10, "x": np.arange(160) // 10 < exposed}
    result = fit(data, matrix, covariates=[], cluster="school")
    assert result.df[0].tolist() == [df, df]
    assert ("few-clusters" in result.notes.codes) == noted


@pytest.mark.parametrize("mediators", [2, 12])
def test_one_exposed_cluster_gives_no_error_and_cluster_intercepts_do(mediators):
    data, matrix = designed(mediators=mediators)
    alone = fit(data | {"x": data["school"] == 9}, matrix, cluster="school")
    assert all(text.startswith("too few clusters") for text in alone.reason)
    within = fit(data, matrix, covariates=["school"], categorical=["school"], cluster="school")
    centred = [
        v - (np.bincount(data["school"], v) / np.bincount(data["school"]))[data["school"]]
        for v in (data["x"], matrix[:, 0])
    ]
    expected = jackknife(
        lambda rows: np.linalg.lstsq(centred[0][rows, None], centred[1][rows])[0], data["school"]
    )
    np.testing.assert_allclose(within.se_a[0], expected[0, 0] ** 0.5, rtol=1e-4)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_weights_agree_with_statsmodels(missing):
    data, matrix = designed(missing=missing)
    result, present = fit(data, matrix, weights="w"), ~np.isnan(matrix[:, 0])
    data, m = rows_of(data, present), matrix[present, 0]
    first = sm.WLS(m, regressors(data), data["w"]).fit(cov_type="HC3")
    second = sm.WLS(data["y"], regressors(data, m), data["w"]).fit(cov_type="HC3")
    found = [result.zx[0], result.zy[0], result.se_direct[0]]
    np.testing.assert_allclose(found, [first.tvalues[-1], second.tvalues[-1], second.bse[-2]])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(-9, 9), st.sampled_from(["linear", "logistic", "poisson", "cox"]))
def test_row_order_cluster_labels_and_the_unit_of_the_weights_do_not_matter(seed, power, model):
    data, matrix = designed(seed, missing=0.05)
    order = np.random.default_rng(seed).permutation(120)
    other = data | {
        "w": data["w"] * 10**power,
        "school": np.array([f"s{13 - code}" for code in data["school"]]),
    }
    options = {"cluster": "school", "weights": "w"} | MODELS[model]
    assert_same(fit(rows_of(other, order), matrix[order], **options), fit(data, matrix, **options), rtol=1e-6)


def test_rows_without_a_weight_or_a_cluster_are_left_out_and_counted():
    data, matrix = designed()
    data["w"][:3], data["school"] = (0, 0, np.nan), np.r_[data["school"][:-1], np.nan]
    options = {"cluster": "school", "weights": "w"}
    result = fit(data, matrix, **options)
    assert_same(result, fit(rows_of(data, slice(3, -1)), matrix[3:-1], **options))
    assert mentions(note_of(result, "incomplete-rows"), "2 120")
    assert mentions(note_of(result, "zero-weights"), "2")


@pytest.mark.parametrize("prevalence", [None, 0.1])
def test_case_control_samples(prevalence):
    data, matrix = designed(missing=0.1)
    result = fit(data, matrix, outcome="ill", case_control=True, prevalence=prevalence)
    assert_same(result, fit(data, matrix, outcome="ill"), ["n", "b", "se_b", "direct"])
    cases = data["ill"] == 1
    rows = ~np.isnan(matrix[:, 0]) & (~cases if prevalence is None else True)
    weights = np.where(cases, 0.1 / cases.sum(), 0.9 / (~cases).sum())
    model = sm.WLS(matrix[rows, 0], regressors(rows_of(data, rows)), weights[rows])
    first = model.fit(cov_type="HC3" if prevalence else "nonrobust")
    df = bell_mccaffrey(model.exog, weights[rows]) if prevalence else first.df_resid
    df = min(df, round(weights[rows].sum() ** 2 / (weights[rows] ** 2).sum() - 1, 1))
    np.testing.assert_allclose(
        [result.a[0], result.zx[0], result.df[0][0]], [first.params[-1], first.tvalues[-1], df]
    )


def test_covariates_for_one_model():
    data, matrix = designed(mediators=1)
    result = fit(data, matrix, covariates=[], mediator_covariates=COVARIATES, outcome_covariates="dose")
    assert_same(result, fit(data, matrix), ["a", "se_a", "df_x"])
    assert_same(result, fit(data, matrix, covariates=["dose"]), ["b", "se_b", "df_y", "direct"])
    assert mentions(note_of(result, "mediator-covariates"), "'age' 'site' 'smoker'")
    assert result.outcome_covariates == ("dose",) and mentions(str(result), "dose")
    harmless = fit(data, matrix, outcome_covariates=["dose"])
    assert "mediator-covariates" not in harmless.notes.codes
    assert np.isnan(harmless.correlation[0]) != np.isnan(result.correlation[0])


def stacked(copies=4, first=1):
    data, matrix = designed()
    rng, lost = np.random.default_rng(5), np.arange(120) % 4 == 0
    parts = [np.where(lost[:, None], rng.normal(2, size=matrix.shape), matrix) for _ in range(copies)]
    long = {name: np.tile(values, copies) for name, values in data.items()}
    return data, parts, long | {"copy": np.repeat(np.arange(copies) + first, 120)}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cluster": "school"},
        MODELS["cox"],
        {"structure": "parallel"},
        {"structure": "serial", "weights": "w"},
    ],
    ids=str,
)
def test_imputations_are_pooled_by_rubins_rules(options):
    data, parts, long = stacked()
    order = np.random.default_rng(0).permutation(480)
    result = fit(rows_of(long, order), np.vstack(parts)[order], imputation="copy", **options)
    fits = [fit(data, part, **options) for part in parts]
    assert set(result.n) == {120}
    for name, df in [("a", lambda f: f.df[0]), ("b", lambda f: f.df[1]), ("direct", lambda f: f.df_direct)]:
        values = np.array([getattr(f, name) for f in fits])
        between = 1.25 * values.var(axis=0, ddof=1)
        whole = np.mean([getattr(f, f"se_{name}") ** 2 for f in fits], axis=0) + between
        complete, old = np.minimum(np.mean([df(f) for f in fits], axis=0), 1e15), 3 * (whole / between) ** 2
        observed = (complete + 1) / (complete + 3) * complete * (1 - between / whole)
        expected = [values.mean(axis=0), np.sqrt(whole), old * observed / (old + observed)]
        np.testing.assert_allclose(
            [getattr(result, name), getattr(result, f"se_{name}"), df(result)], expected, rtol=1e-6
        )
    if result.combined:
        assert (
            result.combined.lower < result.combined.indirect == result.indirect.sum() < result.combined.upper
        )
        assert result.combined.se > np.mean([f.combined.se for f in fits])


def test_the_data_before_imputation_are_left_out_but_a_copy_numbered_0_is_not():
    _, parts, long = stacked(first=0)
    assert mentions(note_of(fit(long, np.vstack(parts), imputation="copy"), "imputations-pooled"), "4")
    parts[0][::4] = np.nan
    result = fit(long, np.vstack(parts), imputation="copy")
    assert_same(result, fit(rows_of(long, slice(120, None)), np.vstack(parts[1:]), imputation="copy"))
    assert mentions(note_of(result, "unimputed-rows"), "copy 0")


def test_a_mediator_that_fails_in_one_imputation_fails():
    _, parts, long = stacked()
    parts[2][:, 0] = 1
    assert kinds(fit(long, np.vstack(parts), imputation="copy").reason) == ["constant", ""]


def test_the_estimated_correlation_is_that_seen_over_many_studies():
    rng = np.random.default_rng(3)
    x, e, noise = np.arange(400) % 2, *rng.normal(size=(2, 4000, 400))
    y = (x - 0.5) * (e**2 - 1) + 0.5 * noise
    centred = [
        v - np.where(x, v[:, 1::2].mean(axis=1)[:, None], v[:, ::2].mean(axis=1)[:, None]) for v in (e, y)
    ]
    seen = np.corrcoef(e @ (x - 0.5), np.vecdot(*centred) / np.vecdot(centred[0], centred[0]))[0, 1]
    data = {"x": np.tile(x, 50), "y": y[:50].ravel()}
    result = fit(data, e[:50].reshape(-1, 1), covariates=[], robust=True)
    assert result.correlation[0] == pytest.approx(seen, abs=0.04)
    assert seen > 0.4
    assert result.dependent[0]


@pytest.mark.parametrize("options", [{"robust": True}, {"cluster": "school"}, {"weights": "w"}], ids=str)
def test_independent_statistics_are_seldom_called_dependent(options):
    assert fit(*designed(mediators=1000), **options).dependent.mean() < 0.025


@pytest.mark.parametrize(
    ("name", "outcome", "options", "expected"),
    [
        ("designs/case_control", "case", {"case_control": True}, [1.054, 6.572]),
        ("designs/weighted", "y", {"weights": "w"}, [0.225, 8.378]),
        ("designs/survival", "months", {"event": "died"}, [8.939, 0.601]),
        ("designs/bystander", "y", {"structure": "parallel", "mediators": ["m", "other"]}, [5.426, -0.245]),
        ("designs/ordinal", "rating", {"outcome_order": ["poor", "fair", "good", "great"]}, [6.4, -1.02]),
        ("files/imputations", "y", {"imputation": ".imp"}, [2.887, 1.347]),
    ],
)
def test_reference_values(shared_data, name, outcome, options, expected):
    data = pl.read_csv(shared_data.parent / "cases" / f"{name}.csv")
    result = fit_paths(data, **{"exposure": "x", "mediators": ["m"], "outcome": outcome} | options)
    np.testing.assert_allclose([result.zx[0], result.zy[0]], expected, atol=6e-4)
