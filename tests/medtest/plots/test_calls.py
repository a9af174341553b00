"""What the four plots have in common: the figure, the errors and the optional dependency."""

import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import lookup
from medtest.plots import power_curve, power_surface, qq, region

CALLS = {
    "region": lambda **options: region(method="joint", **options),
    "power_curve": lambda **options: power_curve(method="joint", **options),
    "power_surface": lambda **options: power_surface(method="joint", **options),
    "qq": lambda **options: qq([0.5, 0.1], **options),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_figure_is_opened_only_without_ax(call, ax, tmp_path):
    assert call(ax=ax) is ax
    assert pyplot.get_fignums() == []
    call().figure.savefig(tmp_path / "plot.png")
    assert len(pyplot.get_fignums()) == 1
    assert pyplot.imread(tmp_path / "plot.png").std() > 0.05
    with pytest.raises(ValueError, match=r"^ax .*Figure"):
        call(ax=ax.figure)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: region([1, 2], method="joint"), "^zy .*None"),
        (lambda: region([1, 2], [1, 2, 3], method="joint"), r"zx.*\(2,\).*zy.*\(3,\)"),
        (lambda: region(method="joint", correction="bh"), "correction='bh'"),
        (lambda: region(method="joint", limit=-1), "^limit .*-1"),
        (lambda: region(method="joint", folded="no"), "^folded .*'no'"),
        (lambda: region(method="joint", df=[5, 6]), r"^df .*\[5, 6\]"),
        (lambda: region(method="joint", alpha=5), r"^alpha .*\b5"),
        (lambda: region(method="best"), "^method .*'best'"),
        (lambda: power_curve(method=[]), "^method .*empty"),
        (lambda: power_curve(1, 2, method="joint"), r"dx and dy .*\(\)"),
        (lambda: power_curve(np.ones((3, 3)), method="joint"), r"shape \(3, 3\)"),
        (lambda: power_curve([0, np.nan], method="joint"), "NaN"),
        (lambda: power_surface(method="joint", versus="best"), "^versus .*'best'"),
        (lambda: power_surface(method="joint", limit=np.inf), "^limit .*inf"),
        (lambda: qq([0.5, 2.3]), r"2\.3 .*position 1"),
        (lambda: qq([np.nan]), r"^pvalue .*\b1 "),
        (lambda: qq(lookup.mediation_test(1, 2, method="vgvg")), "^pvalue .*None"),
    ],
)
def test_a_wrong_argument_opens_no_figure(call, named):
    with pytest.raises(ValueError, match=named):
        call()
    assert pyplot.get_fignums() == []


def test_the_longest_title_and_legend_fit_a_new_figure():
    zx, zy = np.random.default_rng(0).normal(0, 3, (2, 5_000))
    zx[:2] = np.nan, np.inf
    figure = region(zx, zy, correction="bh", loss="0-1", d=0.15, df=(598, 597)).figure
    figure.canvas.draw()
    assert len(figure.axes[0].get_legend().get_texts()) == 8
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())


def test_without_matplotlib_the_message_names_the_extra():
    program = "import sys; sys.modules['matplotlib'] = None; import medtest.plots; medtest.plots.qq([0.5])"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert re.search(r"MissingExtraError: .*'matplotlib'.*\[cli\]", run.stderr.splitlines()[-1])
