"""The flags that size a picture, for every command that draws one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from medtest.cli._options import Parser
from medtest.options.words import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def add_picture(parser: Parser) -> None:
    group = parser.add_argument_group("the picture")
    group.add_argument("--width", metavar="LENGTH", help="as printed: 85mm, 17.4cm, or a number of inches")
    group.add_argument("--height", metavar="LENGTH", help="default: in proportion to the width")
    group.add_argument("--dpi", type=number, metavar="N", help="dots per inch; default 200")


class Picture:
    """A picture that a command will write. Make it first: it refuses a wrong name or size at once."""

    def __init__(self, path: Path, args: argparse.Namespace, inputs: Sequence[Path]) -> None:
        from matplotlib import pyplot

        from medtest.plots._save import PictureFile

        self._file = PictureFile(path, width=args.width, height=args.height, dpi=args.dpi, inputs=inputs)
        pyplot.switch_backend("agg")

    def save(self, ax: "Axes") -> None:
        from matplotlib import pyplot

        try:
            self._file.write(ax)
        finally:
            pyplot.close(ax.figure.figure)


def optional_picture(path: Path | None, args: argparse.Namespace, inputs: Sequence[Path]) -> Picture | None:
    """The picture that --plot asks for, if any."""
    if path is not None:
        return Picture(path, args, inputs)
    for name in ("width", "height", "dpi"):
        if getattr(args, name) is not None:
            raise ValueError(f"--{name} has no effect without --plot FILE; add that, or drop it")
    return None
