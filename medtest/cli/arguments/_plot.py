"""The arguments of `medtest plot`."""

from typing import Any

from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command, add_quiet
from medtest.cli._picture import add_picture
from medtest.io import WAYS, SummaryOptions
from medtest.options import DecisionOptions
from medtest.options.words import number, path


def add(commands: Commands) -> None:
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
        "region",
        "a test's rejection region, with your statistics on it",
        "[FILE (--z A B | --p A B | --estimates A SE_A B SE_B)] -o OUT",
        "--method minimax --point 1.6 -2.2 -o region.png",
        "results.csv --z zx zy --correction bh -o region.png",
    )
    curve = add_command(
        kinds,
        "power",
        "exact power curves",
        "-o OUT",
        "--method minimax joint sobel -o power.png",
        "--dy 0 -o size.svg",
    )
    surface = add_command(
        kinds, "surface", "exact power over both noncentralities", "-o OUT", "--versus joint -o gain.png"
    )
    qq = add_command(
        kinds,
        "qq",
        "a QQ plot of the mediation p-values of a file",
        "FILE (--z A B | --p A B | --estimates A SE_A B SE_B) -o OUT",
        "results.csv --p p_x p_y -o qq.png",
    )
    screen = add_command(
        kinds,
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
    options.add_df(options.add_test(curve, decides=False, several=True))
    options.add_df(options.add_test(surface, decides=False))
    for parser in (region, qq, screen):
        parser.add_argument(
            "file", type=path, nargs="?" if parser is region else None, metavar="FILE", help="as for scan"
        )
        add_quiet(parser)
        two: dict[str, Any] = {name: {"nargs": 4 if name == "estimates" else 2} for name in WAYS[:-1]}
        options.add_flags(parser, SummaryOptions, without=("id", "many_to_one", "alleles", "align"), **two)
        if parser is screen:
            only = ("screen", "alpha", "inflation")
            options.add_flags(parser, DecisionOptions, only=only, screen={"default": "fdr"})
        else:
            options.add_test(parser, correction="none" if parser is region else None)
