"""The certificate refuses whatever exceeds its level, however slightly and wherever on the null."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import solver
from lookup.laws._noncentral import component_masses
from lookup.regions._certificate import CertificateError, certify
from lookup.regions._coverage import ANY, NORMAL, Coverage
from lookup.regions._grid import Grid
from lookup.regions._null_axis import NullAxis
from lookup.regions._table import JOINT, NEVER
from tests import independent
from tests.effort import slow


@pytest.fixture(scope="module")
def table():
    return solver.solve(0.05, K=64)


def test_the_published_grid_exceeds_its_level_between_grid_points(shared_data, table):
    signed = np.loadtxt(shared_data / "r_map_01_0.05.csv", delimiter=",")
    folded = (signed + signed[::-1] + signed[:, ::-1] + signed[::-1, ::-1])[64:, 64:] / 4
    published = replace(table, folded_probabilities=((folded + folded.T) / 2).astype(np.float32))
    assert (
        0.05 < independent.size(published, published.probabilities, np.arange(0, 8, 0.005)).max() < 0.050002
    )
    with pytest.raises(CertificateError, match="probabilities"):
        certify(published)


@given(seed=st.integers(0, 10**6), df=st.sampled_from([np.inf, 8]), side=st.sampled_from([-1, 1]))
def test_the_verdict_is_right_on_either_side_of_the_boundary(seed, df, side):
    # An excess that just touches 0 somewhere inside, moved by 1e-7 one way or the other.
    grid, rng = Grid(4.0, 16), np.random.default_rng(seed)
    excess = np.append(rng.normal(size=12), [-9, -9, -9, -9])
    delta = np.arange(0, 5, 0.05)
    for _ in range(3):
        masses = independent.masses(grid.edges, delta, df)[:, :-1]
        means = masses @ excess / masses.sum(axis=1)
        delta = np.abs(delta[means.argmax()] + np.linspace(-1, 1, 41) * abs(delta[-1] - delta[-2]))
    broken = NullAxis(grid, Coverage(df, df)).violations(excess - means.max() + side * 1e-7)
    assert (len(broken) > 0) == (side > 0)


def test_an_excess_that_shows_only_far_beyond_the_box_is_found():
    grid, excess = Grid(4.0, 64), np.zeros(64)
    excess[-2:] = -1, 1e-3
    near = independent.masses(grid.edges, np.arange(0, 9, 0.1))[:, :-1]
    assert (near @ excess <= 0).all()
    assert len(NullAxis(grid, NORMAL).violations(excess))


@pytest.mark.parametrize("df", ["any", "30+", 49])
def test_a_normal_table_is_not_passed_for_student_statistics(table, df):
    with pytest.raises(CertificateError, match="keep its level"):
        certify(replace(table, spec=replace(table.spec, df=df)))


def test_the_any_df_proof_allows_more_than_row_by_row_validity():
    axis = NullAxis(Grid(4.0, 4), ANY)
    assert not len(axis.violations(np.array([0.1, -1, 0, 0])))
    assert len(axis.violations(np.array([-1, 0.1, 0, 0])))


def test_each_field_is_checked(table):
    region, probabilities = table.folded_region.copy(), table.folded_probabilities.copy()
    region[:4, :4], probabilities[0, 0] = True, -1
    for change, message in [
        ({"folded_region": region}, "in its region"),
        ({"folded_probabilities": probabilities}, r"outside \[0, 1\]"),
        ({"extent": table.extent * 0.9999}, "outside its box"),
        ({"size": 0.049}, "misstates its size"),
        ({"spec": replace(table.spec, alpha=0.049)}, "misstates its size"),
        ({"spec": replace(table.spec, d=1)}, "within d"),
    ]:
        with pytest.raises(CertificateError, match=message):
            certify(replace(table, **change))


def test_a_table_must_be_symmetric(table):
    with pytest.raises(ValueError, match="symmetric"):
        replace(table, folded_region=np.triu(table.folded_region))


def test_a_family_is_checked_at_every_level():
    family = solver.solve_nested([0.01, 0.02, 0.05], K=40)
    codes = family.folded_codes
    for old, new, level in [(2, 1, "0.01"), (3, 2, "0.02"), (NEVER, 3, "0.05")]:
        with pytest.raises(CertificateError, match=f"keep the level {level}"):
            certify(replace(family, folded_codes=np.where(codes == old, new, codes)))


def test_a_family_is_checked_between_its_levels():
    # One cell just below c is rejected at 0.05, and all others take the joint p-value. That is valid at 0.05
    # itself, but as t grows the joint test comes to spend the whole level in that cell's row.
    family = solver.solve_nested([0.05], K=40)
    codes = np.full((40, 40), JOINT)
    codes[14, 4] = codes[4, 14] = 1
    careless = replace(family, folded_codes=codes)
    assert independent.family_size(careless, 0.05, np.arange(0, 12, 0.1)).max() <= 0.05
    assert independent.family_size(careless, 0.5, np.arange(0, 12, 0.1)).max() > 0.5001
    with pytest.raises(CertificateError):
        certify(careless)


@pytest.mark.parametrize("count", [0, slow(3), 60, slow(400)])
@pytest.mark.parametrize("df", [np.inf, 1, 49, 1e6])
def test_mixture_components_are_more_accurate_than_the_safety_margin(count, df):
    edges = Grid.for_level(1e-12, 1024).edges
    masses = component_masses(edges, 401, df)[count]
    with mpmath.workdps(150):
        shape = count + mpmath.mpf(1) / 2
        for cell in (1, 300, 1023):
            low, high = (_component_point(mpmath.mpf(z), df) for z in edges[cell : cell + 2])
            if np.isinf(df):
                exact = mpmath.gammainc(shape, low, high, regularized=True)
            else:
                exact = _beta_mass(shape, mpmath.mpf(df) / 2, low, high)
            assert masses[cell] == pytest.approx(float(exact), rel=2e-10, abs=1e-300)


def _component_point(z, df):
    """z²/2 for the normal law, else log(t²/df) for the t with the same tail."""
    if np.isinf(df):
        return z * z / 2
    a, target = mpmath.mpf(df) / 2, mpmath.log(mpmath.erfc(z / mpmath.sqrt(2)))
    start = 2 * np.log(stats.t.isf(stats.norm.sf(float(z)), df)) - np.log(df)

    def gap(u):
        below = mpmath.betainc(0.5, a, 0, 1 / (1 + mpmath.exp(-u)), regularized=True)
        return mpmath.log(1 - below) - target

    return mpmath.findroot(gap, (start, start + 1e-9), tol=1e-40, verify=False)


def _beta_mass(a, b, low, high):
    """Between two log odds. The integrand is scaled to about 1, since `quad` has an absolute tolerance."""

    def density(u):
        return mpmath.exp(a * u - (a + b) * mpmath.log1p(mpmath.exp(u)))

    scale = density(high)
    with mpmath.workdps(30):
        return mpmath.quad(lambda u: density(u) / scale, [low, high]) * scale / mpmath.beta(a, b)
