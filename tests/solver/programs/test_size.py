"""Solved tables keep their level, by a computation of their own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lookup
import solver
from tests import independent
from tests.effort import slow


@given(
    exponent=st.floats(-12, np.log10(0.5)),
    half=st.integers(1, 40),
    loss=st.sampled_from(["0-1", "quadratic", "quadratic-unbounded"]),
    d=st.sampled_from([0, 0.1, 1, 3]),
)
def test_any_table_keeps_its_level_and_its_distance(exponent, half, loss, d):
    alpha = min(max(10**exponent, 1e-12), 0.5)
    table = solver.solve(alpha, K=2 * half, loss=loss, d=d)
    near = np.minimum(abs(table.edges[:-1]), abs(table.edges[1:])) < d
    assert table.size <= alpha
    for cells in (table.probabilities, table.region):
        assert independent.size(table, cells, np.arange(0, 30, 0.01)).max() <= alpha * (1 + 1e-12)
        assert not cells[near].any() and not cells[:, near].any()


def test_the_level_is_used_up():
    table = solver.solve(0.05, K=64)
    assert independent.size(table, table.probabilities, np.arange(0, 4, 0.01)).max() > 0.05 * (1 - 2e-5)


@pytest.mark.parametrize(("df", "size"), [(49, 0.05015), slow(10, 0.0512), slow(5, 0.0533)])
def test_a_student_table_keeps_the_level_that_a_normal_one_breaks(df, size):
    delta = np.arange(0, 12, 0.05)
    normal, student = solver.solve(0.05, K=64), solver.solve(0.05, K=64, df=df)
    assert independent.size(normal, normal.probabilities, delta, df).max() == pytest.approx(size, abs=1e-4)
    for cells in (student.probabilities, student.region):
        assert 0.049 < independent.size(student, cells, delta, df).max() <= 0.05 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("coverage", "dfs"),
    [
        slow("any", [1, 2.5, 7, 100, np.inf]),
        ("10+", [10, 10.5, 13, 29, 70, 500, np.inf]),
        ((4, 6), [4, 4.07, 5.3, 6]),
    ],
)
@pytest.mark.parametrize("alpha", [0.05, slow(1e-5)])
def test_a_range_of_df_holds_between_those_checked(coverage, dfs, alpha):
    table = solver.solve(alpha, K=32, df=coverage)
    for df in dfs:
        sizes = independent.size(table, table.probabilities, np.arange(0, 16, 0.2), df)
        assert sizes.max() <= alpha * (1 + 1e-9), df


@pytest.mark.parametrize(("alpha", "df"), [(1e-12, 1), (1e-12, 10), (1e-6, 3), (1e-12, "any"), (0.5, 1e6)])
def test_extreme_student_tables_solve(alpha, df):
    table = solver.solve(alpha, K=34, df=df, loss="quadratic")
    sizes = lookup.power(np.geomspace(0.01, 1e4, 100), 0, table=table, df=table.df.lowest, randomize=True)
    assert sizes.max() <= alpha * (1 + 1e-9)
    assert table.gain == pytest.approx(table.dual_bound, rel=1e-4)


@pytest.mark.parametrize("d", [2.5, 3.9, 7])
def test_a_d_above_the_critical_value_binds_outside_the_box_too(d):
    table = solver.solve(0.05, K=16, d=d)
    assert lookup.mediation_test([d, 50, d + 0.3], [50, d, 50], table=table).reject.tolist() == [
        False,
        False,
        True,
    ]
