"""Regressions, standardized estimates, the bootstrap, and what a result keeps of a large study."""

import gc
import pickle
import re
import weakref

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.discrete.discrete_model import Logit

import medtest
from tests.effort import slow
from tests.medtest.checks.support import naming, note_of
from tests.medtest.effects.support import analyse


def assert_table(table, response, fit, names, rel=1e-5):
    found = table.to_pandas().query("response == @response").set_index("term").rename(names)
    assert dict(found.estimate) == pytest.approx(dict(fit.params), rel=rel)
    assert dict(found.se) == pytest.approx(dict(fit.bse), rel=rel)


@pytest.mark.parametrize("errors", ["nonrobust", "HC3"])
def test_regressions_are_those_of_statsmodels(study, errors):
    study["arm"] = pd.Categorical(study.arm, ["placebo", "low", "high"])
    study["twice"], study.loc[:9, "m"] = 2 * study.age, np.nan
    options = {"exposure": "arm", "contrast": ("high", "placebo"), "covariates": ["age", "twice"]}
    table = analyse(study, ["later", "m"], interaction=True, robust=errors == "HC3", **options).regressions(
        "m"
    )
    names = {"intercept": "Intercept"}
    for level in ("low", "high"):
        names |= {f"arm={level}": f"arm[T.{level}]", f"arm={level} × m": f"arm[T.{level}]:m"}
    assert_table(table, "m", smf.ols("m ~ arm + age", study).fit(cov_type=errors), names)
    assert_table(table, "y", smf.ols("y ~ arm * m + age", study).fit(cov_type=errors), names)


@pytest.mark.parametrize(
    "options",
    [
        {"outcome": "time", "event": "died", "cluster": "site"},
        slow({"outcome": "rank", "outcome_model": "ordinal", "weights": "w"}),
        slow({"outcome": "visits", "outcome_model": "negative-binomial"}),
        {"outcome": "ill", "prevalence": 0.1},
        {"within": "site", "cluster": "site"},
        slow({"within": "site", "transform": "rank"}),
        {"moderator": "age", "moderates": "both", "standardize": True},
        {"mediators": ["m", "later"], "structure": "serial", "robust": True},
    ],
    ids=str,
)
def test_regressions_hold_the_paths_of_the_fit(study, options):
    result = analyse(study, **options)
    fit, table = result.fit, result.regressions().to_pandas().set_index(["response", "term"])
    found = table.loc[[("m", "x"), (fit.outcome, "m")], ["estimate", "se", "df"]].to_numpy()
    expected = [[fit.a[0], fit.se_a[0], fit.df[0][0]], [fit.b[0], fit.se_b[0], fit.df[1][0]]]
    assert found == pytest.approx(np.array(expected), rel=1e-4)


def test_a_binary_mediator_has_both_its_models(study):
    table = analyse(study, "flag", "ill").regressions()
    assert list(table["model"]) == ["linear"] * 3 + ["logistic"] * 7
    expected = smf.logit("flag ~ age + x", study).fit(disp=0)
    assert table["estimate"][3:6] == pytest.approx(expected.params) and "binary-mediator" in table.notes.codes


def test_a_cox_model_has_no_coefficients_for_its_strata(study):
    result = analyse(study.assign(ward=study.site % 3), "m", "time", event="died", strata="ward")
    expected = smf.phreg("time ~ age + x + m", study, status=study.died, strata=study.site % 3).fit()
    table = result.regressions().to_pandas().query("model == 'cox'")
    assert pytest.approx(np.array([expected.params, expected.bse])) == table[["estimate", "se"]].to_numpy().T


def test_regressions_need_a_name(study):
    result = analyse(study.assign(flat=1.0), ["m", "flat"])
    for name, message in (
        (None, "'m' 'flat'"),
        ("n", "'n' 'm' 'flat'"),
        ("flat", "'flat' constant"),
    ):
        with pytest.raises(ValueError, match=naming(message)):
            result.regressions(name)


