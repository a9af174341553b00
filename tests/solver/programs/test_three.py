"""Tables for three coefficients: optimal by an unfolded program, and valid by a computation of their own."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lookup
import solver
from solver.programs import _reduced
from solver.programs._prior import joint_mean_power, mean_power
from tests import independent
from tests.effort import examples, slow

DENSE = np.append(np.arange(0, 14, 0.04), [20, 50, 1e3, 1e6])


@pytest.mark.parametrize(
    "options",
    [
        slow({"alpha": 0.05, "K": 5}),
        {"alpha": 0.2, "K": 5, "islands": False},
        {"alpha": 0.01, "K": 4, "df": 30},
        slow({"alpha": 0.3, "K": 4, "df": "any", "d": 0.2}),
    ],
    ids=str,
)
def test_both_formulations_reach_the_same_optimum(options):
    full, reduced = (solver.solve(**options, paths=3, formulation=name) for name in ("full", "reduced"))
    assert full.gain == pytest.approx(reduced.gain, rel=1e-5)
    assert "cvxpy" in full.versions


@pytest.mark.slow
def test_the_optimum_is_that_of_an_unfolded_program_written_from_scratch():
    # Signed cells, no symmetry, no forced cells, and the size constrained only on a grid of each plane.
    table = solver.solve(0.05, K=5, paths=3)
    edges, side = table.edges, 10
    w = np.diff(stats.norm.cdf(edges / np.sqrt(1 + 2 * stats.norm.isf(0.025))))
    half = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 12])
    p = np.diff(stats.norm.cdf(edges - np.union1d(half, -half)[:, None]))
    q = np.diff(stats.norm.cdf(edges))[None]
    m, constraints = cp.Variable(side**3, bounds=[0, 1]), []
    for axis in range(3):
        given_others = cp.Variable((side, side))
        averaged = np.kron(np.eye(side**axis), np.kron(q, np.eye(side ** (2 - axis)))) @ m
        constraints += [cp.vec(given_others, order="C") == averaged, p @ given_others @ p.T <= 0.05]
    best = cp.Problem(cp.Maximize(np.kron(w, np.kron(w, w)) @ m), constraints).solve(cp.HIGHS)
    assert best * 0.995 < table.gain <= best
    assert table.gain > 1.2 * joint_mean_power(0.05, paths=3)


@examples(20)
@given(
    exponent=st.floats(-12, np.log10(0.5)),
    K=st.integers(5, 20),
    d=st.sampled_from([0, 0.1, 1, 3]),
    islands=st.booleans(),
)
def test_any_table_keeps_its_level_and_its_distance(exponent, K, d, islands):
    alpha = min(max(10**exponent, 1e-12), 0.5)
    table = solver.solve(alpha, K=K, d=d, islands=islands, paths=3)
    for randomized in (False, True):
        edges, cells = independent.cube(table, randomized=randomized)
        assert independent.plane_size(edges, cells, DENSE) <= alpha
        barred = (edges < d) | ((not islands) & (2 * stats.norm.sf(edges) > 3 * alpha))
        assert not cells[barred].any()


@examples(10)
@given(exponents=st.lists(st.floats(-6, -0.01), min_size=1, max_size=4), islands=st.booleans())
def test_pvalues_are_valid_at_between_and_beyond_the_levels(exponents, islands):
    family = solver.solve_nested(10 ** np.array(exponents), K=14, islands=islands, paths=3)
    levels = np.array(family.levels)
    for t in [*levels, *levels * 1.01, *levels * 0.999, *np.geomspace(1e-9, 0.999, 6)]:
        assert independent.plane_size(*independent.cube(family, t), DENSE) <= t * (1 + 1e-9), t


@pytest.mark.parametrize(
    ("coverage", "pairs"),
    [
        (3, [(3, 3)]),
        ("30+", [(30, 30), (35, 35), (50, None), (30, 200), (None, None)]),
        ("any", [(1, 1), (2, None), (9, 9), (None, None)]),
    ],
)
def test_student_tables_hold_for_unlike_df_and_between_those_checked(coverage, pairs):
    table = solver.solve(0.05, K=14, paths=3, df=coverage)
    edges, cells = independent.cube(table, randomized=True)
    sizes = [independent.plane_size(edges, cells, np.arange(0, 14, 0.2), dfs) for dfs in pairs]
    assert 0.0495 < max(sizes) <= 0.05


def test_a_normal_table_would_not_do_for_student_statistics():
    edges, cells = independent.cube(solver.solve(0.05, K=24, paths=3), randomized=True)
    assert independent.plane_size(edges, cells, np.arange(0, 8, 0.2), (10, 10)) > 0.0502


def test_pricing_finds_the_optimum_of_the_whole_program(monkeypatch):
    priced = solver.solve(0.05, K=21, paths=3)
    monkeypatch.setitem(_reduced._SOLVED_WHOLE, 3, 21)
    assert priced.gain == pytest.approx(solver.solve(0.05, K=21, paths=3).gain, rel=1e-6)


def test_the_recorded_gain_is_the_prior_averaged_power():
    table = solver.solve(0.05, K=20, paths=3)
    assert table.region_gain == pytest.approx(independent.mean_power(*independent.cube(table), 0.05))
    assert table.region_gain == pytest.approx(mean_power(table))
    assert table.region_gain <= table.gain <= table.dual_bound <= table.gain * (1 + 3e-5)


def test_two_huge_statistics_leave_the_test_of_the_third():
    table = solver.solve(0.05, K=12, paths=3)
    result = lookup.product_test([1.959, 1.961, np.inf], 1e300, np.inf, table=table)
    assert result.reject.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paths": 4}, "paths must be 2 or 3; got 4"),
        ({"paths": 1}, "paths must be"),
        ({"paths": 3, "loss": "quadratic"}, "loss must be '0-1' for paths=3"),
        ({"paths": 3, "K": 129}, "at most 128 for paths=3"),
        ({"paths": 3, "K": 2}, "K must be at least 3"),
        ({"paths": 3, "K": 9, "formulation": "full"}, "use K up to 8"),
        ({"islands": "no"}, "islands must be"),
    ],
)
def test_a_wrong_argument_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        solver.solve(**options)


def test_more_levels_than_cell_edges_are_refused():
    with pytest.raises(ValueError, match="at most 125 levels; got 200"):
        solver.solve_nested(np.linspace(0.001, 0.1, 200), paths=3)
    with pytest.raises(ValueError, match="K must be at least 12"):
        solver.solve_nested(np.linspace(0.01, 0.1, 10), K=8, paths=3)
