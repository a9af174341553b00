"""Several contrasts and moderators, against statsmodels on the uncentred model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import medtest
from tests.medtest.checks.support import mentions, naming, warns

ROLES = {"exposure": "x", "mediators": ["m"], "outcome": "y"}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"x": np.arange(240) % 2, "age": rng.normal(50, 10, 240), "c": rng.normal(size=240)})
    frame["arm"], frame["site"] = rng.choice(["placebo", "low", "high"], (2, 240))
    dose = frame.arm.map({"placebo": 0, "low": 0.4, "high": 1}).astype(float)
    frame["m"] = frame.x * (0.6 + 0.04 * (frame.age - 50)) + dose + rng.normal(size=240)
    frame["other"] = rng.normal(size=240)
    frame["y"] = frame.m * (0.5 + 0.02 * (frame.age - 50)) + 0.3 * frame.c + rng.normal(size=240)
    frame["ill"] = (frame.y + rng.logistic(size=240) > 0.5) * 1
    return frame


def combination(model, **weights):
    test = model.t_test([weights.get(name.replace(":", "_"), 0) for name in model.params.index])
    return test.effect.item(), test.tvalue.item()


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("moderates", ["first", "second", "both"])
def test_each_value_and_the_index_agree_with_statsmodels(data, moderates, robust):
    at, errors = [40, 55.5], {"cov_type": "HC3"} if robust else {}
    fit = medtest.fit_paths(
        data, **ROLES, covariates="c", moderator="age", moderates=moderates, at=at, robust=robust
    )
    first = smf.ols(f"m ~ c + {'x + age' if moderates == 'second' else 'x * age'}", data).fit(**errors)
    second = smf.ols(f"y ~ c + x * age + m{' + m:age' * (moderates != 'first')}", data).fit(**errors)
    expected = [(*combination(first, x=1, x_age=w), *combination(second, m=1, m_age=w)) for w in at]
    if moderates == "first":
        expected.append((*combination(first, x_age=1), *combination(second, m=1)))
    if moderates == "second":
        expected.append((*combination(first, x=1), *combination(second, m_age=1)))
    np.testing.assert_allclose(np.transpose([fit.a, fit.zx, fit.b, fit.zy]), expected, rtol=1e-8)
    np.testing.assert_allclose(fit.direct[:2], [combination(second, x=1, x_age=w)[0] for w in at], rtol=1e-8)
    assert np.isnan(fit.direct[2:]).all()
    assert (
        fit.to_dict()["contrast"].tolist() == ["age = 40", "age = 55.5", "index, per unit of age"][: len(fit)]
    )
    assert ("no-index" in fit.notes.codes) == (moderates == "both")


def test_a_logistic_outcome_can_be_moderated(data):
    fit = medtest.fit_paths(data, **ROLES | {"outcome": "ill"}, moderator="age", moderates="second", at=45)
    second = smf.logit("ill ~ x * age + m + m:age", data).fit(disp=0)
    expected = [combination(second, m=1, m_age=45), combination(second, m_age=1)]
    np.testing.assert_allclose(np.transpose([fit.b, fit.zy]), expected, rtol=1e-6)


@pytest.mark.parametrize("moderates", ["first", "second"])
def test_each_group_has_an_effect_and_its_index_is_the_difference_from_the_reference(data, moderates):
    fit = medtest.fit_paths(
        data, **ROLES, moderator="site", moderates=moderates, reference={"site": "placebo"}
    )
    assert fit.to_dict()["at"].tolist() == ["high", "low", "placebo", None, None]
    np.testing.assert_allclose(fit.indirect[3:], fit.indirect[:2] - fit.indirect[2])
    if moderates == "first":
        by_site = data.groupby(["site", "x"]).m.mean().unstack()
        np.testing.assert_allclose(fit.a[:3], by_site[1] - by_site[0])


@given(shift=st.floats(-1e3, 1e3), scale=st.floats(0.01, 100), moderates=st.sampled_from(["first", "second"]))
def test_the_units_of_the_moderator_change_no_statistic(data, shift, scale, moderates):
    plain = medtest.fit_paths(data, **ROLES, moderator="age", moderates=moderates, at=45)
    moved = data.assign(age=data.age * scale + shift)
    other = medtest.fit_paths(moved, **ROLES, moderator="age", moderates=moderates, at=45 * scale + shift)
    np.testing.assert_allclose([other.zx, other.zy], [plain.zx, plain.zy], rtol=1e-6)


def test_the_default_values_lie_in_the_data_and_others_get_a_note(data):
    result = medtest.mediate(data, **ROLES, moderator="age", covariates=["age", "c"])
    np.testing.assert_allclose(result.to_dict()["at"][:3], np.percentile(data.age, [16, 50, 84]), atol=0.3)
    assert result.notes == () and result.reject[1:3].all()
    assert result.to_dict()["contrast"][-1] in str(result) and mentions(str(result), "age first")
    assert medtest.fit_paths(data, **ROLES, moderator="age", at=200).notes.codes == ["moderator-range"]


@pytest.mark.parametrize("structure", ["separate", "parallel"])
def test_all_contrasts_are_the_single_ones_corrected_together(data, structure):
    roles = {"exposure": "arm", "mediators": ["m", "other"], "outcome": "y", "structure": structure}
    result = medtest.mediate(
        data, **roles, contrast="all", reference={"arm": "placebo"}, correction="bonferroni"
    )
    assert [(key.mediator, key.contrast[0]) for key in result.fit.keys] == [
        (name, level) for name in ("m", "other") for level in ("high", "low")
    ]
    for level in ("high", "low"):
        single = medtest.fit_paths(data, **roles, contrast=(level, "placebo"))
        rows = [result.fit.keys.index(name, (level, "placebo")) for name in ("m", "other")]
        for column in ("indirect", "indirect_lower", "zx", "direct", "total"):
            np.testing.assert_allclose(getattr(result.fit, column)[rows], getattr(single, column))
        assert result.fit.sums.get((level, "placebo")) == (
            single.combined and pytest.approx(single.combined, rel=1e-10)
        )
    np.testing.assert_allclose(result.adjusted, np.minimum(4 * result.pvalue, 1))
    assert "low vs placebo" in str(result)


def test_rows_that_share_a_path_are_not_screened(data):
    with warns("no-screen", "correction='bh'", "screen="):
        result = medtest.mediate(data, **ROLES | {"exposure": "arm"}, contrast="all", screen="fdr")
    assert "no-screen" in result.notes.codes and result.test.correction == "bh"


def test_a_numeric_exposure_is_described_per_unit(data):
    numeric, binary = (medtest.fit_paths(data, **ROLES | {"exposure": name}) for name in ("age", "x"))
    assert numeric.per_unit and "per unit" in str(numeric)
    assert binary.contrast == (1, 0) and not binary.per_unit and "per unit" not in str(binary)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": [1]}, "at= moderator="),
        ({"moderates": "both"}, "moderates= moderator="),
        ({"moderator": "age", "at": ["old"]}, "at= 'old' 'age'"),
        ({"moderator": "age", "at": []}, "at= moderator"),
        ({"moderator": "site", "at": ["mid"]}, "'mid' 'site' 'placebo'"),
        ({"moderator": "x"}, "'x' exposure moderator"),
        ({"moderator": "age", "interaction": True}, "interaction moderator"),
        (
            {"moderator": "age", "moderates": "second", "structure": "parallel"},
            "moderates='second' structure='parallel'",
        ),
        ({"contrast": "all", "structure": "serial"}, "contrast='all' structure='serial'"),
        ({"contrast": "all", "exposure": "age"}, "categorical='age'"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, options, words):
    with pytest.raises(ValueError, match=naming(words)):
        medtest.fit_paths(data, **ROLES | options)


def test_the_plot_shows_each_value_on_the_true_curve(data):
    from matplotlib.figure import Figure

    options = {"moderator": "age", "moderates": "both"}
    result = medtest.mediate(data, **ROLES, **options, at=[40, 50, 60])
    ax = medtest.plots.moderation(result, ax=Figure().add_subplot())
    grid, curve = next(line.get_data() for line in ax.lines if len(line.get_xdata()) > 9)
    there = medtest.fit_paths(data, **ROLES, **options, at=grid[17])
    band = ax.collections[0].get_paths()[0].vertices
    assert curve[17] == pytest.approx(there.indirect[0])
    assert sorted(band[band[:, 0] == grid[17], 1]) == pytest.approx(
        [*there.indirect_lower, *there.indirect_upper]
    )
    with pytest.raises(ValueError, match="moderator="):
        medtest.plots.moderation(medtest.fit_paths(data, **ROLES))
