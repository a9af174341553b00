import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lookup
import solver
from solver.programs._prior import mean_power
from tests import independent
from tests.effort import examples, slow


@examples(25)
@given(
    exponents=st.lists(st.floats(-8, -0.01), min_size=1, max_size=6),
    half=st.integers(1, 30),
    loss=st.sampled_from(["0-1", "quadratic", "quadratic-unbounded"]),
    d=st.sampled_from([0, 0.3]),
)
def test_pvalues_are_valid_at_between_and_beyond_the_levels(exponents, half, loss, d):
    family = solver.solve_nested(10 ** np.array(exponents), K=2 * half, loss=loss, d=d)
    levels = np.array(family.levels)
    for t in [*levels, *levels * 1.01, *levels * 0.999, *np.geomspace(1e-9, 0.999, 12)]:
        assert independent.family_size(family, t, np.arange(0, 14, 0.05)).max() <= t * (1 + 1e-9), t


def test_nesting_costs_little_power():
    family = solver.solve_nested([0.05, 0.001, 0.01])
    assert family.levels == (0.001, 0.01, 0.05)
    for level in family.levels:
        assert mean_power(family, level) == pytest.approx(mean_power(solver.solve(level, K=256)), rel=2e-3)
    assert 0 < family.gap < 0.01


@pytest.mark.parametrize(("coverage", "df"), [(5, 5), slow("any", 2), ("20+", 33)])
def test_student_families(coverage, df):
    family = solver.solve_nested([0.01, 0.02, 0.05], K=40, df=coverage)
    for t in (0.005, 0.01, 0.015, 0.05, 0.3):
        assert independent.family_size(family, t, np.arange(0, 12, 0.2), df).max() <= t * (1 + 1e-9)


@pytest.mark.filterwarnings("ignore:every value of zx")
def test_d_binds_up_to_its_level_on_the_arms_too():
    z = np.arange(0.01, 9, 0.02)
    near = z[z <= 1][:, None]
    options = {"K": 60, "loss": "quadratic", "d": 1.0}
    always = solver.solve_nested([0.05, 0.4, 0.8], **options)
    up_to = solver.solve_nested([0.05, 0.4, 0.8], d_up_to=0.4, **options)
    assert (lookup.mediation_test(near, z, table=always).pvalue == 1).all()
    assert 0.4 < lookup.mediation_test(near, z, table=up_to).pvalue.min() <= 0.8


def test_islands_start_at_their_level():
    z = np.arange(0.01, 1.6, 0.02)
    free, held = (solver.solve_nested([0.005, 0.02], islands_from=start) for start in (0, 0.01))
    smallest = [
        lookup.mediation_test(z[:, None], z + 1e-3, table=family).pvalue.min() for family in (free, held)
    ]
    assert smallest == [0.005, 0.02]
