"""`medtest fit --plot` and `medtest plot screen` draw what the Python functions draw."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot

from medtest import mediate, plots, read_study, scan

FIT = "fit study.csv --exposure x --outcome y --mediators m"


@pytest.fixture
def study(medtest):
    x, m, y = np.random.default_rng(0).normal(size=(3, 60)).cumsum(axis=0)
    table = pl.DataFrame({"x": x, "m": m, "y": y})
    table.write_csv("study.csv")
    return table


def assert_drawn(ax, **size):
    plots.save(ax, "expected.png", **size)
    pyplot.close(ax.figure)
    assert Path("out.png").read_bytes() == Path("expected.png").read_bytes()


def test_fit_draws_its_paths_at_the_size_asked_for(medtest, study):
    assert medtest(f"{FIT} --plot out.png --width 100mm --dpi 80 --json").json["plot"] == "out.png"
    assert_drawn(plots.paths(mediate(study, exposure="x", mediators="m", outcome="y")), width="100mm", dpi=80)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--plot out.jpg", r"out\.jpg.*\.png"),
        ("--dpi 300", "--dpi .*--plot"),
        ("--plot out.pdf --width 85", "--width 85 .*85mm"),
    ],
)
def test_fit_refuses_a_wrong_picture_before_it_writes_anything(medtest, study, words, named):
    assert re.search(named, medtest(f"{FIT} -o out.csv {words}", code=2).err)
    assert [path.name for path in Path().iterdir()] == ["study.csv"]


def test_a_screen_of_a_file(medtest):
    z = np.random.default_rng(1).normal(size=(2, 2_000)) + 5 * (np.arange(2_000) < 30)
    pl.DataFrame({"a": z[0], "b": z[1]}).write_csv("in.csv")
    medtest(
        "plot screen in.csv --z a b --screen fwer --alpha 0.1 --inflation 1.1,1 --df 80 --dpi 50 -o out.png"
    )
    result = scan("in.csv", z=("a", "b"), screen="fwer", alpha=0.1, inflation=(1.1, 1), df=80)
    assert_drawn(plots.screen(result), dpi=50)


def test_fit_draws_a_screen_with_the_positions_of_its_matrix(medtest, study):
    ids, values = [f"s{i}" for i in range(60)], np.random.default_rng(2).normal(size=(60, 40))
    study.with_columns(id=pl.Series(ids)).write_csv("study.csv")
    about = {
        "probe": [f"cg{j}" for j in range(40)],
        "chr": ["chr1", "chrX"] * 20,
        "pos": range(100, 4100, 100),
    }
    pl.DataFrame(about | dict(zip(ids, values, strict=True))).write_csv("matrix.csv")
    roles = "--matrix matrix.csv --id id --exposure x --outcome y"
    medtest(f"fit study.csv {roles} --screen fdr --top 4 --plot out.png --dpi 40")
    result = mediate(
        read_study("study.csv", matrix="matrix.csv", id="id"), exposure="x", outcome="y", screen="fdr"
    )
    ax = plots.screen(result, top=4)
    assert ax.figure.axes[3].get_xlabel() == "chromosome" and len(ax.texts) == 4
    assert_drawn(ax, dpi=40)
