"""The adjusted fits, against the regressions that they stand for."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from medtest.factors import _components, _residuals
from tests.effort import examples
from tests.medtest.factors.support import TRUE, fit, least_squares, study

pytestmark = pytest.mark.filterwarnings("error")
DATA, MATRIX, HIDDEN = study()
ONE = np.ones(len(MATRIX))


@pytest.fixture(scope="module")
def fitted():
    return fit(DATA, MATRIX, factors=3)


def test_the_scores_span_the_true_factors_with_their_link_to_the_exposure(fitted):
    scores = fitted.factors.scores
    assert scores.shape == (150, 3) and scores.std(axis=0, ddof=1) == pytest.approx(1)
    left = np.linalg.lstsq(np.c_[ONE, DATA["age"], scores], HIDDEN)[1]
    assert (left / len(ONE) < 0.02).all()


def test_the_variance_explained_is_that_of_the_residuals_principal_components(fitted):
    design = np.c_[ONE, DATA["age"], DATA["x"]]
    left = MATRIX - design @ np.linalg.lstsq(design, MATRIX)[0]
    values = np.linalg.eigvalsh(np.corrcoef(left.T))[::-1]
    np.testing.assert_allclose(fitted.factors.variance_explained, values[:3] / values.sum())


@pytest.mark.parametrize("j", [0, 5, 200])
def test_the_first_path_has_the_scores_as_covariates(fitted, j):
    expected = least_squares(MATRIX[:, j], ONE, DATA["age"], fitted.factors.scores, DATA["x"])
    assert (fitted.a[j], fitted.se_a[j], fitted.df[0][j]) == pytest.approx(expected)


@pytest.mark.parametrize("j", [0, 5, 200])
def test_the_second_path_is_generalized_least_squares_given_the_others_chosen(fitted, j):
    factors, design = fitted.factors, np.c_[ONE, DATA["age"], DATA["x"]]
    assert factors.conditioned_on == ("m0", "m1", "m2")
    axes = factors.scores - design @ np.linalg.lstsq(design, factors.scores)[0]
    axes /= np.linalg.norm(axes, axis=0)
    root = np.linalg.cholesky(np.eye(len(ONE)) + axes * (factors.kept**-2 - 1) @ axes.T)
    others = MATRIX[:, [k for k in TRUE if k != j]]
    columns = (np.linalg.solve(root, column) for column in (DATA["y"], design, others, MATRIX[:, j]))
    assert (fitted.b[j], fitted.se_b[j], fitted.df[1][j] + 3) == pytest.approx(least_squares(*columns))


def test_every_mediator_splits_the_same_total_effect(fitted):
    assert np.ptp(fitted.total) < 1e-10


def test_each_factor_has_its_own_two_paths(fitted):
    scores, table = fitted.factors.scores, fitted.factors.to_dict()
    assert table["a"][1] == pytest.approx(least_squares(scores[:, 1], ONE, DATA["age"], DATA["x"])[0])
    assert table["b"][1] == pytest.approx(
        least_squares(DATA["y"], ONE, DATA["age"], DATA["x"], scores[:, 1])[0]
    )


def test_the_unadjusted_statistics_are_kept(fitted):
    plain = fit(DATA, MATRIX, factors=None)
    for kept, t, df in zip(fitted.factors.unadjusted, (plain.zx, plain.zy), plain.df, strict=True):
        np.testing.assert_allclose(kept, -special.ndtri(special.stdtr(df, -abs(t))), atol=0.02)


def test_missing_cells_give_nearly_the_regression_on_complete_cases():
    gappy = np.where(np.random.default_rng(0).random(MATRIX.shape) < 0.2, np.nan, MATRIX)
    found = fit(DATA, gappy, factors=3)
    np.testing.assert_array_equal(found.n, np.isfinite(gappy).sum(axis=0))
    for j in range(0, 300, 30):
        rows = np.isfinite(gappy[:, j])
        columns = (c[rows] for c in (gappy[:, j], ONE, DATA["age"], found.factors.scores, DATA["x"]))
        a, error, df = least_squares(*columns)
        assert found.a[j] == pytest.approx(a, abs=0.03 * error) and found.df[0][j] == df
        assert found.se_a[j] == pytest.approx(error, rel=0.1)


def test_mediators_that_cannot_be_fitted_keep_their_reasons_and_spoil_nothing(fitted):
    odd = np.tile(MATRIX[:, 20:21], 6)
    odd[:, 0], odd[:, 1], odd[3, 2], odd[:, 3], odd[:, 4], odd[6:, 5] = (
        0.1,
        np.nan,
        np.inf,
        DATA["x"],
        DATA["y"],
        np.nan,
    )
    found, plain = (fit(DATA, np.c_[MATRIX, odd], factors=count) for count in (3, None))
    assert found.reason[300:304].tolist() == plain.reason[300:304].tolist() and found.reason[300:].all()
    np.testing.assert_allclose(found.zy[:300], fitted.zy, atol=0.3)


def test_incomplete_rows_are_left_out_of_the_scores():
    y = np.where(np.arange(150) < 5, np.nan, DATA["y"])
    found, cut = fit(DATA | {"y": y}, MATRIX), fit({k: v[5:] for k, v in DATA.items()}, MATRIX[5:])
    assert np.isnan(found.factors.scores[:5]).all()
    np.testing.assert_allclose(found.factors.scores[5:], cut.factors.scores)
    np.testing.assert_allclose(found.zy, cut.zy)


@examples(10)
@given(st.integers(0, 1000))
def test_neither_units_nor_the_order_of_subjects_and_mediators_matter(fitted, seed):
    rng = np.random.default_rng(seed)
    rows, columns, units = rng.permutation(150), rng.permutation(300), 10 ** rng.uniform(-8, 8, 300)
    data = {name: values[rows] for name, values in DATA.items()}
    found = fit(data | {"y": 1e5 * data["y"]}, ((MATRIX + 5) * units)[rows][:, columns], factors=3)
    np.testing.assert_allclose([found.zx, found.zy], [fitted.zx[columns], fitted.zy[columns]], atol=1e-5)


def test_small_blocks_and_a_subsample_give_nearly_the_same(fitted, monkeypatch):
    monkeypatch.setattr(_residuals, "BLOCK_CELLS", 2_000)
    monkeypatch.setattr("medtest.study._passes.BLOCK_CELLS", 2_000)
    np.testing.assert_allclose(fit(DATA, MATRIX, factors=3).zy, fitted.zy)
    monkeypatch.setattr(_components, "_LEARN_FROM", (150, 150))
    found = fit(DATA, MATRIX, factors=3)
    assert 0.97 < np.corrcoef(found.zx, fitted.zx)[0, 1] < 1 - 1e-6


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_the_sketch_of_a_large_matrix_finds_the_same_components(turn, monkeypatch):
    matrix = turn(MATRIX - MATRIX.mean(axis=0))
    _, sizes, axes = np.linalg.svd(matrix, full_matrices=False)
    monkeypatch.setattr(_components, "_EXACT_UP_TO", 10)
    values, vectors = _components.leading(matrix, 3)
    np.testing.assert_allclose(values, sizes[:3] ** 2 / len(matrix), rtol=1e-4)
    np.testing.assert_allclose(abs(np.vecdot(vectors, axes[:3])), 1, rtol=1e-4)


def test_a_result_can_be_pickled(fitted):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).factors.scores, fitted.factors.scores)
