"""What a screen does with statistics that are not as its guarantee assumes."""

import re

import numpy as np
import pytest
from scipy import stats

import medtest
from lookup.inference import Override
from medtest import screen, z_from_p
from medtest.screens import screen_family
from medtest.screens._scores import P_VALUES, STATISTICS, find_rounding
from tests.medtest.screens.support import draw, note, pvalues, warns

pytestmark = pytest.mark.filterwarnings("error")
ZX, ZY, TRUTH = draw(20_000, 0.05, 0.02, effect=3)
PX, PY = pvalues(ZX), pvalues(ZY)


@pytest.fixture(scope="module")
def plain():
    return screen(ZX, ZY)


@pytest.mark.parametrize(
    "shape", [(20, 0.1, 0.2), (200, 0.1, 0.1), (20_000, 0, 0), (20_000, 0.2, 0.1), (5_000, 0.4, 0.1, 60)]
)
def test_clean_screens_are_quiet(shape):
    for seed in range(3):
        result = screen(*draw(*shape, seed=seed)[:2])
        assert result.cautions == () and not any(each.warning for each in result.notes)


def test_inflation_is_reported_and_can_be_corrected(plain):
    with warns("inflated", r"zy \(1\.[45]\d .*inflation='estimate'"):
        warned = screen(ZX, ZY * 1.5**0.5)
    assert warned.inflation == pytest.approx((1, 1.5), rel=0.04)
    assert warned.cautions == (note(warned, "inflated"),) and "Caution" in repr(warned)
    np.testing.assert_array_equal(screen(ZX, ZY * 1.5**0.5, inflation=(1, 1.5)).reject, plain.reject)
    estimated = screen(ZX, ZY * 1.5**0.5, inflation="estimate")
    assert estimated.inflation == warned.inflation
    assert estimated.reject.sum() == pytest.approx(plain.reject.sum(), rel=0.1)
    with warns("inflated", "corrected for in zy"):
        screen(ZX, ZY * 1.5**0.5, inflation=(1, 1.1))


def through_p(change):
    return lambda z: z_from_p(change(pvalues(z)))


def two_digits(p):
    unit = 10 ** np.floor(np.log10(p) - 1)
    return np.rint(p / unit) * unit


@pytest.mark.parametrize(
    ("spoil", "code", "values"),
    [
        (lambda z: z.round(1), "rounded", r"statistics .* 0\.1,"),
        (lambda z: z.round(2).astype(np.float32), "rounded", r"statistics .* 0\.01,"),
        (through_p(lambda p: p.round(3)), "rounded", r"(?<!log )p-values .* 0\.001,"),
        (through_p(two_digits), "rounded", r"(?<!log )p-values .* 0\.01,"),
        (through_p(lambda p: 10 ** np.log10(p).round(1)), "rounded", r"log p-values .* 0\.1,"),
        (through_p(lambda p: np.where(p > 0.8, 1, p)), "piled-at-one", "z[xy]"),
        (through_p(lambda p: np.where(p > 0.05, 1, p)), "piled-at-one", "z[xy]"),
        (through_p(lambda p: np.where(p > 0.9, 1, p.round(3))), "piled-at-one", "z[xy]"),
        (through_p(lambda p: np.minimum(p, 0.99)), "piled-at-one", "z[xy]"),
    ],
)
def test_rounding_and_piles_cost_little(plain, spoil, code, values):
    zx, zy = spoil(ZX), spoil(ZY)
    result = screen(zx, zy)
    assert any(each.code == code and re.search(values, each) for each in result.notes)
    assert result.reject.sum() == pytest.approx(plain.reject.sum(), rel=0.12)
    assert np.mean(~TRUTH[result.reject]) < 0.1
    assert not result.reject[(zx == 0) | (zy == 0)].any()
    np.testing.assert_array_equal(screen(zx, zy).adjusted, result.adjusted)


def test_rounded_student_statistics_are_recognised(plain):
    tx, ty = (stats.t.isf(p / 2, 15).round(1) for p in (PX, PY))
    assert screen(tx, ty, df=15).reject.sum() == pytest.approx(plain.reject.sum(), rel=0.12)


@pytest.mark.parametrize(
    ("spoil", "scale"), [(lambda z: z.round(1), STATISTICS), (through_p(lambda p: p.round(2)), P_VALUES)]
)
def test_spreading_restores_the_null_law(spoil, scale):
    z = spoil(abs(np.random.default_rng(0).normal(size=100_000)))
    assert stats.kstest(pvalues(find_rounding(z, scale).spread(z, 0)), "uniform").pvalue > 0.01


def test_pvalues_that_were_rounded_to_zero_are_not_taken_for_certainties():
    zx, zy, _ = draw(20_000, 0.3, 0, effect=6)
    result = screen(*(z_from_p(pvalues(z).round(2)) for z in (zx, zy)))
    assert result.baseline.reject.sum() > 10 and not result.reject.any()


@pytest.mark.parametrize("control", ["fdr", "fwer"])
@pytest.mark.parametrize(
    "kept",
    [
        *(np.maximum(PX, PY) < threshold for threshold in (1e-3, 0.05, 0.5, 0.9)),
        medtest.mediation_test(ZX, ZY).reject,  # its islands keep some large p-values
    ],
)
def test_rows_filtered_on_both_paths_are_refused(kept, control):
    with pytest.raises(ValueError, match=r"filtered.*tests="):
        screen(ZX[kept], ZY[kept], control=control)


@pytest.mark.parametrize(
    ("kept", "values"),
    [(PX < 0.01, r"^zx .* 0\.0(1|099)"), (np.minimum(PX, PY) < 0.001, r"^(?!z[xy]).* 0\.00(1|099)")],
)
def test_other_filters_are_warned_of(kept, values):
    with warns("no-large-pvalues", values):
        screen(ZX[kept], ZY[kept])


def test_a_path_that_is_never_null_gets_a_note_and_no_warning():
    result = screen(np.random.default_rng(0).normal(6, 1, len(ZY)), ZY)
    assert note(result, "no-large-pvalues").startswith("zx ") and not result.cautions
    assert np.isnan(result.inflation[0])


@pytest.mark.parametrize("carriers", [0.02, 0.05, 0.5])
def test_discrete_statistics_are_announced(carriers):
    mediators = 1.0 * (np.random.default_rng(0).random((100, 2_000)) < carriers)
    data = {"x": np.repeat([0.0, 1.0], 50), "y": np.tile([0.0, 1.0], 50)}
    fit = medtest.fit_paths(data, exposure="x", mediators=mediators, outcome="y", outcome_model="linear")
    with pytest.warns(UserWarning) as caught:
        screen(fit.zx, fit.zy, df=fit.df)
    assert "discrete-statistics" in [warning.message.args[0].code for warning in caught]


def test_discoveries_in_rows_that_need_another_test_are_announced(plain):
    screen_family((ZX, ZY), overrides=[Override(~plain.reject, method="joint")])
    flagged = np.arange(len(ZX)) == plain.reject.argmax()
    with warns("doubtful-discoveries", rf"\b1 .* {plain.reject.sum()} "):
        screen_family((ZX, ZY), overrides=[Override(flagged, method="joint")])


def test_pvalues_passed_as_statistics_are_announced():
    with pytest.warns(medtest.PValuesAsZWarning, match="z_from_p"):
        screen(PX[:100], PY[:100])


def test_paths_that_correlate_among_the_nulls_are_announced():
    zx, noise, _ = draw(20_000)
    with warns("correlated-paths", r"zx and zy .*\(0\.\d\d\)"):
        screen(zx, 0.4 * zx + 0.917 * noise)
