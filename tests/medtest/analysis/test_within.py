"""Subjects' own intercepts, against a dummy column for each; and the warning that they are needed."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import medtest
from tests.medtest.checks.support import naming, warns

ROLES = {"exposure": "x", "mediators": ["m"], "outcome": "y"}


def visits(seed, confounding=1.5, subjects=40, times=3):
    """Nothing is mediated, but each subject's level raises both the mediator and the outcome."""
    rng = np.random.default_rng(seed)
    who, n = np.repeat(np.arange(subjects), times), subjects * times
    level, own = rng.normal(size=(2, subjects))[:, who]
    frame = pd.DataFrame({"id": who, "x": np.arange(n) % times > 0, "c": rng.normal(size=n), "sex": who % 2})
    frame["x"], frame["clinic"], frame["w"] = frame.x * 1, who // 2, rng.uniform(1, 3, n)
    frame["m"], frame["m2"] = frame.x.to_numpy() + 1.5 * level + rng.normal(size=(2, n))
    frame["y"] = 0.3 * frame.x + confounding * level + own + 0.4 * frame.c + rng.normal(size=n)
    return frame


@pytest.mark.parametrize("gaps", [False, True])
def test_it_is_the_model_with_a_dummy_for_each_subject(gaps):
    data = visits(0).sample(frac=1, random_state=0)
    if gaps:
        data.loc[[0, 1, 2, 4, 5, 9], "m"] = data.loc[[20], "y"] = data.loc[[7], "m2"] = np.nan
    fit = medtest.fit_paths(data, **ROLES | {"mediators": ["m", "m2"]}, covariates=["c", "sex"], within="id")
    for row, name in enumerate(["m", "m2"]):
        known = data.dropna(subset=[name, "y"])
        first, second = (smf.ols(f"{f} + x + c + C(id)", known).fit() for f in (f"{name} ~ 1", f"y ~ {name}"))
        found = [fit.zx, fit.zy, fit.df[0], fit.df[1], fit.direct, fit.se_direct, fit.n]
        expected = [first.tvalues.x, second.tvalues[name], first.df_resid, second.df_resid]
        assert [own[row] for own in found] == pytest.approx(
            [*expected, second.params.x, second.bse.x, len(known)]
        )
    assert "absorbed-covariates" in fit.notes.codes


@pytest.mark.parametrize("structure", ["parallel", "serial"])
def test_several_mediators_in_one_model(structure):
    data = visits(1)
    data.loc[4, "m2"] = np.nan
    roles = ROLES | {"mediators": ["m", "m2"], "structure": structure}
    fit = medtest.fit_paths(data, **roles, within="id")
    dummies = medtest.fit_paths(data, **roles, covariates="id", categorical="id")
    for column in ("zx", "zy", "df", "indirect_lower", "se_total", "combined"):
        np.testing.assert_allclose(getattr(fit, column), getattr(dummies, column), rtol=1e-8)


@pytest.mark.parametrize(
    "options", [{"cluster": "id"}, {"cluster": "clinic"}, {"robust": True}, {"weights": "w"}]
)
def test_other_errors_are_those_of_leaving_out_each_cluster(options):
    data, unit = visits(2, subjects=12), options.get("cluster", "id")
    fit = medtest.fit_paths(data, **ROLES, within="id", **options)

    def slope(rows):
        return (
            smf.wls("y ~ m + x + C(id)", rows, weights=rows.w if "weights" in options else 1.0).fit().params.m
        )

    moves = np.array([slope(data[data[unit] != own]) for own in data[unit].unique()]) - slope(data)
    expected = [slope(data), np.sqrt((1 - 1 / len(moves)) * moves @ moves)]
    assert [fit.b[0], fit.se_b[0]] == pytest.approx(expected, rel=1e-6)


def test_a_moderator_that_is_a_property_of_the_subjects():
    data, options = visits(3), {"moderator": "sex", "moderates": "both"}
    fit = medtest.fit_paths(data, **ROLES, **options, within="id")
    dummies = medtest.fit_paths(data, **ROLES, **options, covariates="id", categorical="id")
    np.testing.assert_allclose([fit.zx, fit.zy], [dummies.zx, dummies.zy])


def test_a_mediator_that_leaves_nothing_to_compare_has_a_reason():
    data = visits(4).assign(fixed=lambda d: d.id * 0.1, once=lambda d: d.m.where(d.x == 0), none=np.nan)
    fit = medtest.fit_paths(data, **ROLES | {"mediators": ["fixed", "once", "none", "m"]}, within="id")
    assert [why.split(":")[0] for why in fit.reason] == [
        "constant",
        "too few complete cases",
        "all missing",
        "",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exposure": "sex"}, "'sex' within='id' cluster='id'"),
        ({"outcome": "sex"}, "within='id' outcome_model='linear'"),
        ({"cluster": "visit"}, "within='id' 'visit'"),
        ({"moderator": "c", "moderates": "second"}, "within='id' moderator 'c'"),
        ({"interaction": True}, "interaction within"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, words):
    with pytest.raises(ValueError, match=naming(words)):
        medtest.fit_paths(visits(5).assign(visit=np.arange(120) % 3), **ROLES | options, within="id")


def test_the_warning_fires_where_the_paths_differ_and_seldom_elsewhere():
    def warned(data, **options):
        with warnings.catch_warnings(action="ignore"):
            return (
                "within-and-between" in medtest.mediate(data, **ROLES, method="joint", **options).notes.codes
            )

    assert sum(warned(visits(seed), cluster="id") for seed in range(20)) >= 18
    assert sum(warned(visits(seed, confounding=0), cluster="id") for seed in range(60)) <= 3
    with warns("within-and-between", remedy="within='id'"):
        medtest.mediate(visits(0), **ROLES, cluster="id")
    assert medtest.mediate(visits(0), **ROLES, within="id").notes == ()
