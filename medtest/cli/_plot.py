"""`medtest plot`, and the flags that size a picture, which `medtest fit --plot` shares."""

import argparse
import math
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import medtest
from lookup.messages import needs_extra
from medtest.analysis import ScanOptions, scan
from medtest.cli._options import (
    Commands,
    Parser,
    add_command,
    add_df,
    add_flags,
    add_method,
    add_quiet,
    given,
)
from medtest.cli._printing import Printout
from medtest.io import WAYS, SummaryOptions
from medtest.options import DecisionOptions
from medtest.options.words import number, path

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def add_plot_command(commands: Commands) -> None:
    plot = commands.add_parser(
        "plot",
        help="draw a rejection region, power, a QQ plot or a screen",
        description="Draw a picture into a .png, .svg, .pdf or .tif file.",
        epilog="examples:\n  medtest plot region --point 1.6 -2.2 -o region.png\n"
        "  medtest plot qq results.csv --p p_x p_y -o qq.png",
    )
    kinds = plot.add_subparsers(dest="kind", required=True, metavar="KIND")
    region = add_command(
        kinds,
        _run_plot,
        "region",
        "a test's rejection region, with your statistics on it",
        "[FILE (--z A B | --p A B | --estimates A SE_A B SE_B)] -o OUT",
        "--method minimax --point 1.6 -2.2 -o region.png",
        "results.csv --z zx zy --correction bh -o region.png",
    )
    curve = add_command(
        kinds,
        _run_plot,
        "power",
        "exact power curves",
        "-o OUT",
        "--method minimax joint sobel -o power.png",
        "--dy 0 -o size.svg",
    )
    surface = add_command(
        kinds,
        _run_plot,
        "surface",
        "exact power over both noncentralities",
        "-o OUT",
        "--versus joint -o gain.png",
    )
    qq = add_command(
        kinds,
        _run_plot,
        "qq",
        "a QQ plot of the mediation p-values of a file",
        "FILE (--z A B | --p A B | --estimates A SE_A B SE_B) -o OUT",
        "results.csv --p p_x p_y -o qq.png",
    )
    screen = add_command(
        kinds,
        _run_plot,
        "screen",
        "an adaptive screen of a file: its boundary, and each path's QQ plot",
        "FILE (--z A B | --p A B | --estimates A SE_A B SE_B) -o OUT",
        "results.csv --p p_x p_y -o screen.png",
        "results.csv --z zx zy --screen fwer --inflation estimate -o screen.pdf",
    )
    for parser in (region, curve, surface, qq, screen):
        parser.add_argument(
            "-o", "--output", type=path, required=True, metavar="OUT", help="a .png, .svg, .pdf or .tif file"
        )
        parser.add_argument("--limit", type=number, help="where the axes end")
        add_picture(parser)
    region.add_argument(
        "--point", type=number, nargs=2, action="append", metavar=("ZX", "ZY"), help="a pair to mark"
    )
    curve.add_argument("--dy", type=number, help="hold the second noncentrality here; default: equal ones")
    surface.add_argument("--versus", metavar="METHOD", help="draw the power gained over this method")
    add_df(add_method(curve, decides=False, several=True))
    add_df(add_method(surface, decides=False))
    for parser in (region, qq, screen):
        parser.add_argument(
            "file", type=path, nargs="?" if parser is region else None, metavar="FILE", help="as for scan"
        )
        add_quiet(parser)
        two_paths = {name: {"nargs": 4 if name == "estimates" else 2} for name in WAYS[:-1]}
        add_flags(
            parser, SummaryOptions, without=("id", "many_to_one", "alleles", "align"), changes=two_paths
        )
        if parser is screen:
            only = ("screen", "alpha", "inflation")
            add_flags(parser, DecisionOptions, only=only, changes={"screen": {"default": "fdr"}})
        else:
            add_method(parser, correction="none" if parser is region else None)


def _run_plot(args: argparse.Namespace) -> Printout:
    with needs_extra("cli", "medtest plot"):
        import_module("matplotlib.axes")
        import_module("medtest.io.summaries")
    picture = PendingPicture(args.output, args, list(filter(None, [getattr(args, "file", None)])))
    draw = {"region": _region, "power": _power, "surface": _surface, "qq": _qq, "screen": _screen}[args.kind]
    picture.save(draw(args))
    return Printout(f"Wrote {args.output}.", {"plot": args.kind, "output": args.output})


def _region(args: argparse.Namespace) -> "Axes":
    from medtest.io.summaries import read_summaries

    if args.file is not None:
        if args.point:
            raise ValueError("give either a FILE or --point, not both")
        if len(args.path or ()) > 2:
            raise ValueError(f"a region has two paths; got {len(args.path)}")
        read = read_summaries([args.file], SummaryOptions(**given(args, SummaryOptions)), args.method)
        return medtest.plots.region(
            *read.statistics, df=read.df, limit=args.limit, **given(args, DecisionOptions)
        )
    if any(getattr(args, name) for name in WAYS) or any(isinstance(entry, str) for entry in args.df or ()):
        raise ValueError("columns are named but there is no FILE; for a single pair, give --point ZX ZY")
    points = zip(*args.point, strict=True) if args.point else ()
    return medtest.plots.region(*points, df=args.df, limit=args.limit, **given(args, DecisionOptions))


def _power(args: argparse.Namespace) -> "Axes":
    if args.limit is not None and not 0 < args.limit < math.inf:
        raise ValueError(f"--limit must be a positive number; got {args.limit:g}")
    dx = None if args.limit is None else np.linspace(0, args.limit, 121)
    return medtest.plots.power_curve(dx, args.dy, df=args.df, **given(args, DecisionOptions))


def _surface(args: argparse.Namespace) -> "Axes":
    return medtest.plots.power_surface(
        versus=args.versus, limit=args.limit, df=args.df, **given(args, DecisionOptions)
    )


def _qq(args: argparse.Namespace) -> "Axes":
    return medtest.plots.qq(scan(args.file, correction="none", **given(args, ScanOptions)), limit=args.limit)


def _screen(args: argparse.Namespace) -> "Axes":
    return medtest.plots.screen(scan(args.file, **given(args, ScanOptions)), limit=args.limit)


def add_picture(parser: Parser) -> None:
    group = parser.add_argument_group("the picture")
    group.add_argument("--width", metavar="LENGTH", help="as printed: 85mm, 17.4cm, or a number of inches")
    group.add_argument("--height", metavar="LENGTH", help="default: in proportion to the width")
    group.add_argument("--dpi", type=number, metavar="N", help="dots per inch; default 200")


class PendingPicture:
    """A picture that a command will write. Create it before the work, to refuse a wrong name or size."""

    def __init__(self, file: Path, args: argparse.Namespace, inputs: Sequence[Path]) -> None:
        from matplotlib import pyplot

        from medtest.plots import PictureFile

        self._file = PictureFile(file, width=args.width, height=args.height, dpi=args.dpi, inputs=inputs)
        pyplot.switch_backend("agg")

    def save(self, ax: "Axes") -> None:
        from matplotlib import pyplot

        try:
            self._file.write(ax)
        finally:
            pyplot.close(ax.figure.figure)


def optional_picture(
    file: Path | None, args: argparse.Namespace, inputs: Sequence[Path]
) -> PendingPicture | None:
    """The picture that --plot asks for, if any."""
    if file is not None:
        return PendingPicture(file, args, inputs)
    for name in ("width", "height", "dpi"):
        if getattr(args, name) is not None:
            raise ValueError(f"--{name} has no effect without --plot FILE; add that, or drop it")
    return None
