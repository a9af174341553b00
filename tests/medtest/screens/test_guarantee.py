"""Each step of the proofs in docs/screens.md, and the error rates that follow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from medtest import screen
from medtest.screens._masks import COMMON, MASKS, MIRROR_SHARE, HiddenPairs
from medtest.screens._procedures import Ordering, familywise_adjusted, mirror_adjusted
from tests.effort import examples, slow
from tests.medtest.screens.support import draw, pvalues

every_mask = pytest.mark.parametrize("mask", MASKS, ids=lambda mask: f"{mask.controls_per_error}")


def reshuffled(x, y, mask, rng):
    """Each masked pair made a candidate or either of its controls, at random."""
    masked = HiddenPairs(x, y).masked(mask)
    flip = rng.integers(3, size=len(masked.rows))
    x, y = x.copy(), y.copy()
    x[masked.rows] = np.where(flip == 1, mask.mirror(masked.x), masked.x)
    y[masked.rows] = np.where(flip == 2, mask.mirror(masked.y), masked.y)
    return HiddenPairs(x, y)


@pytest.mark.parametrize(
    ("shape", "chosen"), [((5_000, 0.05, 0.005), 0), ((20_000, 0.2, 0.05, 3), 1), ((5_000, 0, 0.1), 2)]
)
def test_swapping_candidates_with_controls_changes_neither_the_mask_nor_the_order(shape, chosen):
    x, y = np.abs(draw(*shape)[:2])
    pairs = HiddenPairs(x, y)
    before = Ordering.learn(pairs)
    assert before.mask is MASKS[chosen]
    swapped = reshuffled(x, y, before.mask, np.random.default_rng(1))
    after = Ordering.learn(swapped)
    one, other = pairs.masked(before.mask), swapped.masked(before.mask)
    assert np.mean(one.candidate != other.candidate) > 0.3
    assert after.mask is before.mask
    np.testing.assert_array_equal(after.mixture.weights, before.mixture.weights)
    np.testing.assert_array_equal(one.rows, other.rows)
    np.testing.assert_array_equal(np.argsort(before.scores(one)), np.argsort(after.scores(other)))


@every_mask
def test_what_chooses_the_mask_is_unchanged_by_the_swaps_of_every_mask(mask):
    x, y = np.abs(draw(50_000, 0.2, 0.2, effect=4)[:2])
    swapped = reshuffled(x, y, mask, np.random.default_rng(1))
    np.testing.assert_array_equal(swapped.visible_counts(COMMON), HiddenPairs(x, y).visible_counts(COMMON))


@every_mask
def test_a_uniform_pvalue_is_zeta_times_as_likely_to_be_a_control(mask):
    p = (np.arange(1_000_000) + 0.5) / 1_000_000
    masked = HiddenPairs(np.full(len(p), 6.0), -special.ndtri(p / 2)).masked(mask)
    edges = np.geomspace(1e-4, pvalues(mask.reach), 12)
    for edge in edges:
        within = pvalues(masked.y) <= edge
        assert np.count_nonzero(within & masked.candidate) == pytest.approx(edge * len(p), abs=1)
        assert np.count_nonzero(within & ~masked.candidate) == pytest.approx(
            mask.zeta * edge * len(p), abs=10
        )
    assert mask.zeta * MIRROR_SHARE == pytest.approx(mask.controls_per_error)


scores = st.lists(st.integers(0, 12), max_size=25).map(lambda values: np.array(values, dtype=float))


@examples(60)
@given(scores, scores, st.sampled_from([0.03, 0.11, 0.27]))
def test_the_mirror_rejects_the_longest_run_that_its_rule_allows(candidates, controls, alpha):
    allowed = [t for t in range(13) if 1 + sum(controls <= t) <= alpha * 5 * sum(candidates <= t)]
    expected = candidates <= max(allowed, default=-1)
    np.testing.assert_array_equal(mirror_adjusted(candidates, controls, 5) <= alpha, expected)


sizes = st.floats(0, 9) | st.sampled_from([0.0, 3.0, 50.0, np.inf])


@examples(60)
@given(st.lists(st.tuples(sizes, sizes), min_size=1, max_size=30), st.sampled_from([0.02, 1.0]))
def test_adafilter_agrees_with_its_definition(pairs, share):
    x, y = np.array(pairs).T
    expected = [pvalues(min(pair)) * sum(np.maximum(x, y) >= min(pair)) / share for pair in pairs]
    np.testing.assert_allclose(familywise_adjusted(x, y, share), np.minimum(expected, 1), rtol=1e-12)


def test_adafilter_expects_at_most_alpha_false_discoveries_where_that_is_tightest():
    rng = np.random.default_rng(0)
    false = [
        (familywise_adjusted(np.full(30, 9.0), abs(z)) <= 0.3).sum() for z in rng.normal(size=(3_000, 30))
    ]
    assert np.mean(false) == pytest.approx(0.3, abs=0.03)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("studies", [20, slow(80)])
def test_the_fdr_is_kept_and_nearly_spent(studies):
    false, found, by_bh = [], 0, 0
    for seed in range(studies):
        zx, zy, truth = draw(1_000, 0.2, 0.1, effect=3, seed=seed)
        result = screen(zx, zy, alpha=0.1)
        false.append(np.sum(result.reject & ~truth) / max(result.reject.sum(), 1))
        found, by_bh = found + np.sum(result.reject & truth), by_bh + np.sum(result.baseline.reject & truth)
    assert 0.07 < np.mean(false) < 0.1 + 2 * np.std(false) / np.sqrt(studies)
    assert found > 1.4 * by_bh
