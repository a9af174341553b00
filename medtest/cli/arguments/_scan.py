"""The arguments of `medtest scan`."""

from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command, add_quiet
from medtest.cli.arguments._pairs import add_pairs
from medtest.io import FileOptions
from medtest.options.words import number, path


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
    add_pairs(parser, required=True, serial=True).add_argument(
        "--confidence", type=number, metavar="LEVEL", help="of the indirect effect's interval; default 0.95"
    )
    joining = parser.add_argument_group("one file for each path")
    joining.add_argument(
        "--id",
        nargs="+",
        metavar="COL",
        help="the column of IDs, in all files or in each; CHR,POS for several",
    )
    joining.add_argument(
        "--many-to-one",
        action="store_true",
        help="rows of the first file may share an ID, and are all tested",
    )
    options.add_df(options.add_test(parser, correction="bh"), columns=True)
    options.add_flags(parser, FileOptions)
