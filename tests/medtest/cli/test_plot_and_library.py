"""`medtest plot`, `tables` and `verify`."""

import re
from pathlib import Path

import matplotlib.image
import pytest

import lookup
from medtest import plots
from tests.lookup.store.support import FIRST, write


@pytest.mark.parametrize(
    ("words", "function", "arguments", "options"),
    [
        ("region --point -1.5 2 --point 1 1", "region", [[-1.5, 1], [2, 1]], {}),
        ("region in.csv --z a b --correction bh", "region", [[1, 3], [-2, 4]], {"correction": "bh"}),
        ("surface --versus sobel --limit 3", "power_surface", [], {"versus": "sobel", "limit": 3}),
    ],
)
def test_a_picture_is_the_one_that_the_function_draws(medtest, words, function, arguments, options):
    Path("in.csv").write_text("a,b\n1,-2\n3,4\n")
    medtest(f"plot {words} --method joint -o out.png")
    figure = getattr(plots, function)(*arguments, method="joint", **options).figure
    figure.savefig("expected.png", dpi=200)
    matplotlib.pyplot.close(figure)
    assert (matplotlib.image.imread("out.png") == matplotlib.image.imread("expected.png")).all()


def test_curves_and_qq_plots_in_vector_formats(medtest):
    Path("in.csv").write_text("a,b\n.1,.2\n.3,.04\n")
    medtest("plot power --method minimax sobel --dy 0 --limit 4 -o out.svg")
    assert all(name in Path("out.svg").read_text("utf-8") for name in ("minimax", "sobel"))
    medtest("plot qq in.csv --p a b --method joint -o out.pdf")
    assert Path("out.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("region -o out.bmp", r"out\.bmp.*\.png"),
        ("region --z a b -o out.png", "FILE.*--point"),
        ("region in.csv -o out.png", "--z, --p"),
        ("power --limit -1 -o out.png", "--limit .*-1"),
    ],
)
def test_a_refused_plot_leaves_no_file(medtest, words, named):
    assert re.search(named, medtest(f"plot {words}", code=2).err)
    assert not list(Path().iterdir())


def test_tables_lists_the_shipped_library(medtest):
    listing = lookup.tables()
    assert medtest("tables").out == f"{listing}\n"
    assert [table["id"] for table in medtest("tables --json").json["tables"]] == [t.id for t in listing]
    lines = medtest(f"tables --all --table-version {listing.version}").out.splitlines()
    assert [line.split()[0] for line in lines[2:]] == [table.id[:12] for table in listing]


def test_verify_shows_progress_once_it_takes_long(medtest, monkeypatch):
    write(Path("copy").resolve(), FIRST[:2])
    assert "Checked" not in medtest("verify --store copy").err
    monkeypatch.setattr("medtest.cli._printing.SECONDS_BETWEEN_LINES", 0)
    assert medtest("verify --store copy").err == "Checked 1 of 2 tables.\nChecked 2 of 2 tables.\n"
    assert medtest("verify --store copy -q").err == ""


def test_verify_passes_a_sound_store_and_fails_a_damaged_one(medtest):
    write(Path("copy").resolve(), FIRST[:2])
    assert medtest("verify --store copy --json").json["verified"] == 2
    for path in Path("copy").rglob("*"):
        if path.is_file() and path.suffix != ".json":
            path.write_bytes(path.read_bytes()[:-1])
    assert "copy" in medtest("verify --store copy", code=1).err
    assert "absent" in medtest("tables --store absent", code=1).err
