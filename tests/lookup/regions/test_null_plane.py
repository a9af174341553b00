"""The certificate for three paths refuses whatever exceeds its level, anywhere on a null plane."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import solver
from lookup.regions import JOINT, NEVER, NORMAL, CertificateError, Coverage, NullPlane, UnevenGrid, certify
from lookup.regions._null_plane import _LATTICE_SPREAD, LATTICE_STEP
from tests import independent
from tests.effort import examples

GRID = UnevenGrid(5.0, 10, (0.3, 0.7, 1.0, 1.5, 1.96, 2.4, 3.0, 3.8, 5.0))


@pytest.fixture(scope="module")
def table():
    return solver.solve(0.05, K=20, paths=3)


@pytest.fixture(scope="module")
def family():
    return solver.solve_nested([0.01, 0.02, 0.05], K=14, paths=3)


@pytest.mark.parametrize("df", [np.inf, 30, 2])
def test_the_laws_of_the_lattice_sum_to_the_law_at_any_delta(df):
    laws = NullPlane(GRID, Coverage(df, df)).laws[0, : -GRID.K]
    means, delta = np.arange(len(laws)) * LATTICE_STEP, np.array([0, 0.013, 0.55, 1.96, 4.321, 7.5])
    weights = sum(stats.norm.pdf(sign * means, delta[:, None], _LATTICE_SPREAD) for sign in (1, -1))
    weights[:, 0] /= 2
    exact = independent.masses(GRID.edges[:-1], delta, df)
    np.testing.assert_allclose(LATTICE_STEP * weights @ laws, exact, rtol=1e-9, atol=2e-13)


@pytest.mark.parametrize("df", [np.inf, 30, 2])
def test_beyond_the_lattice_the_likelihood_ratio_rises(df):
    last = NullPlane(GRID, Coverage(df, df)).laws[0, -GRID.K]
    for delta in (9.0, 10.0, 12.0):
        # The lattice's own laws, whose numerator has a smaller variance, at a mean past the last.
        sigma, t = np.sqrt(1 - _LATTICE_SPREAD**2), stats.t.isf(stats.norm.sf(GRID.edges[:-1]), df)
        later = independent.masses(stats.norm.isf(stats.t.sf(t / sigma, df)), [delta / sigma], df)[0]
        assert (np.diff((later / last)[later > 1e-9]) > 0).all()


@examples(30)
@given(seed=st.integers(0, 10**6), df=st.sampled_from([np.inf, 30]))
def test_the_verdict_is_safe_and_nearly_sharp(seed, df):
    excess = np.random.default_rng(seed).normal(size=(10, 10))
    excess += excess.T
    excess[-1] = excess[:, -1] = -3
    masses = independent.masses(GRID.edges[:-1], np.arange(0, 10, 0.05), df)
    highest, plane = (masses @ excess @ masses.T).max(), NullPlane(GRID, Coverage(df, df))
    assert not plane.holds(excess - highest + 1e-9)
    assert plane.holds(excess - highest - 0.03)


@pytest.mark.parametrize("place", [(-1, -1), (-1, 0), (-1, 4)])
def test_an_excess_that_shows_only_far_along_an_axis_is_found(place):
    excess = np.full((10, 10), -1.0)
    excess[-1] = excess[:, -1] = -1e-10
    plane = NullPlane(GRID, NORMAL)
    assert plane.holds(excess)
    excess[place] = excess[place[::-1]] = 1e-8
    masses = independent.masses(GRID.edges[:-1], np.append(np.arange(0, 10, 0.1), 40))
    sizes = masses @ excess @ masses.T
    assert sizes[:80, :80].max() < 0 < sizes.max()
    assert not plane.holds(excess)


def test_one_more_cell_is_refused_whenever_it_breaks_the_level(table):
    region, broken = table.folded_region, 0
    for cell in np.random.default_rng(0).permutation(np.argwhere(~region))[:60]:
        wider = region.copy()
        wider[tuple(np.transpose(list(permutations(cell))))] = True
        careless = replace(table, folded_region=wider)
        if independent.plane_size(*independent.cube(careless), np.arange(0, 14, 0.1)) > 0.05:
            broken += 1
            with pytest.raises(CertificateError, match="in its region"):
                certify(careless)
    assert broken > 30


def test_each_field_is_checked(table):
    for change, message in [
        ({"spec": replace(table.spec, df="30+")}, "keep its level"),
        ({"spec": replace(table.spec, df="any")}, "keep its level"),
        ({"spec": replace(table.spec, islands=False)}, "on an island"),
        ({"spec": replace(table.spec, alpha=0.049)}, "misstates its size"),
        ({"size": 0.0499}, "keep its level"),
        ({"size": np.nan}, "misstates its size"),
        ({"cuts": tuple(0.999 * cut for cut in table.cuts), "extent": 0.999 * table.extent}, "its level"),
    ]:
        with pytest.raises(CertificateError, match=message):
            certify(replace(table, **change))


@pytest.mark.parametrize("cell", [(0, 1, 1), (1, 0, 1), (1, 1, 0)])
def test_a_cube_must_be_symmetric_in_every_two_axes(table, cell):
    region = table.folded_region.copy()
    region[cell] ^= True
    with pytest.raises(ValueError, match="symmetric 20×20×20"):
        replace(table, folded_region=region)


def test_a_family_is_checked_at_every_level(family):
    codes = family.folded_codes
    for old, new, message in [
        (2, 1, "keep the level 0.01"),
        (3, 2, "keep the level 0.02"),
        (NEVER, 3, "keep the level 0.05"),
        (2, JOINT, "joint p-value above its lowest level"),
    ]:
        with pytest.raises(CertificateError, match=message):
            certify(replace(family, folded_codes=np.where(codes == old, new, codes)))


@given(st.lists(st.floats(0, 1e300) | st.floats(0, 6), min_size=1, max_size=20))
def test_an_uneven_grid_puts_each_edge_in_the_cell_nearer_zero(values):
    edges = GRID.edges
    z = np.concatenate([values, edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)])
    np.testing.assert_array_equal(GRID.locate(z), (z[:, None] > edges).sum(axis=1))


@pytest.mark.parametrize("cuts", [(1.0,), (2.0, 1.0, 3.0), (0.0, 1.0, 3.0), (1.0, np.nan, 3.0), (1, 2, 4)])
def test_wrong_cuts_are_refused(cuts):
    with pytest.raises(ValueError, match="cuts must be 3 numbers"):
        UnevenGrid(3.0, 4, cuts)
