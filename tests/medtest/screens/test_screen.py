"""What `screen` takes and returns."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import medtest
from medtest import screen
from tests.medtest.screens.support import draw, note, warns

pytestmark = pytest.mark.filterwarnings("error")
either_control = pytest.mark.parametrize("control", ["fdr", "fwer"])
ZX, ZY, TRUTH = draw()


@either_control
def test_neither_order_nor_signs_nor_swapping_the_paths_changes_it(control):
    zx, zy = np.append(ZX, [0, 0, *ZX[:500]]), np.append(ZY, [6, 2.5, *ZY[:500]])  # zeros and repeats too
    result = screen(zx, zy, control=control)
    order = np.random.default_rng(0).permutation(len(zx))
    other = screen(-zy[order], zx[order], control=control)
    assert result.reject.sum() > 10
    np.testing.assert_array_equal(other.adjusted, result.adjusted[order])
    np.testing.assert_allclose(other.local_fdr, result.local_fdr[order], atol=1e-9)
    assert other.inflation == result.inflation[::-1]
    assert other.shares.x_only == pytest.approx(result.shares.y_only)


@either_control
def test_one_set_of_adjusted_values_serves_every_alpha(control):
    adjusted = screen(ZX, ZY, control=control).adjusted
    for alpha in (0.001, 0.01, 0.2):
        result = screen(ZX, ZY, alpha=alpha, control=control)
        np.testing.assert_array_equal(result.reject, adjusted <= alpha)
        np.testing.assert_array_equal(result.region.holds(*result.scores), result.reject)
    assert 0 <= adjusted.min() < adjusted.max() == 1


def test_the_fit_recovers_the_shares_and_is_calibrated():
    zx, zy, truth = draw(100_000, single=0.1, both=0.05)
    zy[np.flatnonzero(~truth)[:5_000]] += 8
    result = screen(zx, zy)
    np.testing.assert_allclose(result.shares, [0.711, 0.095, 0.139, 0.055], atol=0.015)
    middling = (result.local_fdr > 0.1) & (result.local_fdr < 0.5)
    assert result.local_fdr[middling].mean() == pytest.approx(1 - truth[middling].mean(), abs=0.08)


def test_it_reaches_weak_paths_where_single_paths_are_absent_and_says_so():
    zx, zy, truth = draw(5_000, single=0, both=0.1, effect=3)
    result = screen(zx, zy)
    weak = result.reject & (np.minimum(abs(zx), abs(zy)) < 1.959964)
    assert truth[weak].mean() > 0.7
    assert re.findall(r"\d+(?:\.\d+)?", note(result, "weak-discoveries")) == [str(weak.sum()), "0.05"]


@pytest.mark.parametrize("alpha", [0.05, 0.001])
def test_one_overwhelming_pair_stands_alone(alpha):
    zx, zy, _ = draw(both=0)
    zx[0], zy[0] = 400, -np.inf
    assert screen(zx, zy, alpha=alpha).reject[0]


def test_student_statistics_count_by_their_pvalues():
    df = np.resize([8.0, 30.0], len(ZX))
    tx, ty = (stats.t.isf(special.ndtr(-abs(z)), d) for z, d in ((ZX, df), (ZY, 12)))
    np.testing.assert_allclose(screen(tx, ty, df=(df, 12)).adjusted, screen(ZX, ZY).adjusted, rtol=1e-6)


@either_control
def test_missing_rows_are_left_out_and_the_shape_is_kept(control):
    zx, zy = np.append([np.nan, 9], ZX).reshape(2, -1), np.append([9, np.nan], ZY).reshape(2, -1)
    result = screen(zx, zy, control=control)
    assert result.reject.shape == zx.shape and not result.reject[0, :2].any()
    assert (
        np.flatnonzero(result.missing).tolist()
        == np.flatnonzero(np.isnan(result.local_fdr)).tolist()
        == [0, 1]
    )
    np.testing.assert_array_equal(result.adjusted.flat[2:], screen(ZX, ZY, control=control).adjusted)
    assert "missing: 2" in repr(result)


@pytest.mark.parametrize(("pairs", "alpha"), [(1, 0.05), (10, 0.05), (19, 0.2), (99, 0.01)])
def test_too_few_pairs_get_bh(pairs, alpha):
    zx, zy, _ = draw(pairs, 0.1, 0.4)
    result = screen(zx, zy, alpha=alpha)
    np.testing.assert_array_equal(result.adjusted, medtest.multiple_test(zx, zy, alpha=alpha).adjusted)
    assert result.procedure == "bh" and "Too few pairs" in repr(result)


@either_control
def test_scalars_and_nothing(control):
    assert screen(3, 4, control=control).reject is True
    assert screen(np.nan, 4, control=control).missing is True
    empty = screen([], [], control=control)
    assert empty.reject.shape == (0,) and np.isnan(empty.shares).all() and "0 of 0" in repr(empty)


def test_the_result_is_frozen_labelled_and_told_in_words():
    names = [f"cg{row}" for row in range(len(ZX))]
    result = pickle.loads(pickle.dumps(screen(pd.Series(ZX, names), pd.Series(ZY, names))))
    text = " ".join(repr(result).split())
    assert (
        f"Rejected {result.reject.sum()} of 5,000 nulls (Benjamini-Hochberg: {result.baseline.reject.sum()})"
        in text
    )
    assert "assumes that the pairs are independent" in text and f"'cg{result.adjusted.argmin()}'" in text
    frame = result.to_pandas()
    assert frame.index.tolist() == result.to_dict()["label"].tolist() == names
    np.testing.assert_array_equal(frame["adjusted"], result.adjusted)
    with pytest.raises(ValueError, match="read-only"):
        screen(ZX, ZY).reject[0] = True
    with pytest.raises(TypeError, match="reject"):
        bool(result)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"alpha": 5}, r"alpha.*\b5"),
        ({"control": "bh"}, "control.*'fdr'.*'fwer'"),
        ({"inflation": 1.2}, r"inflation.*1\.2"),
        ({"df": 0}, r"df.*\b0"),
        ({"tests": 40_000}, "tests=40000.*5,000"),
    ],
)
def test_wrong_options_are_refused(options, named):
    with pytest.raises(ValueError, match=named):
        screen(ZX, ZY, **options)


def test_real_data(shared_data):
    zx, zy = medtest.z_from_p(np.loadtxt(shared_data / "hdmt_snp.csv.gz", delimiter=",", skiprows=1).T)
    with warns("inflated", "zx .* zy"):
        fdr, fwer = screen(zx, zy), screen(zx, zy, control="fwer")
    assert fdr.reject.sum() >= 300 and fwer.reject.sum() == 81
