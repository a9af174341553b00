"""Figures that embed their fonts as journals ask, and that can be laid out again at a printed size.

This module needs matplotlib as it loads, so the others import it only once they draw or save.
"""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

from lookup.messages import Note, Option, warn

_TEXT_SCALES = (1.0, 0.9, 0.8, 0.7, 0.6)
"""With matplotlib's defaults, the last leaves a legend in 5-point type: the least that journals take."""


def truetype() -> AbstractContextManager[None]:
    """Embed TrueType (Type 42) fonts in place of matplotlib's default, Type 3, which journals refuse."""
    return matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})


class TrueTypeFigure(Figure):
    """A figure whose own `savefig` embeds TrueType fonts, whatever the global settings are."""

    if not TYPE_CHECKING:  # a type checker keeps matplotlib's signature

        def savefig(self, fname, **options):
            from matplotlib.backends.backend_pdf import PdfPages

            # PdfPages writes its fonts as it closes, by the global setting, and each page must agree with it.
            with nullcontext() if isinstance(fname, PdfPages) else truetype():
                super().savefig(fname, **options)


@contextmanager
def resized(figure: Figure, width: float, height: float) -> Iterator[None]:
    """The figure at another size in inches, with smaller type if that size calls for it."""
    before = figure.get_figwidth(), figure.get_figheight()
    sizes: dict[Text, float] = {}
    current = 1.0

    def set_type(scale: float) -> None:
        nonlocal current
        for text in _texts(figure):  # each layout may add ticks, in the type of the moment
            text.set_fontsize(scale * sizes.setdefault(text, float(text.get_fontsize()) / current))
        current = scale

    with ExitStack() as restore:
        restore.callback(figure.set_size_inches, before, forward=False)
        restore.callback(set_type, 1.0)
        figure.set_size_inches(width, height, forward=False)
        largest = max(min(width / before[0], height / before[1]) + 0.1, 0.7)
        for scale in (scale for scale in _TEXT_SCALES if scale <= largest):
            set_type(scale)
            if _fits(figure):
                break
        else:
            finding = (
                f"the picture's text does not fit in {width:.3g} × {height:.3g} inches, even in small type"
            )
            warn(Note("picture-too-small", finding, f"give it more {Option('width')} or {Option('height')}"))
        yield


def _texts(figure: Figure) -> list[Text]:
    ticks = [tick for axis in figure.findobj(Axis) for tick in (*axis.majorTicks, *axis.minorTicks)]
    return [*figure.findobj(Text), *(label for tick in ticks for label in (tick.label1, tick.label2))]


def _fits(figure: Figure) -> bool:
    with warnings.catch_warnings(action="ignore"):  # a layout that collapses is one that does not fit
        for _ in range(2):  # a layout with a legend outside its axes settles at the second pass
            figure.draw_without_rendering()
    frame = figure.bbox_inches.padded(0.01)
    return all(frame.contains(*corner) for corner in figure.get_tightbbox().corners())
