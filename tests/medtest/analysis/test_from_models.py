import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import medtest
from tests.medtest.checks.support import mentions, naming, note_of, warns

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TERMS = {"exposure": "arm", "mediator": "sleep"}
MODEL = {"exposure": "arm", "mediators": "sleep", "covariates": "age"}


@pytest.fixture
def first(study):
    return smf.ols("sleep ~ arm + age", study).fit()


@pytest.fixture
def second(study):
    return smf.ols("mood ~ sleep + arm + age", study).fit()


def assert_same(found, expected, names, rel=1e-6):
    found, expected = found.to_dict(), expected.to_dict()
    assert {n: found[n][0] for n in names} == pytest.approx({n: expected[n][0] for n in names}, rel=rel)


def test_linear_models_give_what_mediate_gives(study, first, second):
    found, expected = (
        medtest.from_models(first, second, **TERMS),
        medtest.mediate(study, outcome="mood", **MODEL),
    )
    assert list(found.to_dict()) == list(expected.to_dict())
    names = [name for name, column in expected.to_dict().items() if column.dtype.kind in "fi"]
    assert_same(found, expected, [name for name in names if name not in ("total_lower", "total_upper")])
    assert_same(found, expected, ["total_lower", "total_upper"], rel=1e-2)
    assert "sleep" in str(found) and found.notes == ()


def test_plain_arrays_and_a_gaussian_glm(study, first, second):
    exog = np.column_stack([np.ones(120), study.arm == "drug", study.age, study.sleep])
    fits = sm.OLS(exog[:, 3], exog[:, :3]).fit(), sm.GLM(study.mood.to_numpy(), exog).fit()
    found = medtest.from_models(*fits, exposure="x1", mediator="x3")
    assert_same(found, medtest.from_models(first, second, **TERMS), ["zx", "zy", "df_x", "df_y", "pvalue"])


def test_a_logistic_outcome_has_a_normal_statistic(study, first):
    study["ill"] = 1 * (study.mood > 1)
    expected = medtest.mediate(study, outcome="ill", **MODEL)
    formula = "ill ~ sleep + arm + age"
    for fit in (
        smf.logit(formula, study).fit(disp=0),
        smf.glm(formula, study, family=sm.families.Binomial()).fit(),
    ):
        found = medtest.from_models(first, fit, **TERMS)
        assert_same(found, expected, ["zy", "df_y", "indirect_lower", "direct", "pvalue"], rel=1e-4)
        assert found.fit.scale == "log odds" and np.isnan(found.fit.rho_zero[0])


def test_survival_models_of_either_library(study):
    rng = np.random.default_rng(0)
    frame = study[["age", "sleep"]].assign(arm=1 * (study.arm == "drug"), died=1 * (rng.random(120) < 0.8))
    frame["months"] = rng.exponential(np.exp(-0.5 * frame.sleep))
    first = smf.ols("sleep ~ arm + age", frame).fit()
    expected = medtest.mediate(frame, outcome="months", event="died", **MODEL)
    by_formula = smf.phreg("months ~ sleep + arm + age", frame, status=frame.died, ties="efron").fit()
    fields = ["zx", "zy", "df_y", "indirect"]
    assert_same(medtest.from_models(first, by_formula, **TERMS), expected, fields, rel=1e-3)
    lifelines = pytest.importorskip("lifelines")
    cox = lifelines.CoxPHFitter().fit(frame, "months", "died")
    assert_same(medtest.from_models(first, cox, **TERMS), expected, fields, rel=1e-3)
    weibull = lifelines.WeibullAFTFitter().fit(frame, "months", "died")
    found = medtest.from_models(first, weibull, **TERMS)
    assert found.fit.zy[0] == pytest.approx(weibull.summary.z["lambda_", "sleep"])
    with warns("different-rows", "120 115"):
        medtest.from_models(first, lifelines.CoxPHFitter().fit(frame[5:], "months", "died"), **TERMS)


