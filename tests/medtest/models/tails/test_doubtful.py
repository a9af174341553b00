"""A tail that skewness makes wrong, and the saddlepoint does not mend, is flagged in every kind of fit."""

import numpy as np
import pytest
from scipy.special import ndtri

from medtest import fit_paths

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 200
UNMENDED = pytest.mark.parametrize("errors", [{"robust": True}, {"tails": "student"}], ids=str)


def normal(seed, count=1):
    """Normal scores in random orders, a column each, so that none looks skewed by chance."""
    scores = np.tile(ndtri((np.arange(N) + 0.5) / N), (count, 1))
    return np.random.default_rng(seed).permuted(scores, axis=1).T


def subjects(path=None):
    """A skewed mediator spoils the first path if few are exposed, and the second if the outcome is skewed."""
    y = normal(0)[:, 0]
    x = np.arange(N) < 12 if path == "first" else np.arange(N) % 2 == 0
    return {"x": x, "y": np.exp(y) if path == "second" else y}


def mediators(*skewed, seed=1):
    values = normal(seed, len(skewed))
    return np.where(skewed, np.exp(values), values)


def flags(data, matrix, **options):
    """Each row's flag, having checked the note: a few mediators get one, unless they declined the mending."""
    fit = fit_paths(data, exposure="x", mediators=matrix, outcome="y", **options)
    noted = fit.doubtful_tail.any() and (len(fit) > 20 or "tails" not in options)
    assert ("doubtful-tail" in fit.notes.codes) == noted
    return fit.doubtful_tail.tolist()


@UNMENDED
@pytest.mark.parametrize("structure", ["separate", "parallel"])
@pytest.mark.parametrize("path", ["first", "second", None])
def test_either_path_flags_its_own_mediator(path, structure, errors):
    found = flags(subjects(path), mediators(False, True, False), structure=structure, **errors)
    assert found == [False, path is not None, False]


@UNMENDED
@pytest.mark.parametrize(
    ("path", "skewed", "expected"),
    [
        ("first", (True, False), [True, False, True]),
        ("first", (False, True), [False, True, False]),
        ("second", (True, False), [True, False, False]),
        ("second", (False, True), [False, True, True]),
        (None, (True, True), [False, False, True]),  # the link alone
    ],
)
def test_a_serial_route_is_flagged_by_the_paths_that_it_takes(path, skewed, expected, errors):
    assert flags(subjects(path), mediators(*skewed), structure="serial", **errors) == expected


@UNMENDED
@pytest.mark.parametrize("structure", ["separate", "parallel"])
@pytest.mark.parametrize("path", ["first", "second"])
def test_one_imputed_copy_flags_the_pooled_fit(path, structure, errors):
    long = {name: np.tile(values, 3) for name, values in subjects(path).items()}
    long["copy"] = np.repeat([1, 2, 3], N)
    matrix = np.vstack([mediators(copy == 2, False) for copy in (1, 2, 3)])
    assert flags(long, matrix, imputation="copy", structure=structure, **errors) == [True, False]


@UNMENDED
@pytest.mark.parametrize("path", ["first", "second", "first, among the controls", "second, under the factor"])
def test_either_path_is_flagged_after_hidden_factors_are_removed(path, errors):
    """In the last two cases only the model that is adjusted for that path can see the fault."""
    data, skewed, factor = subjects(path), np.arange(80) % 2 == 0, normal(2)
    if path == "first, among the controls":
        ill = np.arange(N) >= N // 2
        data, errors = {"x": ill ^ (np.arange(N) % 10 == 0), "y": ill}, errors | {"case_control": True}
    if path == "second, under the factor":
        data["y"] = np.exp(data["y"]) + 8 * factor[:, 0]
    matrix = mediators(*skewed) + factor * np.random.default_rng(3).normal(0, 3, 80)
    found = np.array(flags(data, matrix, factors=1, **errors))
    assert found[skewed].all() and found[~skewed].mean() < 0.1


def test_many_covariates_of_a_logistic_model_flag_even_a_normal_mediator():
    covariates = {f"c{index}": column for index, column in enumerate(normal(4, 40).T)}
    data = subjects() | covariates | {"y": subjects()["y"] > 0}
    assert flags(data, mediators(False), covariates=list(covariates), tails="student") == [True]
    assert flags(data, mediators(False), covariates=list(covariates)) == [False]


@pytest.mark.parametrize("structure", ["separate", "parallel", "serial"])
@pytest.mark.parametrize("path", ["first", "second"])
def test_a_tail_that_the_saddlepoint_mends_is_not_flagged(path, structure):
    assert not any(flags(subjects(path), mediators(True, True), structure=structure))