def test_standardizing_is_fitting_z_scores(study):
    scores = study.assign(
        **{name: (study[name] - study[name].mean()) / study[name].std() for name in ("age", "m", "y", "w")}
    )
    options = {"exposure": "age", "covariates": ["w", "x"], "mediators": ["m", "flag"]}
    found, expected, plain = (
        analyse(study, standardize=True, **options),
        analyse(scores, **options),
        analyse(study, **options),
    )
    pd.testing.assert_frame_equal(found.to_pandas(), expected.to_pandas())
    pd.testing.assert_frame_equal(
        found.regressions("m").to_pandas(), expected.regressions("m").to_pandas(), atol=1e-9
    )
    assert list(found.pvalue) == list(plain.pvalue) and "standardized" in found.notes.codes
    assert set(found.effects()["scale"]) >= {"standard deviations of y"}


def resamples(units, groups, seed):
    """The rows of 100 resamples of whole units. Each group of units is drawn apart, and keeps its size."""
    rng, counts = np.random.default_rng(seed), np.empty((100, len(groups)), dtype=int)
    for group in np.unique(groups):
        size = np.count_nonzero(groups == group)
        counts[:, groups == group] = rng.multinomial(size, np.full(size, 1 / size), 100)
    return [np.arange(len(units)).repeat(own[units]) for own in counts]


@pytest.mark.parametrize("options", [{}, {"cluster": "site"}, slow({"within": "site"})], ids=str)
def test_the_bootstrap_is_that_of_refitting_each_resample(study, options):
    result = analyse(study, bootstrap=100, rng=5, **options)
    units, products = study.site.to_numpy() if options else np.arange(400), []
    dummies = pd.get_dummies(study.site).to_numpy(float) if "within" in options else np.ones((400, 1))
    columns = np.column_stack([dummies, study[["age", "x", "m", "y"]]])
    for drawn in resamples(units, np.zeros(units.max() + 1), seed=5):
        rows = columns[drawn]
        products.append(np.prod([np.linalg.lstsq(rows[:, :k], rows[:, k])[0][-1] for k in (-2, -1)]))
    limits = result.fit.indirect_lower[0], result.fit.indirect_upper[0]
    assert limits == pytest.approx(np.quantile(products, [0.025, 0.975]))
    assert (result.effects()["lower"][0], result.effects()["upper"][0]) == limits


@pytest.mark.parametrize("matched", [False, True])
def test_the_bootstrap_draws_cases_and_controls_apart(study, matched):
    """A set that has a case is drawn among the sets that have one."""
    units = np.arange(400) // (2 if matched else 1)
    options = {"case_control": True, "cluster": "set" if matched else None, "covariates": None}
    fit = analyse(study.assign(set=units), "m", "ill", bootstrap=100, rng=5, **options).fit
    columns, ill, products = np.c_[np.ones(400), study[["x", "m"]]], study.ill.to_numpy(), []
    for rows in resamples(units, np.bincount(units, ill) > 0, seed=5):
        controls = columns[rows[ill[rows] == 0]]
        a = np.linalg.lstsq(controls[:, :2], controls[:, 2])[0][1]
        products.append(a * Logit(ill[rows], columns[rows]).fit(disp=0).params[2])
    assert (fit.indirect_lower[0], fit.indirect_upper[0]) == pytest.approx(
        np.quantile(products, [0.025, 0.975])
    )


@pytest.mark.parametrize(
    ("scale", "options"),
    [
        ("difference", {"mediators": "flag", "outcome": "ill", "interaction": True}),
        slow("ratio", {"outcome": "time", "event": "died", "weights": "w"}),
        slow("ratio", {"outcome": "ill", "case_control": True}),
        slow("model", {"outcome": "rank", "outcome_model": "ordinal"}),
        slow("model", {"outcome": "visits", "outcome_model": "negative-binomial"}),
        ("model", {"mediators": ["m", "later"], "structure": "serial"}),
        slow("model", {"moderator": "age", "moderates": "second", "at": [50], "standardize": True}),
    ],
    ids=str,
)
def test_the_bootstrap_moves_only_the_intervals_and_not_far(study, scale, options):
    plain, drawn = (
        analyse(study, **options, **more).effects(scale).to_pandas()
        for more in ({}, {"bootstrap": 300, "rng": 1})
    )
    pd.testing.assert_frame_equal(
        plain[["effect", "estimate", "pvalue"]], drawn[["effect", "estimate", "pvalue"]]
    )
    plain, drawn = (table[table.effect != "proportion"] for table in (plain, drawn))
    moved = (
        (plain[["lower", "upper"]] - drawn[["lower", "upper"]]).abs().div(plain.upper - plain.lower, axis=0)
    )
    assert moved.to_numpy().min() > 0 and moved.to_numpy().max() < 0.2