def test_a_mixed_model_counts_groups_for_a_term_that_is_constant_within_them(study):
    study["site"] = np.arange(120) % 12
    rng = np.random.default_rng(1)
    study[["sleep", "mood"]] += rng.normal(size=(12, 2))[study.site]
    study["mood"] += rng.normal(size=12)[study.site] * study.sleep
    first = smf.mixedlm("sleep ~ arm + age", study, groups="site").fit()
    second = smf.mixedlm("mood ~ sleep + arm + age", study, groups="site").fit()
    fit = medtest.from_models(first, second, **TERMS).fit
    assert (fit.df[0][0], fit.df[1][0]) == (12 - 2, 120 - 12 - 2)
    assert (fit.zx[0], fit.zy[0]) == pytest.approx((first.tvalues["arm[T.drug]"], second.tvalues["sleep"]))
    slopes = smf.mixedlm("mood ~ sleep + arm + age", study, groups="site", re_formula="~sleep").fit()
    assert medtest.from_models(first, slopes, **TERMS).fit.df[1][0] == 12 - 1


def test_clustered_errors_count_clusters_and_get_joint_significance(study):
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(120) // 6}}
    fits = [smf.ols(formula, study).fit(**errors) for formula in ("sleep ~ arm", "mood ~ sleep + arm")]
    found = medtest.from_models(*fits, **TERMS)
    assert (found.fit.df[0][0], found.fit.df[1][0], found.tests_used[0]) == (19, 19, "joint")
    assert found.fit.se_b[0] == pytest.approx(fits[1].bse["sleep"])
    assert mentions(note_of(found, "few-clusters"), "20")


def test_the_index_of_moderated_mediation(study, second):
    first = smf.ols("sleep ~ arm * age", study).fit()
    found = medtest.from_models(first, second, exposure="arm:age", mediator="sleep")
    assert found.fit.indirect[0] == pytest.approx(first.params["arm[T.drug]:age"] * second.params["sleep"])
    assert np.isnan(found.fit.total[0]) and "moderation-index" in found.notes.codes
    assert "product-terms" in medtest.from_models(first, second, **TERMS).notes.codes


@pytest.mark.parametrize(
    ("formula", "change", "code", "words"),
    [
        (
            "mood ~ sleep + arm",
            lambda s: s.assign(mood=s.mood.mask(s.index < 3)),
            "different-rows",
            "120 117",
        ),
        ("mood ~ sleep + arm", lambda s: s.set_axis(s.index + 1), "different-rows", "1"),
        ("mood ~ sleep + arm", lambda s: s.assign(sleep=s.diet), "different-mediators", "'sleep'"),
        ("mood ~ sleep", lambda s: s, "no-exposure-term", "'arm[T.drug]'"),
    ],
)
def test_models_that_do_not_belong_together(study, first, formula, change, code, words):
    with warns(code, words):
        medtest.from_models(first, smf.ols(formula, change(study)).fit(), **TERMS)


def test_wrong_arguments(study, first, second):
    with pytest.raises(ValueError, match=naming("mediator='sleep' outcome_fit 'age'")):
        medtest.from_models(second, first, **TERMS)
    with pytest.raises(ValueError, match=naming("mediator_fit OLS .fit()")):
        medtest.from_models(first.model, second, **TERMS)
    arms = smf.ols("sleep ~ C(arm)", study.assign(arm=np.arange(120) % 3)).fit()
    with pytest.raises(ValueError, match=naming("exposure='arm' 'C(arm)[T.1]' 'C(arm)[T.2]'")):
        medtest.from_models(arms, second, **TERMS)


@pytest.fixture
def coded(study):
    rng = np.random.default_rng(3)
    frame = study[["age", "sleep", "mood"]].assign(arm=1.0 * (study.arm == "drug"))
    return frame.assign(
        visits=rng.poisson(np.exp(1 + 0.3 * frame.sleep) * rng.gamma(1, 1, 120)),
        months=rng.exponential(np.exp(-0.5 * frame.sleep)),
        died=1 * (rng.random(120) < 0.8),
    )


def against(frame, second):
    return medtest.from_models(smf.ols("sleep ~ arm + age", frame).fit(), second, **TERMS)


@pytest.mark.parametrize("term", ["I(arm * sleep)", "arm:sleep", "stored", "centred"])
def test_a_product_is_known_however_it_is_written(coded, term):
    coded["stored"] = (coded.arm * coded.sleep).round(4)
    coded["centred"] = (coded.arm - 0.5) * (coded.sleep - coded.sleep.mean())
    found = against(coded, smf.ols(f"mood ~ sleep + arm + age + {term}", coded).fit())
    assert found.notes.codes == ["product-terms"] and repr(term) in found.notes[0]
    assert np.isnan([found.fit.direct, found.fit.total, found.fit.proportion_mediated]).all()


