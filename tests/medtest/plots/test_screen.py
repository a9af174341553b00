"""The picture of a screen."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet
from matplotlib.text import Text
from scipy import stats

import medtest
from medtest.plots import screen
from medtest.plots._figure import resized
from medtest.plots._screen import Genome
from tests.medtest.screens.support import draw, warns

ZX, ZY, _ = draw(effect=4)


@pytest.mark.parametrize("control", ["fdr", "fwer"])
def test_the_boundaries_part_the_rejected_pairs_from_the_others(ax, control):
    result = medtest.screen(ZX, ZY, control=control)
    assert screen(result, ax=ax, limit=12) is ax
    points = np.abs([ZX, ZY]).T
    contours = [artist for artist in ax.collections if isinstance(artist, ContourSet)]
    for contour, reject in zip(contours, (result.reject, result.baseline.reject), strict=True):
        (path,) = contour.get_paths()
        closed = type(path)(np.vstack([path.vertices, [13, 13]]))
        assert np.count_nonzero(closed.contains_points(points) != reject) <= 2 < reject.sum()
    assert ax.get_title().startswith(f"{result.reject.sum()} discoveries")


def test_a_new_figure_shows_each_path_with_its_inflation():
    with warns("inflated", "zy"):
        figure = screen(np.append(ZX, [np.nan, np.inf]), np.append(ZY * 1.5, [1, 5])).figure
    _, first, second = figure.axes
    assert float(first.get_title().split()[-1]) == pytest.approx(1, abs=0.08)
    assert float(second.get_title().split()[-1]) == pytest.approx(2.25, abs=0.2)
    assert [text.get_text() for text in second.get_legend().get_texts()] == ["nulls so inflated"]
    figure.draw_without_rendering()
    assert all(figure.bbox_inches.padded(0.01).contains(*c) for c in figure.get_tightbbox().corners())


def test_a_few_pairs_on_axes_of_ones_own():
    _, axes = pyplot.subplots(1, 3)
    assert screen([3.1, 0.2], [4.5, 1.3], ax=axes) is axes[0]
    assert "inflation unknown" in axes[2].get_title()


@pytest.fixture(scope="module")
def analysis():
    """400 mediators with a hidden factor, of which the first cannot be fitted, on two chromosomes."""
    rng = np.random.default_rng(0)
    x, hidden = np.arange(120) % 2, rng.normal(size=120)
    values = rng.normal(size=(400, 120)) + np.outer(rng.normal(size=400), hidden)
    values[0], values[[7, 8, 300]] = 1, values[[7, 8, 300]] + 1.5 * x
    data = {f"cg{j:08}": own for j, own in enumerate(values)}
    outcome = values[[7, 8, 300]].sum(axis=0) + 2 * hidden + rng.normal(size=120)
    roles = {"exposure": "x", "outcome": "y", "mediators": list(data)}
    result = medtest.mediate(data | {"x": x, "y": outcome}, **roles, screen="fdr", factors="auto")
    return replace(result, annotations={"CHR": np.repeat(["chr10", "chr2"], 200), "MAPINFO": np.arange(400)})


def named(ax):
    return {text.get_text(): text.xy for text in ax.texts}


def test_an_analysis_is_drawn_with_the_rows_of_its_table_and_both_sides_of_the_adjustment(analysis):
    pairs, _, second, genome = screen(analysis, top=5, limit=20).figure.axes
    names = [line.split()[0] for line in analysis.summary(5).splitlines() if line.startswith("cg")]
    rows, (x, y) = [int(name[2:]) for name in names], analysis.test.scores
    assert named(pairs) == {f"{k}. cg{j:08}": (x[j - 1], y[j - 1]) for k, j in enumerate(rows, 1)}
    assert len(rows) == 5 and set(rows[:3]) == {7, 8, 300}
    for rank, row in enumerate(rows, 1):
        place, height = named(genome)[str(rank)]
        assert (place > 0.5) == (row < 200)
        assert height == pytest.approx(-np.log10(2 * stats.norm.sf(min(x[row - 1], y[row - 1]))))
    assert [label.get_text() for label in genome.get_xticklabels()] == ["2", "10"]

    assert [text.get_text() for text in second.get_legend().get_texts()][:2] == ["before", "after"]
    drawn = [line for line in second.lines if line.get_label().startswith("p-values")]
    for line, z in zip(drawn, (analysis.factors.unadjusted[1][1:], y), strict=True):
        height = np.interp(-np.log10(0.9), line.get_xdata()[::-1], line.get_ydata()[::-1])
        assert height == pytest.approx(-np.log10(2 * stats.norm.sf(np.quantile(z, 0.1))), rel=0.1)


def test_at_85_mm_all_type_has_6_points_and_no_names_overlap(analysis):
    figure = screen(analysis).figure
    with resized(figure, 85 / 25.4, 85 / 25.4 * figure.get_figheight() / figure.get_figwidth()):
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 6
        for ax in (figure.axes[0], figure.axes[3]):
            boxes = [Text.get_window_extent(text) for text in ax.texts]
            assert len(boxes) == 10 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_scan_and_a_labelled_screen_name_their_rows(ax):
    import pandas as pd

    table = pd.DataFrame({"zx": ZX, "zy": ZY}, index=[f"g{j}" for j in range(len(ZX))])
    result, bare = medtest.scan(table, z=("zx", "zy"), screen="fdr"), medtest.screen(table.zx, table.zy)
    names = [row["cells"]["index"] for row in result.facts(3)["top"]]
    assert f"Rejected: {', '.join(map(repr, names))} and" in bare.summary(3)
    for own in (result, bare):
        ax.clear()
        assert sorted(named(screen(own, top=3, ax=ax))) == [f"{k}. {name}" for k, name in enumerate(names, 1)]


def test_chromosomes_come_in_their_natural_order_and_rows_may_lack_a_place():
    chromosomes = np.array(["X", "chr2", "10", None, "2", "MT"], dtype=object)
    annotations = {"#Chrom": chromosomes, "start": np.array(["5", "900", "1", "3", "100", "NA"])}
    genome = Genome.of(annotations, np.arange(6))
    assert genome.names == ["2", "10", "X"]
    assert np.argsort(genome.place)[:4].tolist() == [4, 1, 2, 0] and np.isnan(genome.place[[3, 5]]).all()
    assert Genome.of({"chr": chromosomes, "gene": chromosomes}, np.arange(6)) is None


@pytest.mark.parametrize(
    ("call", "mentioned"),
    [
        (lambda: screen(ZX), "^zy "),
        (lambda: screen(medtest.screen(3, 4), alpha=0.1), r"\balpha$"),
        (lambda: screen([np.nan], [1.0]), "no pair"),
        (lambda: screen(3, 4, ax=[1, 2]), r"^ax .*\[1, 2\]"),
        (lambda: screen(medtest.scan({"a": [3], "b": [4]}, z=("a", "b"))), "screen='fdr'"),
        (lambda: screen(3, 4, limit=0), r"^limit .*\b0"),
    ],
)
def test_wrong_calls_leave_no_figure(call, mentioned):
    with pytest.raises(ValueError, match=mentioned):
        call()
    assert not pyplot.get_fignums()
