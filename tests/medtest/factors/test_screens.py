"""Screens with hidden factors, as an analyst meets them."""

import json
import warnings

import numpy as np
import pytest

import medtest
from scripts.benchmarks.planted import PLANS, Background
from tests.effort import slow
from tests.medtest.checks.support import mentions, naming, note_of, warns
from tests.medtest.factors.support import TRUE, fit, screen, study
from tests.released.parts._running import command

pytestmark = pytest.mark.filterwarnings("error")
DATA, MATRIX, _ = study(300)
RNG = np.random.default_rng(1)
YEARS = np.linspace(1, 4, 300)
Y = DATA["y"] / DATA["y"].std()


def found(result):
    return np.flatnonzero(result.to_dict()["reject"]).tolist()


def test_the_plain_screen_is_misled_and_warns_and_the_adjusted_one_is_not():
    with pytest.warns(UserWarning), warns("factor-structure", remedy="factors='auto'"):
        plain = screen(DATA, MATRIX, factors=None)
    assert len(found(plain)) > 30 and plain.factors is None
    result = screen(DATA, MATRIX)
    assert found(result) == [0, 1, 2] and result.facts()["inflation_corrected"]
    assert result.test.basis == "factors" and "screen-assumptions" in result.test.notes.codes
    assert "factor-like-mediator" in result.notes.codes
    assert "factor 1" in repr(result.factors) and result.factors.mediator_like.any()


def test_the_warning_is_given_under_bh_too():
    with warns("factor-structure", remedy="factors='auto'"):
        screen(DATA, MATRIX, factors=None, screen=None, correction="bh")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {"screen": None, "correction": "bh"}),
        slow({}, {"factors": "4", "screen": "fwer"}),
        ({"y": np.median(Y) < Y}, {}),
        ({"y": RNG.exponential(np.exp(-2 * Y)), "e": RNG.random(300) < 0.8}, {"event": "e"}),
        ({"c": np.arange(300) // 3}, {"cluster": "c"}),
        ({"w": RNG.uniform(1, 2, 300)}, {"weights": "w"}),
        slow({}, {"covariates": None, "outcome_covariates": "age"}),
        slow({}, {"robust": True}),
        slow({}, {"standardize": True, "jobs": 2}),
        slow({"y": np.exp(-Y), "e": Y > -1, "s": np.arange(300) % 3}, {"event": "e", "strata": "s"}),
        slow(
            {"y": RNG.poisson(YEARS * np.exp(2 + Y / 2)), "t": YEARS},
            {"person_time": "t", "outcome_model": "poisson"},
        ),
        slow({"y": np.median(Y) < Y}, {"prevalence": 0.4}),
        slow({"y": np.digitize(Y, [0, 1, 2])}, {"outcome_model": "ordinal"}),
        slow({"y": RNG.poisson(np.exp(2 + Y / 2))}, {"outcome_model": "poisson"}),
        slow({"y": RNG.poisson(np.exp(2 + Y / 2))}, {"outcome_model": "negative-binomial"}),
    ],
)
def test_other_models_and_designs_find_the_same_mediators(columns, options):
    result = screen(DATA | columns, MATRIX, **options)
    assert len(set(found(result)) ^ set(TRUE)) <= 1
    assert 0.8 < result.fit.zy[10:].std() < 1.15 and 0.8 < result.fit.zx[10:].std() < 1.15
    assert ("one-step-estimates" in result.notes.codes) == (result.fit.outcome_model != "linear")


