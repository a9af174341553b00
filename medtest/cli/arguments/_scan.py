"""The arguments of `medtest scan`."""

from medtest.analysis import ScanOptions
from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command, add_quiet
from medtest.options.words import path


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "scan",
        "test a file with one row a mediator",
        "FILE... (--z A B | --p A B | --log10p A B | --estimates A SE_A B SE_B | --path ...)",
        "results.csv --z zx zy",
        "results.csv --p p_x p_y --screen fdr -o tested.xlsx",
        "results.csv --estimates a se_a b se_b --df df_x,df_y -o tested.csv",
        "results.csv --path estimate a se_a --path ratio OR L95 U95",
        "exposure.tsv outcome.tsv --id probe ID --path z t --path log10p LOG10P",
    )
    parser.add_argument(
        "files", type=path, nargs="*", metavar="FILE", help="one with every path, or one a path; - for stdin"
    )
    options.add_results(parser)
    add_quiet(parser)
    options.add_flags(parser, ScanOptions)
