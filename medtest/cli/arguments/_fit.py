"""The arguments of `medtest fit`."""

from medtest.analysis import MediateOptions
from medtest.cli import _options as options
from medtest.cli._on_request import add_on_request
from medtest.cli._options import Commands, add_command, add_quiet
from medtest.cli._picture import add_picture
from medtest.io import StudyFileOptions
from medtest.options.words import path


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "fit",
        "fit both regressions to a file with one row a subject, and test",
        "FILE --exposure COL (--mediators COL ... | --matrix FILE --id COL) --outcome COL",
        "study.csv --exposure arm --mediators sleep stress --outcome score --covariates age sex",
        "study.csv --exposure arm --contrast drug placebo --mediators 's*' --outcome score",
        "study.csv --exposure arm --matrix methylation.tsv --id id --outcome score -o paths.csv --screen fdr",
        "study.csv --exposure arm --mediators sleep --outcome months --event died --cluster clinic",
    )
    parser.add_argument(
        "file", type=path, metavar="FILE", help="text, xlsx, Parquet, SPSS, Stata, SAS or R; - for stdin"
    )
    options.add_results(parser)
    parser.add_argument(
        "--plot",
        type=path,
        metavar="FILE",
        help="draw the paths, a forest, a screen or moderation: .png, .svg, .pdf",
    )
    add_on_request(parser)
    add_quiet(parser)
    options.add_flags(parser, MediateOptions)
    options.add_flags(parser, StudyFileOptions)
    add_picture(parser)