@pytest.mark.parametrize("model", ["logistic", "poisson", "cox"])
def test_a_modest_effect_is_estimated_on_the_scale_of_its_model(model):
    data, matrix, _ = study(1_500, 80, loading=0, confounding=0)
    rng, predictor = np.random.default_rng(0), 0.3 * matrix[:, 20] + 0.3 * data["x"] - 1
    data["y"], data["e"] = (
        {
            "logistic": rng.logistic(predictor) > 0,
            "poisson": rng.poisson(np.exp(predictor)),
            "cox": rng.exponential(np.exp(-predictor)),
        }[model],
        rng.random(1_500) < 0.7,
    )
    options = {"outcome_model": model, "event": "e" if model == "cox" else None}
    exact, stepped = (
        fit(data, matrix[:, 20:21], factors=None, **options),
        fit(data, matrix, factors=1, **options),
    )
    assert stepped.b[20] == pytest.approx(exact.b[0], rel=0.15)
    assert stepped.se_b[20] == pytest.approx(exact.se_b[0], rel=0.15)


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.normal(size=(120, 400)),
        lambda rng: rng.lognormal(size=(120, 400)),
        lambda rng: rng.normal(size=(120, 400)) * rng.uniform(0.3, 3, (120, 1)),
        lambda rng: rng.normal(size=(120, 400)) + rng.normal(size=(30, 400)).repeat(4, axis=0),
    ],
    ids=["normal", "skewed", "unequal subjects", "clusters"],
)
def test_independent_mediators_get_no_warning_and_no_adjustment(noise, request):
    data, matrix = study(120)[0] | {"c": np.arange(120) // 4}, noise(np.random.default_rng(0))
    options = {"screen": None, "cluster": "c" if "clusters" in request.node.name else None}
    with warnings.catch_warnings(action="ignore"):
        plain, result = (screen(data, matrix, factors=count, **options) for count in (None, "auto"))
    assert "factor-structure" not in plain.notes.codes and "no-factors" in result.notes.codes
    assert (
        result.factors.scores.shape == (120, 0)
        and len(result.factors) == 0
        and mentions(repr(result.factors), "0")
    )
    np.testing.assert_array_equal(result.pvalue, plain.pvalue)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"factors": wrong}, f"factors 'auto' {wrong!r}") for wrong in (0, -1, 2.5, True, "many", [3])),
        ({"factors": 101}, "factors=101 100"),
        ({"interaction": True}, "factors interaction"),
        ({"structure": "parallel"}, "factors structure='parallel'"),
        ({"imputation": "copy"}, "factors imputation"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(options, words):
    with pytest.raises(ValueError, match=naming(words)):
        fit(DATA, MATRIX, **options)


def test_too_little_to_learn_from_is_refused():
    with pytest.raises(ValueError, match=naming("factors='auto' 60 30")):
        fit(DATA, MATRIX[:, :30])
    with pytest.raises(ValueError, match=naming("factors='auto' 60 30")):
        fit(DATA, MATRIX * (np.arange(300) < 30))
    with pytest.raises(ValueError, match=naming("factors='auto' 12 16")):
        fit({name: values[:15] for name, values in DATA.items()}, MATRIX[:15])


def test_the_saddlepoint_guards_both_adjusted_paths():
    """A few exposed subjects, a skewed outcome and skewed mediators, none of which has either path."""
    rng = np.random.default_rng(0)
    data = {"x": np.arange(200) < 10, "y": rng.lognormal(size=200), "age": rng.normal(size=200)}
    matrix = rng.lognormal(size=(200, 3_000)) + rng.normal(size=(200, 2)) @ rng.normal(size=(2, 3_000))
    guarded, student = (fit(data, matrix, factors=2, tails=tails) for tails in ("auto", "student"))
    for path in ("pvalue_x", "pvalue_y"):
        assert np.sum(getattr(guarded, path) < 1e-3) <= 8 < np.sum(getattr(student, path) < 1e-3)


def test_a_screen_of_statistics_says_what_it_rests_on():
    result = medtest.screen(*RNG.normal(size=(2, 100)))
    assert result.basis == "statistics" and mentions(note_of(result, "screen-assumptions"), "factor")


def test_the_command_takes_factors_and_reports_them(tmp_path, capsys, monkeypatch):
    path, columns = tmp_path / "study.csv", ",".join([*DATA, *(f"m{j}" for j in range(100))])
    np.savetxt(
        path, np.column_stack([*DATA.values(), MATRIX[:, :100]]), "%.4f", ",", header=columns, comments=""
    )
    words = "--exposure x --outcome y --covariates age --mediators m* --screen fdr --factors auto --json"
    monkeypatch.setattr("sys.argv", ["medtest", "fit", str(path), *words.split()])
    assert command("medtest")() == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["factors"] == "auto" and facts["hidden_factors"]["count"] == 3
    assert facts["joint"]["mediator"] == ["m0", "m1", "m2"] and facts["mediators"][0]["bystander"] is False


@pytest.mark.parametrize("seeds", [1, slow(30)])
def test_studies_planted_in_a_real_matrix_have_few_false_discoveries(shared_data, seeds):
    blood = Background(np.load(shared_data / "matrices/blood.npy").astype(np.float64))
    studies = [blood.plant(PLANS["confounded"], seed) for seed in range(seeds)]
    hits, false = np.mean([one.rates(one.analyse(screen="fdr", factors="auto")) for one in studies], axis=0)
    assert hits > 0.6 and false < 0.04 + 0.2 / np.sqrt(seeds)