@pytest.mark.parametrize("term", ["I(sleep ** 2)", "np.abs(sleep)", "square", "logged"])
def test_a_curve_in_the_mediator_is_refused(coded, term):
    coded["square"], coded["logged"] = coded.sleep**2, np.log(coded.sleep - coded.sleep.min() + 0.1)
    with pytest.raises(ValueError, match=naming("outcome_fit 'sleep'")) as refusal:
        against(coded, smf.ols(f"mood ~ sleep + arm + age + {term}", coded).fit())
    assert term in str(refusal.value)


def test_curves_and_groups_among_the_covariates_are_no_concern(coded):
    coded["site"], coded["sleep_before"] = np.arange(120) % 7, coded.sleep + 0.1 * np.sin(np.arange(120))
    found = against(
        coded, smf.ols("mood ~ sleep + arm + age + I(age**2) + C(site) + sleep_before", coded).fit()
    )
    assert found.notes == () and np.isfinite(found.fit.total[0])


def test_overdispersed_counts_get_the_sandwich_errors_of_mediate(coded):
    expected = medtest.mediate(coded, outcome="visits", outcome_model="poisson", **MODEL)
    formula = "visits ~ sleep + arm + age"
    for fit in (
        smf.poisson(formula, coded).fit(disp=0),
        smf.glm(formula, coded, family=sm.families.Poisson()).fit(),
    ):
        found = against(coded, fit)
        assert_same(found, expected, ["b", "se_b", "direct"], rel=1e-4)
        assert "overdispersion" in found.notes.codes and found.fit.se_b[0] > 1.5 * fit.bse["sleep"]
    coded["visits"] = np.random.default_rng(0).poisson(np.exp(1 + 0.3 * coded.sleep))
    fit = smf.poisson(formula, coded).fit(disp=0)
    assert against(coded, fit).fit.se_b[0] == pytest.approx(fit.bse["sleep"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Maximum Likelihood", "ignore:Inverting")
def test_zero_inflated_models(coded):
    exog = sm.add_constant(coded[["sleep", "arm"]])
    fit = sm.ZeroInflatedPoisson(coded.visits, exog).fit(disp=0, maxiter=200)
    found = against(coded, fit).fit
    assert (found.b[0], found.se_b[0], found.direct[0]) == (
        fit.params["sleep"],
        fit.bse["sleep"],
        fit.params["arm"],
    )
    both = sm.ZeroInflatedPoisson(coded.visits, exog, exog_infl=exog).fit(disp=0, maxiter=200)
    with pytest.raises(ValueError, match=naming("outcome_fit 'sleep' zero-inflated")):
        against(coded, both)


def test_an_unknown_class_gets_a_warning(coded):
    class Homemade(sm.OLS):
        pass

    with warns("unknown-model", "outcome_fit Homemade"):
        found = against(coded, Homemade.from_formula("mood ~ sleep + arm + age", coded).fit())
    assert found.notes.codes == ["unknown-model"]


@pytest.mark.slow
def test_the_other_models_of_lifelines(coded):
    lifelines = pytest.importorskip("lifelines")
    frame = coded[["sleep", "arm", "months", "died"]]
    for fitter in (
        lifelines.GeneralizedGammaRegressionFitter(penalizer=0.1),
        lifelines.PiecewiseExponentialRegressionFitter([0.5]),
    ):
        with warnings.catch_warnings(action="ignore"):
            fitter.fit(frame, "months", "died")
        with pytest.raises(ValueError, match=naming(f"outcome_fit {type(fitter).__name__}")):
            against(coded, fitter)
    with pytest.raises(ValueError, match=naming("outcome_fit 'sleep'")):
        against(coded, lifelines.WeibullAFTFitter().fit(frame, "months", "died", ancillary=True))
    steps = lifelines.CoxPHFitter(baseline_estimation_method="piecewise", breakpoints=[0.5])
    steps.fit(frame, "months", "died")
    assert against(coded, steps).fit.zy[0] == pytest.approx(steps.summary.z["beta_", "sleep"])
    for fitter in lifelines.CoxPHFitter(), lifelines.LogNormalAFTFitter():
        fitter.fit(frame.assign(stored=frame.arm * frame.sleep), "months", "died")
        assert "product-terms" in against(coded, fitter).notes.codes
    with warns("penalised-model"):
        against(coded, lifelines.CoxPHFitter(penalizer=0.1).fit(frame, "months", "died"))
