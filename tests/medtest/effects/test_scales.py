"""Effects against the mediation formula on statsmodels' fits, R's mediation 4.5.1, and lavaan."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit, logit

import medtest
from tests.medtest.checks.support import naming, note_of
from tests.medtest.effects.support import analyse, by_formula, figures, mean_outcome

BINOMIAL, POISSON = sm.families.Binomial(), sm.families.Poisson()


def glm(formula, data, family=BINOMIAL, **more):
    return smf.glm(formula, data, family=family, **more).fit()


def assert_effects(table, expected, rel=1e-5):
    found = figures(table)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=rel)


def test_a_binary_mediator_gets_the_mediation_formula_and_keeps_its_test(study):
    result = analyse(study, "flag", "ill")
    fits, fit = (glm("flag ~ x + age", study), glm("ill ~ x + flag + age", study)), result.fit
    expected = by_formula(*fits, study, logit)
    assert {name: getattr(fit, name)[0] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert fit.zx[0] == pytest.approx(smf.ols("flag ~ x + age", study).fit().tvalues["x"])
    assert (
        fit.indirect_lower[0] < fit.indirect[0] < fit.indirect_upper[0]
        and "binary-mediator" in result.notes.codes
    )
    assert_effects(result.effects("ratio"), {name: np.exp(value) for name, value in expected.items()})
    assert_effects(result.effects("difference"), by_formula(*fits, study))
    recoded = medtest.fit_paths(
        study.assign(flag=3 - 2 * study.flag), exposure="x", mediators="flag", outcome="ill", covariates="age"
    )
    assert (recoded.indirect[0], recoded.indirect_upper[0]) == pytest.approx(
        (fit.indirect[0], fit.indirect_upper[0])
    )


@pytest.mark.parametrize(
    ("mediator", "expected"),
    [
        ("flag", [[0.0650, 0.0286, 0.1067], [0.0980, 0.0060, 0.1965], [0.1630, 0.0664, 0.2612]]),
        ("m", [[0.1050, 0.0633, 0.1496], [0.0596, -0.0347, 0.1504], [0.1646, 0.0655, 0.2533]]),
    ],
)
def test_risk_differences_and_their_intervals_agree_with_r(study, mediator, expected):
    """`mediate` with lm and glm; d1, z0 and tau.coef. Its figures have the noise of 4,000 and 1,000 draws."""
    table = analyse(study, mediator, "ill").effects("difference")
    found = np.column_stack([table[name][:3] for name in ("estimate", "lower", "upper")])
    assert found == pytest.approx(np.array(expected), abs=0.007 if mediator == "flag" else 0.01)


def test_rates_are_per_unit_of_person_time(study):
    first = glm("flag ~ x + age", study)
    second = glm("visits ~ age + x + flag", study, POISSON, exposure=study.years)
    result = analyse(study, "flag", "visits", outcome_model="poisson", person_time="years")
    assert_effects(result.effects("difference"), by_formula(first, second, study))
    assert result.regressions()["estimate"][-4:] == pytest.approx(second.params)


def test_a_logistic_mediator_of_a_measured_outcome(study):
    result = analyse(study, "flag", mediator_model="logistic")
    fits = glm("flag ~ x + age", study), smf.ols("y ~ x + flag + age", study).fit()
    assert_effects(result.effects(), by_formula(*fits, study))
    assert result.fit.a[0] == pytest.approx(fits[0].params.x) and len(result.regressions()["term"]) == 7


def test_the_cases_of_the_shared_folder(shared_data):
    def case(name, **options):
        return analyse(
            pd.read_csv(shared_data.parent / "cases" / "effects" / f"{name}.csv"),
            **{"covariates": None, **options},
        )

    binary = case("binary_mediator")
    assert (binary.fit.indirect[0], binary.fit.direct[0]) == pytest.approx((1.206, 0.090), abs=5e-4)
    assert binary.effects("difference")["estimate"][0] == pytest.approx(0.0283, abs=5e-5)
    common = case("common_outcome", covariates="age")
    assert common.effects("difference")["estimate"][:2] == pytest.approx([0.1354, 0.0931], abs=5e-5)
    assert common.fit.proportion_mediated[0] == pytest.approx(0.602, abs=5e-4)
    assert common.fit.scale == "log odds" and "60.2%" in str(common)
    assert "omitted-interaction" in case("interaction").notes.codes
    parts = case("interaction", interaction=True).effects()["estimate"][4:]
    assert parts == pytest.approx([0.014, 0.024, 0.349, 0.073], abs=5e-4)


def test_a_skewed_mediator_keeps_the_shape_of_its_errors(study):
    study["m"] = np.exp(study.m - 0.7 * study.x) + 0.7 * study.x
    first, second = smf.ols("m ~ x + age", study).fit(), glm("ill ~ x + m + age", study)
    centre = first.predict(study.assign(x=0)).to_numpy()[:, None] + first.resid.to_numpy()
    base = second.params.Intercept + second.params.x + second.params.age * study.age.to_numpy()[:, None]
    exposed, both = (expit(base + second.params.m * (centre + f * first.params.x)).mean() for f in (0, 1))
    found = analyse(study, "m", "ill").effects("difference")["estimate"][0]
    assert found == pytest.approx(both - exposed, rel=1e-3)
    assert found != pytest.approx(by_formula(first, second, study)["indirect"], rel=1e-2)


def test_the_four_parts_of_a_linear_model(study):
    first, second = smf.ols("m ~ x + age", study).fit(), smf.ols("y ~ x * m + age", study).fit()
    a, (direct, b, product) = first.params.x, second.params[["x", "m", "x:m"]]
    result = analyse(study, interaction=True)
    table, unexposed = result.effects(controlled_at=2), first.predict(study.assign(x=0)).mean()
    expected = [direct + 2 * product, product * (unexposed - 2), a * product, a * b]
    assert table["estimate"][4:] == pytest.approx(expected) and sum(expected) == pytest.approx(
        result.fit.total[0]
    )
    controlled = second.t_test("x + 2 * x:m = 0")
    assert [table[name][4] for name in ("lower", "upper")] == pytest.approx(controlled.conf_int()[0])
    assert table["pvalue"][4] == pytest.approx(controlled.pvalue)
    assert table["pvalue"][6] == pytest.approx(max(first.pvalues.x, second.pvalues["x:m"]), rel=1e-3)
    flipped = analyse(study, interaction=True, contrast=(0, 1)).fit  # its indirect effect is the pure one
    assert (table["lower"][7], table["upper"][7]) == pytest.approx(
        (-flipped.indirect_upper[0], -flipped.indirect_lower[0]), rel=1e-4
    )


@pytest.mark.slow
def test_the_four_parts_of_counts_add_up_and_as_ratios_multiply(study):
    first, second = smf.ols("m ~ x + age", study).fit(), glm("visits ~ x * m + age", study, POISSON)
    result = analyse(study, "m", "visits", outcome_model="poisson", interaction=True)
    table, ratios = result.effects("difference", controlled_at=1), result.effects("ratio")["estimate"]
    controlled = second.predict(study.assign(x=1, m=1)).mean() - second.predict(study.assign(x=0, m=1)).mean()
    pure = np.diff([mean_outcome(first, second, study, {"x": 0}, {"x": x}) for x in (0, 1)])[0]
    assert_effects(
        table,
        by_formula(first, second, study) | {"controlled direct": controlled, "pure indirect": pure},
        1e-4,
    )
    assert (table["estimate"][4:].sum(), ratios[4:].prod()) == pytest.approx(
        (table["estimate"][2], ratios[2])
    )


def test_weights_average_over_the_population(study):
    fits = (
        glm(formula, study, var_weights=study.w) for formula in ("flag ~ x + age", "ill ~ x + flag + age")
    )
    expected = by_formula(*fits, study, weights=study.w)
    assert_effects(analyse(study, "flag", "ill", weights="w", cluster="site").effects("difference"), expected)


def test_a_case_control_sample_with_a_prevalence(study):
    share = study.ill.mean()
    weights = np.where(study.ill, 0.1 / share, 0.9 / (1 - share))
    first, second = glm("flag ~ x + age", study, var_weights=weights), glm("ill ~ x + flag + age", study)
    second._results.params[0] += logit(0.1) - logit(share)
    found = analyse(study, "flag", "ill", prevalence=0.1).effects("difference")
    assert_effects(found, by_formula(first, second, study, weights=weights))


def test_controls_alone_and_hazards_take_the_event_to_be_rare(study):
    def rare(first, b, data):
        means = [
            (1 + first.predict(data.assign(x=x)) * np.expm1(b.flag)) @ np.exp(b.age * data.age)
            for x in (0, 1)
        ]
        return np.log(means[1] / means[0])

    controls, fit = study[study.ill == 0], analyse(study, "flag", "ill", case_control=True).fit
    slopes = glm("ill ~ x + flag + age", study).params
    assert (fit.indirect[0], fit.direct[0]) == pytest.approx(
        (rare(glm("flag ~ x + age", controls), slopes, controls), slopes.x)
    )
    cox = smf.phreg("time ~ x + flag + age", study, status=study.died).fit()
    expected = rare(glm("flag ~ x + age", study), pd.Series(cox.params, ["x", "flag", "age"]), study)
    assert analyse(study, "flag", "time", event="died").fit.indirect[0] == pytest.approx(expected, rel=1e-5)


def test_imputations_are_pooled(study):
    rng = np.random.default_rng(0)
    copies = [
        study.assign(copy=k, m=study.m + rng.normal(0, 0.5, 400) * (study.index < 150)) for k in (1, 2, 3)
    ]
    each = [analyse(copy, "m", "ill").effects("difference") for copy in copies]
    pooled = analyse(pd.concat(copies, ignore_index=True), "m", "ill", imputation="copy").effects(
        "difference"
    )
    assert pooled["estimate"][:3] == pytest.approx(
        np.mean([own["estimate"][:3] for own in each], axis=0), rel=2e-3
    )
    widths = [own["upper"][0] - own["lower"][0] for own in (pooled, *each)]
    assert widths[0] > np.mean(widths[1:])


def test_each_contrast_and_each_value_of_a_moderator_has_its_own_effects(study):
    table = analyse(
        study, "flag", "ill", exposure="arm", contrast="all", reference={"arm": "placebo"}
    ).effects("difference")
    fits = glm("flag ~ arm + age", study), glm("ill ~ arm + flag + age", study)
    for level in ("low", "high"):
        expected = by_formula(*fits, study, low={"arm": "placebo"}, high={"arm": level})
        assert table["estimate"][table["contrast"] == f"{level} vs placebo"][:3] == pytest.approx(
            [*expected.values()]
        )
    result = analyse(study, "m", "ill", moderator="age", moderates="second", at=[40, 60])
    table, fits = (
        result.effects("difference"),
        (smf.ols("m ~ x + age", study).fit(), glm("ill ~ (x + m) * age", study)),
    )
    expected = [by_formula(*fits, study.assign(age=age))["indirect"] for age in (40, 60)]
    assert table["estimate"][table["effect"] == "indirect"] == pytest.approx(expected, rel=1e-4)
    assert result.effects()["estimate"][-1] == result.fit.indirect[-1] and "no-index" in table.notes.codes


def test_a_unit_step_is_taken_where_the_data_are(study):
    table = analyse(study, "m", "ill", exposure="age", covariates=None).effects("difference")
    low, high = ({"age": study.age.mean() + step} for step in (-0.5, 0.5))
    fits = smf.ols("m ~ age", study).fit(), glm("ill ~ age + m", study)
    assert_effects(table, by_formula(*fits, study, low=low, high=high), 1e-4)
    assert "exposure-step" in table.notes.codes


def test_covariates_that_rest_on_one_cluster_or_separate_leave_the_intervals(study):
    study["ward"] = np.where(study.site == 0, "alone", "rest")
    study.loc[study.site == 0, "ill"] = 0
    expected = analyse(study[study.site > 0], "m", "ill", cluster="site").effects("difference")
    found = analyse(study, "m", "ill", covariates=["age", "ward"], cluster="site").effects("difference")
    assert found["upper"][:3] == pytest.approx(expected["upper"][:3] * 39 / 40, rel=0.02)


def test_serial_mediators_agree_with_lavaan(study):
    options = {"mediators": ["m", "later"], "structure": "serial"}
    table = analyse(study, **options).effects()
    assert list(table["mediator"]) == ["m", "later", "m -> later", *["all mediators"] * 4]
    assert table["estimate"] == pytest.approx(
        [0.52308233, 0.11139374, 0.09801219, 0.73248826, 0.62598785, 1.35847611, 0.53919848]
    )
    assert (table["upper"][-1] - table["lower"][-1]) / 2 == pytest.approx(1.96 * 0.06325773, rel=0.05)
    # std.nox leaves the exposure as it is, and divides by deviations with n in place of n − 1.
    fit, shrink = analyse(study, **options, standardize=True).fit, np.sqrt(399 / 400)
    assert fit.indirect / shrink == pytest.approx([0.32511824, 0.06923602, 0.06091880])
    assert (fit.a[0] / shrink, fit.link[2], fit.b[1]) == pytest.approx((0.72513599, 0.36134457, 0.23249327))
    assert fit.combined.indirect / shrink == pytest.approx(0.45527306)


def test_binary_mediators_in_one_logistic_model_get_no_product(study):
    result = analyse(study, ["m", "flag"], "ill", structure="parallel")
    fit = result.fit
    assert np.isnan([fit.indirect[1], fit.indirect_lower[1], *fit.total, fit.combined.indirect]).all()
    assert (
        fit.indirect[0] == fit.a[0] * fit.b[0]
        and result.reject.all()
        and "binary-mediator" in result.notes.codes
    )


@pytest.mark.parametrize(
    ("scale", "options", "reason"),
    [
        ("ratio", {}, "ratios linear"),
        ("difference", {"outcome": "time", "event": "died"}, "differences Cox"),
        ("difference", {"outcome": "rank", "outcome_model": "ordinal"}, "differences ratios"),
        ("difference", {"outcome": "ill", "case_control": True}, "differences prevalence="),
        (
            "difference",
            {"outcome": "ill", "mediators": ["m", "later"], "structure": "parallel"},
            "differences structure='separate'",
        ),
        ("risk", {}, "scale"),
    ],
)
def test_a_scale_without_meaning_is_refused(study, scale, options, reason):
    with pytest.raises(ValueError, match=naming(reason)):
        analyse(study, **options).effects(scale)


def test_the_table_is_a_dict_of_columns_with_the_tests_p_value(study):
    result = analyse(study, ["m", "later"])
    table = result.effects()
    assert list(pd.DataFrame(table))[:6] == ["mediator", "effect", "estimate", "lower", "upper", "pvalue"]
    assert list(table["pvalue"][table["effect"] == "indirect"]) == list(result.pvalue)
    assert table["pvalue"][1] == pytest.approx(smf.ols("y ~ x + m + age", study).fit().pvalues.x)
    assert list(result.effects("difference", mediators="later")["upper"]) == list(table["upper"][4:])
    assert (
        table["scale"][0] == "units of y"
        and table["scale"][0] in str(table)
        and table.to_polars().height == 8
    )


def test_e_values(study):
    def evalue(ratio):
        return ratio + np.sqrt(ratio * (ratio - 1))

    rates = analyse(study, "m", "visits", outcome_model="poisson", contrast=(0, 1)).effects("ratio")
    assert (rates["evalue"][0], rates["evalue_limit"][0]) == pytest.approx(
        evalue(1 / np.array([rates["estimate"][0], rates["upper"][0]]))
    )
    odds = analyse(study, "m", "ill").effects("ratio")
    assert odds["evalue"][0] == pytest.approx(evalue(np.sqrt(odds["estimate"][0])))  # the outcome is common
    assert odds["lower"][1] < 1 == odds["evalue_limit"][1] and np.isnan(odds["evalue"][3])
    hazards = analyse(study, "m", "time", event="died").effects("ratio")
    root = np.sqrt(hazards["estimate"][0])
    assert hazards["evalue"][0] == pytest.approx(evalue((1 - 0.5**root) / (1 - 0.5 ** (1 / root))))


@pytest.mark.parametrize(("direct", "why"), [(-1.3, "interval"), (-3, "signs"), (-0.9, "signs")])
def test_a_proportion_is_printed_only_where_it_means_something(study, direct, why):
    result = analyse(study.assign(y=study.y + direct * study.x))
    table = result.effects()
    assert "mediated" not in str(result) + str(result.fit) and np.isfinite(result.fit.proportion_mediated[0])
    assert np.isnan(table["estimate"][3]) and why in note_of(table, "no-proportion")
