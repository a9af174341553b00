"""Counts, ranks and survival times against statsmodels and lifelines."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_hess

from tests.medtest.checks.support import kinds, mentions, naming, note_of
from tests.medtest.models.support import MODELS, assert_same, designed, fit, regressors, rows_of

NEW = ["poisson", "negative-binomial", "ordinal", "cox"]


def by_statsmodels(model, data, design):
    """The coefficients of the design after its intercept, and their covariance."""
    y, width = data[MODELS[model]["outcome"]], design.shape[1] - 1
    if model == "poisson":
        result = sm.Poisson(y, design).fit(disp=False, tol=1e-12)
        mean, bread = result.predict(), result.cov_params()
        scores = design * ((y - mean) / (1 - mean * np.einsum("ij,jk,ik->i", design, bread, design)))[:, None]
        return result.params[1:], (bread @ scores.T @ scores @ bread)[1:, 1:]
    if model == "negative-binomial":
        result = sm.NegativeBinomial(y, design).fit(disp=False, maxiter=500, gtol=1e-8, skip_hessian=True)
        return result.params[1:-1], np.linalg.inv(-result.model.hessian(result.params))[1:-1, 1:-1]
    if model == "ordinal":
        result = OrderedModel(y, design[:, 1:], distr="logit").fit(disp=False, method="bfgs", gtol=1e-7)
        curvature = approx_hess(
            result.params, result.model.loglike, epsilon=1e-3
        )  # its own step is too short
        return result.params[:width], np.linalg.inv(-curvature)[:width, :width]
    result = sm.PHReg(y, design[:, 1:], status=data["died"], ties="efron").fit()
    return result.params[:width], result.cov_params()[:width, :width]


@pytest.mark.parametrize("interaction", [False, True])
@pytest.mark.parametrize("model", NEW)
def test_estimates_and_errors_agree_with_statsmodels(model, interaction):
    data, matrix = designed()
    data["age"] = (data["age"] - 50) / 10
    matrix[::9, 1] = np.nan
    result = fit(data, matrix, interaction=interaction, **MODELS[model])
    assert result.outcome_model == model
    rtol = 1e-6 if model in ("poisson", "cox") else 1e-5
    for row in [1] if interaction else [0, 1]:
        present = ~np.isnan(matrix[:, row])
        part, m = rows_of(data, present), matrix[present, row]
        design = regressors(part, (part["x"] - 1) * m, m) if interaction else regressors(part, m)
        params, covariance = by_statsmodels(model, part, design)
        errors = np.sqrt(np.diag(covariance))
        np.testing.assert_allclose([result.b[row], result.se_b[row]], [params[-1], errors[-1]], rtol=rtol)
        if not interaction:
            np.testing.assert_allclose(result.direct[row], params[-2], rtol=rtol)
            np.testing.assert_allclose(result.se_direct[row], errors[-2], rtol=rtol)


def test_the_poisson_effects_are_ratios_of_counterfactual_means():
    data, matrix = designed(mediators=1)
    x, m = data["x"], matrix[:, 0]
    result = fit(data, matrix, covariates=[], interaction=True, **MODELS["poisson"])
    first = sm.OLS(m, sm.add_constant(x)).fit()
    theta = sm.Poisson(data["visits"], np.c_[np.ones(120), x, m, x * m]).fit(disp=False).params
    nodes, masses = np.polynomial.hermite_e.hermegauss(30)

    def mean(level, mediator_level):
        values = first.params @ [1, mediator_level] + np.sqrt(first.scale) * nodes
        return masses @ np.exp(theta[1] * level + (theta[2] + theta[3] * level) * values)

    expected = np.log([mean(1, 1) / mean(1, 0), mean(1, 0) / mean(0, 0)])
    np.testing.assert_allclose([result.indirect[0], result.direct[0]], expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["linear", "logistic", "poisson", "negative-binomial", "ordinal"])
def test_whole_weights_give_the_estimates_of_repeated_rows(model):
    data, matrix = designed(missing=0.05, mediators=1)
    rows = np.repeat(np.arange(120), data["w"].astype(int))
    weighted = fit(data, matrix, weights="w", **MODELS[model])
    assert_same(weighted, fit(rows_of(data, rows), matrix[rows], **MODELS[model]), ["a", "b", "direct"], 1e-6)


def test_a_weighted_cox_model_agrees_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    data, matrix = designed(n=400, mediators=1)
    frame = pd.DataFrame(
        {name: data[name] for name in ("x", "age", "months", "died", "w")} | {"m": matrix[:, 0]}
    )
    result = fit(frame, ["m"], covariates=["age"], weights="w", **MODELS["cox"])
    tied = lifelines.CoxPHFitter().fit(frame, "months", "died", weights_col="w")
    np.testing.assert_allclose([result.b[0], result.direct[0]], tied.params_[["m", "x"]], rtol=1e-4)
    frame["months"] += np.arange(400) * 1e-6  # its sandwich ignores ties
    result = fit(frame, ["m"], covariates=["age"], weights="w", **MODELS["cox"])
    plain = lifelines.CoxPHFitter().fit(frame, "months", "died", weights_col="w", robust=True)
    assert 1 < result.se_b[0] / plain.standard_errors_["m"] < 1.06


@pytest.mark.parametrize("model", MODELS)
def test_missing_cells_and_a_lost_level_give_the_fit_of_the_complete_cases(model):
    data, matrix = designed(n=200)
    present = (data["site"] != "east") & (data["school"] != 3)
    matrix[~present, 0] = np.nan
    options = {"cluster": "school", "weights": "w", "interaction": True} | MODELS[model]
    whole, part = (
        fit(data, matrix[:, :1], **options),
        fit(rows_of(data, present), matrix[present, :1], **options),
    )
    assert_same(whole, part, rtol=2e-5)
    np.testing.assert_allclose(
        [whole.se_total, whole.correlation], [part.se_total, part.correlation], rtol=1e-4
    )


@pytest.mark.parametrize("model", NEW)
def test_separation_and_other_faults_stop_no_other_mediator(model):
    data, matrix = designed()
    y = data[MODELS[model]["outcome"]]
    hopeless = (data["died"] if model == "cox" else y) == 0
    mediators = {"separated": hopeless * 1.0, "constant": np.ones(120), "lost": np.full(120, np.nan)}
    result = fit(data, mediators | {"good": matrix[:, 0]}, cluster="school", **MODELS[model])
    assert [text.split(":")[0] for text in result.reason] == ["separation", "constant", "all missing", ""]
    np.testing.assert_allclose(
        result.zy[3], fit(data, matrix, cluster="school", **MODELS[model]).zy[0], rtol=1e-5
    )


@pytest.mark.parametrize("model", NEW)
def test_a_site_without_events_is_no_failure(model):
    data, matrix = designed(mediators=1)
    east = data["site"] == "east"
    data["died" if model == "cox" else MODELS[model]["outcome"]][east] = 0
    result, rest = (
        fit(data, matrix, **MODELS[model]),
        fit(rows_of(data, ~east), matrix[~east], **MODELS[model]),
    )
    np.testing.assert_allclose(result.zy, rest.zy, rtol=1e-3)
    assert "covariates-separate" in result.notes.codes


def test_a_mediator_seen_only_in_the_censored():
    data, matrix = designed()
    matrix[data["died"] == 1, 0] = np.nan
    assert kinds(fit(data, matrix, **MODELS["cox"]).reason) == ["outcome does not vary", ""]


def test_counts_without_overdispersion_get_the_poisson_likelihood():
    data, matrix = designed(mediators=1)
    data["visits"] = np.random.default_rng(0).binomial(4, 0.5, 120)
    result = fit(data, matrix, **MODELS["negative-binomial"])
    expected = sm.Poisson(data["visits"], regressors(data, matrix)).fit(disp=False)
    np.testing.assert_allclose(result.zy, expected.tvalues[-1], rtol=1e-5)


def test_very_large_counts():
    data, matrix = designed(mediators=1)
    data["visits"] = (data["visits"] + 1) * 100_000
    for model in ("poisson", "negative-binomial"):
        result = fit(data, matrix, **MODELS[model])
        smaller = fit(data | {"visits": data["visits"] / 100}, matrix, **MODELS[model])
        np.testing.assert_allclose(result.zy, smaller.zy, rtol=2e-3)


WORDS = np.array(["poor", "fair", "good", "great"])


@pytest.mark.parametrize(
    ("make", "order"),
    [
        (lambda codes: WORDS[codes], ["awful", *WORDS]),
        (lambda codes: pd.Categorical(WORDS[codes], categories=WORDS, ordered=True), None),
        (lambda codes: pl.Series(WORDS[codes], dtype=pl.Enum(WORDS)), None),
        (lambda codes: np.array(["1", "2", "9", "10"])[codes], None),
        (lambda codes: 3 - codes, [3, 2, 1, 0]),
    ],
)
def test_the_order_of_ranked_levels(make, order):
    data, matrix = designed(mediators=1)
    ranked = data | {"grade": make(data["grade"].astype(int))}
    assert_same(
        fit(ranked, matrix, outcome_order=order, **MODELS["ordinal"]), fit(data, matrix, **MODELS["ordinal"])
    )


@pytest.mark.parametrize(
    "kind", [np.asarray, pd.Categorical, lambda words: pl.Series(words, dtype=pl.Categorical)]
)
def test_the_alphabet_is_never_taken_for_an_order(kind):
    data, matrix = designed()
    data["grade"] = kind(WORDS[data["grade"].astype(int)])
    with pytest.raises(ValueError, match=naming("'grade' outcome_order=")):
        fit(data, matrix, **MODELS["ordinal"])
    with pytest.raises(ValueError, match=naming("outcome_order 'great'")):
        fit(data, matrix, outcome="grade", outcome_order=WORDS[:3])


@pytest.mark.parametrize(
    ("censored", "event", "reference"),
    [
        (1, 2, None),
        (False, True, None),
        ("No", "Yes", None),
        ("alive", "dead", None),
        ("well", "ill", "well"),
        (1, 0, 1),
    ],
)
def test_codings_of_the_event(censored, event, reference):
    data, matrix = designed()
    coded = data | {"died": np.where(data["died"], event, censored)}
    result = fit(coded, matrix, reference=reference and {"died": reference}, **MODELS["cox"])
    assert_same(result, fit(data, matrix, **MODELS["cox"]))
    assert mentions(note_of(result, "outcome-coding"), f"died {event!r}")


@pytest.mark.parametrize("model", MODELS)
def test_the_scale_is_stated_and_meaningless_figures_are_left_out(model):
    result = fit(*designed(mediators=1), **MODELS[model])
    assert result.scale.startswith("log") == ("effect-scale" in result.notes.codes) == (model != "linear")
    assert result.scale in " ".join(str(result).split())
    assert np.isnan(result.rho_zero[0]) == (model != "linear")
    assert np.isnan(result.proportion_mediated[0]) == (model in ("cox", "ordinal"))
    assert "nan" not in str(result)


@pytest.mark.parametrize("model", NEW)
def test_no_model_needs_statsmodels(model, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("statsmodels")]:
        monkeypatch.setitem(sys.modules, name, None)
    assert not fit(*designed(), **MODELS[model]).reason.any()


@pytest.mark.parametrize("absent", [[0], [1], [3], [0, 2]])
def test_levels_of_the_outcome_that_a_mediator_lacks(absent):
    data, matrix = designed()
    present = ~np.isin(data["grade"], absent)
    matrix[~present, 0] = np.nan
    for options in (MODELS["ordinal"], MODELS["ordinal"] | {"robust": True}):
        whole, part = fit(data, matrix, **options), fit(rows_of(data, present), matrix[present], **options)
        np.testing.assert_allclose([whole.b[0], whole.se_b[0]], [part.b[0], part.se_b[0]], rtol=1e-6)


@pytest.mark.parametrize("model", ["negative-binomial", "ordinal"])
def test_the_influence_of_each_subject_allows_for_the_further_parameters(model):
    """It is the derivative of the estimate in the subject's weight, and a sandwich sums their squares.

    HC3 adds a term for the leverage, which falls as 1/k in k copies of the data and is extrapolated away.
    """
    data, matrix = designed(n=20, mediators=1, seed=1)
    options = {"covariates": [], "tails": "student"} | MODELS[model]

    def estimates(weights):
        found = fit(data | {"w": weights}, matrix, weights="w", **options)
        return np.r_[found.b, found.direct]

    def variances(copies):
        rows = np.tile(np.arange(20), copies)
        found = fit(rows_of(data, rows), matrix[rows], robust=True, **options)
        return copies * np.r_[found.se_b, found.se_direct] ** 2

    slopes = [(estimates(1 + step) - estimates(1 - step)) / 2e-3 for step in 1e-3 * np.eye(20)]
    np.testing.assert_allclose(2 * variances(400) - variances(200), np.square(slopes).sum(axis=0), rtol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_results_do_not_depend_on_the_blocks(model):
    data, matrix = designed(mediators=9)
    matrix[::7, ::4] = np.nan
    whole = fit(data, matrix, **MODELS[model])
    for rows in (slice(0, 1), slice(1, 2), slice(2, 9)):
        part = fit(data, matrix[:, rows], **MODELS[model])
        for name in ("a", "b", "direct", "total", "se_a", "se_b", "se_direct", "se_total"):
            np.testing.assert_allclose(getattr(part, name), getattr(whole, name)[rows], rtol=1e-10)
