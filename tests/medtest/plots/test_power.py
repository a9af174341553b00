import numpy as np
import pytest
from matplotlib.contour import ContourSet
from scipy.special import ndtr, ndtri

import lookup
from medtest.plots import power_curve, power_surface
from tests.medtest.plots.support import labelled_lines, legend


def one_path(delta, alpha=0.05):
    return ndtr(ndtri(alpha / 2) + delta) + ndtr(ndtri(alpha / 2) - delta)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, lambda x: one_path(x) ** 2),
        ({"dx": [0, 1, 4]}, lambda x: one_path(x) ** 2),
        ({"dy": 3}, lambda x: one_path(x) * one_path(3)),
        ({"dx": 1}, lambda x: one_path(x) * one_path(1)),
        ({"dx": np.inf}, one_path),
        ({"dx": [-1, 0, 2], "dy": [-2, 0, 4]}, lambda x: one_path(x) * one_path(2 * x)),
    ],
)
def test_the_line_of_alternatives(ax, arguments, expected):
    (line,) = labelled_lines(power_curve(**arguments, method="joint", ax=ax))
    x, y = line.get_data()
    assert np.ptp(x) >= 3
    np.testing.assert_allclose(y, expected(x), rtol=1e-9)


def test_the_default_test_is_drawn_beside_joint_significance(ax):
    ours, joint = labelled_lines(power_curve(alpha=0.01, df=30, ax=ax))
    assert legend(ax) == ["bayes-pvalue, α = 0.01, df = 30", "joint, α = 0.01, df = 30"]
    x = ours.get_xdata()
    np.testing.assert_array_equal(ours.get_ydata(), lookup.power(x, x, alpha=0.01, df=30))
    assert ours.get_ydata()[0] > joint.get_ydata()[0] == pytest.approx(1e-4)


def test_type_1_error_at_a_tiny_level_fills_the_axes(ax):
    minimax, _ = labelled_lines(power_curve(dy=0, method=["minimax", "joint"], alpha=1e-9, ax=ax))
    np.testing.assert_allclose(minimax.get_ydata(), 1e-9, rtol=1e-6)
    assert ax.get_ylim() == pytest.approx((0, 1.05e-9))


def test_curves_can_be_added(ax):
    power_curve(method="minimax", ax=ax)
    power_curve(dy=0, method="minimax", d=0.1, ax=ax)
    assert legend(ax) == ["minimax, α = 0.05", "minimax, α = 0.05, d = 0.1"]
    assert ax.get_ylim()[1] > 1


@pytest.mark.parametrize("options", [{"alpha": 1e-8}, {"df": (4, None)}])
def test_contours_lie_where_the_power_has_their_value(ax, options):
    power_surface(method="joint", ax=ax, **options)
    (lines,) = (artist for artist in ax.collections if isinstance(artist, ContourSet) and not artist.filled)
    assert len(lines.levels) == 5
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        np.testing.assert_allclose(
            lookup.power(*path.vertices.T, method="joint", **options), level, atol=0.01
        )


def test_the_gain_over_another_method(ax):
    power_surface(method="minimax", versus="joint", ax=ax)
    assert ax.collections[0].zmax == pytest.approx(0.05 - 0.05**2)
    assert ax.collections[0].zmin > -1e-12


def test_a_surface_on_3d_axes(ax):
    solid = ax.figure.add_subplot(projection="3d")
    power_surface(method="minimax", limit=10, ax=solid)
    ax.figure.canvas.draw()
    np.testing.assert_allclose(solid.zz_dataLim.intervalx, [0.05, 1])


def test_islands_apply_to_the_bayes_tests_among_the_methods(ax):
    ours, _ = labelled_lines(power_curve([0, 2], method=["bayes-pvalue", "joint"], islands=False, ax=ax))
    assert legend(ax) == ["bayes-pvalue without islands, α = 0.05", "joint, α = 0.05"]
    np.testing.assert_array_equal(ours.get_ydata(), lookup.power([0, 2], [0, 2], islands=False))
    assert power_surface(islands=False, ax=ax).get_title() == legend(ax)[0]
    with pytest.raises(ValueError, match=r"islands=False.*'sobel'"):
        power_curve(method=["sobel", "joint"], islands=False)
