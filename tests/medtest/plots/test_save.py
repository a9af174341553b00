"""Files fit for a journal: their size, resolution and fonts."""

import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image

from medtest.plots import qq, region, save
from tests.medtest.screens.support import warns


def font_kinds(path):
    return set(re.findall(rb"/Subtype /(Type3|CIDFontType2)", path.read_bytes()))


def test_a_new_figure_embeds_truetype_and_leaves_the_settings_alone(tmp_path):
    before = dict(matplotlib.rcParams)
    figure = qq([0.5, 0.1]).figure
    pyplot.savefig(tmp_path / "plot.pdf")
    figure.savefig(tmp_path / "plot.eps")
    assert font_kinds(tmp_path / "plot.pdf") == {b"CIDFontType2"}
    assert set(re.findall(rb"/FontType (\d+)", (tmp_path / "plot.eps").read_bytes())) == {b"42"}
    assert dict(matplotlib.rcParams) == before


def test_a_page_of_a_users_pdf_keeps_the_fonts_of_that_file(tmp_path):
    """Text set for TrueType in a file that then embeds Type 3 would be unreadable."""
    figure = qq([0.5, 0.1]).figure
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)
    assert font_kinds(tmp_path / "pages.pdf") == {b"Type3"}
    assert b"\0e\0r\0v" not in (tmp_path / "pages.pdf").read_bytes()


def test_save_embeds_truetype_in_a_users_own_figure_at_the_size_asked_for(ax, tmp_path):
    qq([0.5, 0.1], ax=ax).figure.set_layout_engine("constrained")
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        save(ax.figure, tmp_path / "plot.PDF", width="12.7 cm", height=4)
    assert font_kinds(tmp_path / "plot.PDF") == {b"CIDFontType2"}
    assert b"/MediaBox [ 0 0 360 288 ]" in (tmp_path / "plot.PDF").read_bytes()
    assert matplotlib.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("a.png", {}, (1000, 1000)),
        ("a.png", {"height": "3in", "dpi": 50}, (150, 150)),
        ("a.tif", {"width": "101.6mm", "height": "3", "dpi": 75}, (300, 225)),
    ],
)
def test_the_size_in_pixels(ax, tmp_path, name, options, size):
    save(ax, tmp_path / name, **options)
    with Image.open(tmp_path / name) as image:
        assert image.size == size
        assert image.info["dpi"][0] == pytest.approx(options.get("dpi", 200), abs=0.1)


def test_the_fullest_plot_fits_one_column_and_the_figure_is_left_as_it_was(tmp_path):
    zx, zy = np.random.default_rng(0).normal(0, 3, (2, 2_000))
    zx[:2] = np.nan, np.inf
    ax = region(zx, zy, correction="bh", loss="0-1", d=0.15, df=(598, 597))
    save(ax, tmp_path / "column.png", width="85mm", dpi=100)
    with Image.open(tmp_path / "column.png") as image:
        picture = np.asarray(image.convert("L"))
    assert min(edge.min() for edge in (picture[0], picture[-1], picture[:, 0], picture[:, -1])) == 255
    assert tuple(ax.figure.get_size_inches()) == (5.6, 7)
    assert {tick.label1.get_fontsize() for tick in ax.xaxis.majorTicks} == {ax.title.get_fontsize()} == {10}


def test_a_size_that_cannot_hold_the_text_is_reported(tmp_path):
    with warns("picture-too-small", "1 × 1") as caught:
        save(qq([0.5, 0.1]), tmp_path / "stamp.svg", width=1, height=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("a.bmp", {}, r"a\.bmp.*\.png"),
        ("absent/a.png", {}, "absent"),
        ("a.png", {"width": 85}, "width=85 .*85mm"),
        ("a.png", {"height": "3 feet"}, "height='3 feet'"),
        ("a.png", {"width": np.nan}, "width=nan"),
        ("a.png", {"width": (3, 4)}, r"^width .*\(3, 4\)"),
        ("a.png", {"dpi": 0}, r"^dpi .*\b0"),
        ("a.png", {"width": 30, "dpi": 1200}, "dpi=1200.*1,296,000,000"),
    ],
)
def test_a_wrong_argument_writes_nothing(ax, tmp_path, name, options, named):
    with pytest.raises(ValueError, match=named):
        save(ax, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_arguments_in_the_wrong_order(ax, tmp_path):
    with pytest.raises(ValueError, match=r"^path .*Axes"):
        save(tmp_path / "a.png", ax)
    with pytest.raises(ValueError, match=r"^picture .*\[0\.5\]"):
        save([0.5], tmp_path / "a.png")
