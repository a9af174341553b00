"""Tables that reject only where the joint p-value is at most three times their level."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lookup
import solver
from solver.programs._prior import joint_mean_power, mean_power
from tests import independent
from tests.effort import examples

Z = np.arange(0.003, 9, 0.03)


def joint_pvalues():
    return lookup.mediation_test(Z[:, None], Z + 0.001, method="joint").pvalue


@examples(20)
@given(exponent=st.floats(-12, -0.31), half=st.integers(1, 40), df=st.sampled_from([None, 9, "any"]))
def test_a_single_table_keeps_its_level_and_has_no_island(exponent, half, df):
    alpha = max(10**exponent, 1e-12)
    table = solver.solve(alpha, K=2 * half, df=df, islands=False)
    sizes = independent.size(table, table.probabilities, np.arange(0, 16, 0.2), 9 if df else None)
    assert sizes.max() <= alpha * (1 + 1e-9)
    reject = lookup.mediation_test(Z[:, None], Z + 0.001, table=table, alpha=alpha, df=9 if df == 9 else None)
    joint = lookup.mediation_test(Z[:, None], Z + 0.001, method="joint", df=9 if df == 9 else None)
    assert (joint.pvalue[reject.reject] <= 3 * alpha).all()


@examples(15)
@given(exponents=st.lists(st.floats(-8, -0.01), min_size=1, max_size=5), half=st.integers(2, 30))
def test_pvalues_are_valid_and_never_below_a_third_of_the_joint_ones(exponents, half):
    family = solver.solve_nested(10 ** np.array(exponents), K=2 * half, islands=False)
    assert (lookup.mediation_test(Z[:, None], Z + 0.001, table=family).pvalue >= joint_pvalues() / 3).all()
    for t in [*family.levels, *np.geomspace(1e-9, 0.999, 8)]:
        assert independent.family_size(family, t, np.arange(0, 14, 0.05)).max() <= t * (1 + 1e-9), t


def test_its_power_lies_between_those_of_joint_significance_and_the_table_with_islands():
    without, with_islands = (solver.solve(0.05, islands=islands) for islands in (False, True))
    assert 1.1 * joint_mean_power(0.05) < mean_power(without) < 0.96 * mean_power(with_islands)


def test_both_formulations_reach_the_same_optimum():
    full, reduced = (solver.solve(K=12, islands=False, formulation=name) for name in ("full", "reduced"))
    assert full.gain == pytest.approx(reduced.gain, rel=1e-5)
