"""A picture's file: its format, printed size and resolution."""

import io
import os
import re
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lookup.inputs import check_number
from lookup.messages import Option, needs_extra
from medtest.io import atomic_output, check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Length: TypeAlias = float | str | None

_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".tif": "tiff", ".tiff": "tiff"}
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
_LENGTH = re.compile(r"(\d+\.?\d*|\.\d+) *(in|cm|mm)?")
_DEFAULT_DPI = 200
_MOST_PIXELS = 150_000_000


def save(
    picture: "Axes | Figure",
    path: str | os.PathLike[str],
    *,
    width: Length = None,
    height: Length = None,
    dpi: float | None = None,
) -> None:
    """Write a picture at the size that it will be printed, with TrueType fonts embedded in a PDF.

    The figure and matplotlib's global settings are left as they were.

    Parameters
    ----------
    picture
        What a plot returned, or any matplotlib figure.
    path
        A .pdf, .svg, .png or .tif file. It appears whole or not at all.
    width, height
        Inches, or text with a unit: "85mm", "17.4cm", "3.3in". One alone keeps the proportions. The picture
        is laid out again, and in a smaller size its type shrinks, to no less than 0.6 of what it was.
    dpi
        Dots per inch, 200 by default. In a PDF or SVG file it applies to the shaded areas only.
    """
    PictureFile(path, width=width, height=height, dpi=dpi).write(picture)


class PictureFile:
    """The arguments of `save`, checked before any long work. The file may not be one of `inputs`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        width: Length = None,
        height: Length = None,
        dpi: float | None = None,
        inputs: Sequence[Path] = (),
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"path must be a file name, such as 'figure.pdf'; got {path!r:.60}")
        self.path = Path(path).expanduser()
        if self.path.suffix.lower() not in _FORMATS:
            raise ValueError(
                f"the picture {self.path} has no known format: end its name in .png, .svg, .pdf or .tif"
            )
        self._width, self._height = _inches("width", width), _inches("height", height)
        wanted = "a number of dots per inch from 30 to 2400, such as 300"
        self._dpi = check_number(
            "dpi", _DEFAULT_DPI if dpi is None else dpi, lambda n: 30 <= n <= 2400, wanted
        )
        check_output(self.path, inputs)

    def write(self, picture: "Axes | Figure") -> None:
        with needs_extra("cli", "Plotting"):
            from matplotlib import rc_context
            from matplotlib.figure import Figure

            from medtest.plots._figure import resized, truetype
        # The figure of an axes may be a subfigure, and the figure of that is the whole one.
        figure = getattr(getattr(picture, "figure", None), "figure", None)
        if not isinstance(figure, Figure):
            raise ValueError(f"picture must be a matplotlib Axes or Figure; got {picture!r:.60}")
        kind, size = _FORMATS[self.path.suffix.lower()], self._size(figure)
        content = io.BytesIO()
        with (
            truetype(),
            rc_context({"savefig.bbox": None} if size else {}),  # cropping would change the size asked for
            resized(figure, *size) if size else nullcontext(),
        ):
            self._check_pixels(figure)
            if kind == "tiff":
                figure.savefig(content, format=kind, dpi=self._dpi, pil_kwargs={"compression": "tiff_lzw"})
            else:
                figure.savefig(content, format=kind, dpi=self._dpi)
        with atomic_output(self.path) as stream:
            stream.write(content.getvalue())

    def _size(self, figure: "Figure") -> tuple[float, float] | None:
        shape = figure.get_figheight() / figure.get_figwidth()
        if self._width is not None:
            return self._width, self._height or self._width * shape
        return None if self._height is None else (self._height / shape, self._height)

    def _check_pixels(self, figure: "Figure") -> None:
        pixels = figure.get_figwidth() * figure.get_figheight() * self._dpi**2
        if pixels > _MOST_PIXELS:
            raise ValueError(
                f"{Option('dpi', self._dpi)} gives {pixels:,.0f} pixels at this size, and the limit is "
                f"{_MOST_PIXELS:,}; lower it, or make the picture smaller"
            )


def _inches(name: str, length: Length) -> float | None:
    if length is None:
        return None
    inches = 0.0
    if isinstance(length, str):
        if match := _LENGTH.fullmatch(length.strip().lower()):
            inches = float(match[1]) / _PER_INCH[match[2] or "in"]
    else:
        inches = check_number(name, length, lambda _: True, "a number of inches, or text such as '85mm'")
    if not 1 <= inches <= 40:
        raise ValueError(
            f"{Option(name, length)!s:.70} is not a length from 1 to 40 inches; a bare number is in inches, "
            "and other units are written as in '85mm' or '17.4cm'"
        )
    return inches