def test_a_bootstrap_without_a_seed_says_how_to_repeat_it(study):
    first = analyse(study, bootstrap=100)
    again = analyse(study, bootstrap=100, rng=int(re.search(r"rng=(\d+)", note_of(first, "bootstrap"))[1]))
    assert (
        first.fit.total_lower == again.fit.total_lower != analyse(study, bootstrap=100, rng=0).fit.total_lower
    )
    assert (
        "bootstrap-few-units"
        in analyse(study.assign(site=study.site % 9), cluster="site", bootstrap=100).notes.codes
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": True}, "bootstrap"),
        ({"bootstrap": 20}, "100"),
        ({"bootstrap": 100, "rng": "one"}, "rng"),
        ({"bootstrap": 100, "imputation": "site"}, "bootstrap imputation"),
        ({"bootstrap": 100, "mediators": np.zeros((400, 101))}, "bootstrap 100 101"),
        ({"rng": 1}, "rng"),
    ],
)
def test_a_bootstrap_that_is_refused(study, options, message):
    with pytest.raises(ValueError, match=naming(message)):
        analyse(study, **options)


@pytest.fixture
def matrix(study):
    values = np.random.default_rng(0).normal(size=(400, 300))
    values[:, 7], values[:, 8], values[:, 200:] = study.m, study.flag, values[:, 200:] > 0
    return values


def weakest(result, among):
    return f"m{among[np.argmin(abs(result.fit.zx[among]))]}"


def has_values(result, name):
    try:
        result.regressions(name)
    except ValueError:
        return False
    return True


def test_a_screen_keeps_its_discoveries_and_not_its_matrix(study, matrix):
    own = matrix.copy()
    result, alive = analyse(study, own, "ill", screen="fdr"), weakref.ref(own)
    alone = analyse(study, ["m", "flag"], "ill").effects("difference")
    for name in (weakest(result, range(200)), weakest(result, range(200, 300))):
        expected = analyse(study, own[:, [int(name[1:])]], "ill").effects("ratio")
        assert result.effects("ratio", mediators=name)["upper"][:3] == pytest.approx(expected["upper"][:3])
    assert np.isnan(result.fit.indirect[int(name[1:])])
    own[:, int(name[1:])] = own[::-1, int(name[1:])]
    with pytest.raises(ValueError, match=naming(f"{name!r} changed")):
        result.regressions(name)
    copy = pickle.loads(pickle.dumps(result))
    del own
    gc.collect()
    assert alive() is None
    for kept in (result, copy):
        table = kept.effects("difference")
        assert set(table["mediator"]) == {"m7", "m8"} and table["upper"][:3] == pytest.approx(
            alone["upper"][:3]
        )
        with pytest.raises(ValueError, match=naming(f"{name!r} matrix")):
            kept.regressions(name)
    assert np.isnan(result.joint.combined.indirect)
    assert sum(has_values(copy, name) for name in copy.fit.names) < 30


def test_a_study_in_files_is_opened_again(study, matrix, tmp_path):
    frame = pd.concat([study[["x", "age", "y"]], pd.DataFrame(matrix).add_prefix("m")], axis=1)
    frame.to_parquet(tmp_path / "study.parquet")
    result = analyse(medtest.read_study(tmp_path / "study.parquet"), "m*", standardize=True, screen="fdr")
    name = weakest(result, range(200))
    expected = analyse(frame, name, standardize=True).regressions()
    assert result.regressions(name)["estimate"] == pytest.approx(expected["estimate"], abs=1e-6)
    together = analyse(frame, list(result.joint.names), standardize=True, structure="parallel").fit
    assert result.joint.indirect == pytest.approx(together.indirect, rel=1e-5)
