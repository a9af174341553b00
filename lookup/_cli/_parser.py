"""The commands, their arguments and their help. Nothing here needs the extra [cli]."""

import argparse
import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from lookup._cli import _options as options
from lookup._cli._options import Parser, count, number, path

# argparse takes these negative numbers for options, unless a blank comes first.
_NEGATIVE = re.compile(r"-(inf|infinity|\d+\.|[\d.]+e[-+]?\d+)", re.IGNORECASE)

_OVERVIEW = """\
examples:
  medtest test 2.1 -2.6
  medtest scan results.csv --p p_x p_y -o tested.csv
  medtest fit study.xlsx --exposure arm --mediators sleep stress --outcome score

`medtest COMMAND --help` has more. Exit codes: 0 done, whatever the decision;
1 a file, store or package is at fault; 2 wrong usage; 130 interrupted.
"""


class _Parser(Parser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"medtest: error: {message}\nSee `{self.prog} --help`.\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="medtest",
        description="Test for mediation: is the product of two path coefficients zero?",
        epilog=_OVERVIEW,
    )
    parser.add_argument("--version", action="version", version=f"medtest {version('medtest')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (_add_test, _add_scan, _add_fit, _add_power, _add_plot, _add_library):
        add(commands)
    if not argv:
        parser.exit(2, parser.format_help())
    return parser.parse_args([f" {word}" if _NEGATIVE.fullmatch(word) else word for word in argv])


def _command(commands: Any, name: str, summary: str, usage: str, *examples: str) -> Parser:
    parser: Parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    parser.usage = " ".join(filter(None, [parser.prog, usage, "[options]"]))
    parser.epilog = "\n".join(["examples:", *(f"  {parser.prog} {words}".rstrip() for words in examples)])
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def _add_test(commands: Any) -> None:
    parser = _command(
        commands,
        "test",
        "test one pair of statistics",
        "ZX ZY",
        "2.1 -2.6",
        "2.1 -2.6 --df 48,47 --alpha 0.01",
        "--p 0.03 0.004",
        "1.587 1.632 --compare",
    )
    parser.add_argument("zx", type=number, metavar="ZX", help="estimate / SE from exposure to mediator")
    parser.add_argument("zy", type=number, metavar="ZY", help="estimate / SE from mediator to outcome")
    parser.add_argument("--p", action="store_true", help="ZX and ZY are two-sided p-values")
    parser.add_argument("--compare", action="store_true", help="show every test side by side")
    options.add_df(options.add_test(parser))


def _add_scan(commands: Any) -> None:
    parser = _command(
        commands,
        "scan",
        "test a file with one row a mediator",
        "FILE (--z A B | --p A B | --estimates A SE_A B SE_B)",
        "results.csv --z zx zy",
        "results.csv --p p_x p_y --correction bonferroni -o tested.xlsx",
        "results.csv --estimates a se_a b se_b --df df_x,df_y -o tested.csv",
    )
    parser.add_argument("file", type=path, metavar="FILE", help="text, gzip, Parquet or xlsx; - for stdin")
    options.add_results(parser)
    _add_quiet(parser)
    options.add_pairs(parser, required=True)
    options.add_df(options.add_test(parser, correction="bh"), columns=True)
    options.add_reading(parser)


def _add_fit(commands: Any) -> None:
    parser = _command(
        commands,
        "fit",
        "fit both regressions to a file with one row a subject, and test",
        "FILE --exposure COL (--mediators COL ... | --matrix FILE --id COL) --outcome COL",
        "study.csv --exposure arm --mediators sleep stress --outcome score --covariates age sex",
        "study.csv --exposure arm --contrast drug placebo --mediators 's*' --outcome score",
        "study.csv --exposure arm --matrix methylation.tsv --id id --outcome score -o paths.csv",
    )
    parser.add_argument("file", type=path, metavar="FILE", help="text, gzip, Parquet or xlsx; - for stdin")
    options.add_results(parser)
    _add_quiet(parser)
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    model = parser.add_argument_group("the model")
    model.add_argument("--exposure", required=True, metavar="COL", help="numbers or groups")
    model.add_argument(
        "--mediators", **several, metavar="COL", help="names or patterns such as 'cg*'; each is fitted alone"
    )
    model.add_argument("--outcome", required=True, metavar="COL", help="numbers, or two values")
    model.add_argument(
        "--covariates", **several, metavar="COL", help="names or patterns; they enter both regressions"
    )
    model.add_argument("--contrast", nargs=2, metavar=("LEVEL", "REFERENCE"), help="the exposures to compare")
    model.add_argument("--reference", **several, metavar="COL=LEVEL", help="reference levels")
    model.add_argument(
        "--categorical", **several, metavar="COL", help="columns whose values are groups, even if numbers"
    )
    model.add_argument("--interaction", action="store_true", help="add the exposure by mediator term")
    model.add_argument(
        "--outcome-model",
        choices=["auto", "linear", "logistic"],
        default="auto",
        help="auto is logistic for an outcome with two values",
    )
    model.add_argument("--robust", action="store_true", help="HC3 standard errors")
    matrix = parser.add_argument_group("mediators in a separate file")
    matrix.add_argument("--matrix", type=path, metavar="FILE", help="subjects in its rows or in its columns")
    matrix.add_argument("--id", metavar="COL", help="the column of subject IDs in the subjects' file")
    matrix.add_argument(
        "--matrix-id", metavar="COL", help="the matrix's column of row labels; default --id, else the first"
    )
    matrix.add_argument("--subjects-in", choices=["rows", "columns"], help="default: wherever the IDs are")
    matrix.add_argument("--matrix-sheet", metavar="NAME", help="like --sheet, for the matrix")
    matrix.add_argument(
        "--matrix-header-row", type=options.positive_count, metavar="N", help="like --header-row"
    )
    options.add_test(parser, correction="bh")
    options.add_reading(parser)


def _add_power(commands: Any) -> None:
    parser = _command(
        commands,
        "power",
        "give the exact power, or the sample size that reaches it",
        "X Y [--n N | --target POWER]",
        "2 2.5",
        "0.2 0.3 --n 150",
        "0.2 0.3 --target 0.8 --parameters 2,3",
    )
    meaning = "true coefficient / SE; with --n or --target, that over the square root of n"
    parser.add_argument("x", type=number, metavar="X", help=f"exposure to mediator: {meaning}")
    parser.add_argument("y", type=number, metavar="Y", help="mediator to outcome, likewise")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--n", type=options.positive_count, help="the number of subjects")
    goal.add_argument("--target", type=number, metavar="POWER", help="find the n that has this power")
    parser.add_argument(
        "--parameters",
        type=lambda text: tuple(map(count, options.by_path(text))),
        metavar="K[,K]",
        help="coefficients in each regression, for t statistics with n - K degrees of freedom",
    )
    options.add_df(options.add_test(parser, decides=False))


def _add_plot(commands: Any) -> None:
    plot = commands.add_parser(
        "plot",
        help="draw a rejection region, power or a QQ plot",
        description="Draw a picture into a .png, .svg or .pdf file.",
        epilog="examples:\n  medtest plot region --point 1.6 -2.2 -o region.png\n"
        "  medtest plot qq results.csv --p p_x p_y -o qq.png",
    )
    kinds = plot.add_subparsers(dest="kind", required=True, metavar="KIND")
    region = _command(
        kinds,
        "region",
        "a test's rejection region, with your statistics on it",
        "[FILE (--z A B | --p A B | --estimates A SE_A B SE_B)] -o OUT",
        "--method minimax --point 1.6 -2.2 -o region.png",
        "results.csv --z zx zy --correction bh -o region.png",
    )
    curve = _command(
        kinds,
        "power",
        "exact power curves",
        "-o OUT",
        "--method minimax joint sobel -o power.png",
        "--dy 0 -o size.svg",
    )
    surface = _command(
        kinds, "surface", "exact power over both noncentralities", "-o OUT", "--versus joint -o gain.png"
    )
    qq = _command(
        kinds,
        "qq",
        "a QQ plot of the mediation p-values of a file",
        "FILE (--z A B | --p A B | --estimates A SE_A B SE_B) -o OUT",
        "results.csv --p p_x p_y -o qq.png",
    )
    for parser in (region, curve, surface, qq):
        parser.add_argument(
            "-o", "--output", type=path, required=True, metavar="OUT", help="a .png, .svg or .pdf file"
        )
        parser.add_argument("--limit", type=number, help="where the axes end")
    region.add_argument(
        "--point", type=number, nargs=2, action="append", metavar=("ZX", "ZY"), help="a pair to mark"
    )
    curve.add_argument("--dy", type=number, help="hold the second noncentrality here; default: equal ones")
    surface.add_argument("--versus", metavar="METHOD", help="draw the power gained over this method")
    options.add_df(options.add_test(curve, decides=False, several=True))
    options.add_df(options.add_test(surface, decides=False))
    for parser in (region, qq):
        parser.add_argument(
            "file", type=path, nargs="?" if parser is region else None, metavar="FILE", help="as for scan"
        )
        _add_quiet(parser)
        options.add_pairs(parser, required=parser is qq)
        options.add_df(
            options.add_test(parser, correction="none" if parser is region else None), columns=True
        )
        options.add_reading(parser)


def _add_library(commands: Any) -> None:
    listing = _command(commands, "tables", "list the Bayes tables of a library", "", "", "--all --json")
    listing.add_argument("--all", action="store_true", help="one line a table, not one a kind of table")
    options.add_library(listing)
    check = _command(
        commands,
        "verify",
        "re-hash and re-certify every table of a library",
        "",
        "",
        "--store my.zarr --table-version 2",
    )
    _add_quiet(check)
    options.add_library(check)


def _add_quiet(parser: Parser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
