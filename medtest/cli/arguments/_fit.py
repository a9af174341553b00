"""The arguments of `medtest fit`."""

from functools import partial

from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command, add_quiet
from medtest.cli._picture import add_picture
from medtest.cli.arguments._reading import add_matrix, add_reading
from medtest.options.words import number, path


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
        "--plot", type=path, metavar="FILE", help="draw the paths, or a forest plot: .png, .svg or .pdf"
    )
    add_quiet(parser)
    model = parser.add_argument_group("the model")
    several = partial(model.add_argument, nargs="+", action="extend", default=[], metavar="COL")
    model.add_argument("--exposure", required=True, metavar="COL", help="numbers or groups")
    several("--mediators", help="names or patterns such as 'cg*'")
    model.add_argument("--outcome", required=True, metavar="COL", help="numbers, counts, levels or times")
    several("--covariates", help="names or patterns; they enter both regressions")
    for name in ("mediator", "outcome"):
        several(f"--{name}-covariates", help=f"covariates of the {name} model alone")
    model.add_argument("--contrast", nargs=2, metavar=("LEVEL", "REFERENCE"), help="the exposures to compare")
    several("--reference", metavar="COL=LEVEL", help="reference levels")
    several("--categorical", help="columns whose values are groups, even if numbers")
    model.add_argument("--interaction", action="store_true", help="add the exposure by mediator term")
    model.add_argument(
        "--outcome-model",
        choices=["auto", "linear", "logistic", "poisson", "negative-binomial", "ordinal", "cox"],
        default="auto",
        metavar="MODEL",
        help="%(choices)s; auto is logistic for an outcome with two values, and cox with --event",
    )
    model.add_argument(
        "--outcome-order", nargs="+", metavar="LEVEL", help="the levels of an ordinal outcome, lowest first"
    )
    model.add_argument(
        "--event", metavar="COL", help="1 for an event and 0 if censored; the outcome is the time"
    )
    model.add_argument(
        "--structure",
        choices=["separate", "parallel", "serial"],
        help="each mediator alone (the default), all in one outcome model, or two in turn",
    )
    model.add_argument("--confidence", type=number, help="of the intervals; default 0.95")
    design = parser.add_argument_group("the design of the study")
    design.add_argument("--robust", action="store_true", help="HC3 standard errors")
    design.add_argument("--cluster", metavar="COL", help="the cluster, or the subject of repeated measures")
    design.add_argument("--weights", metavar="COL", help="sampling weights")
    design.add_argument("--case-control", action="store_true", help="subjects were sampled by their outcome")
    design.add_argument("--prevalence", type=number, metavar="P", help="the share of cases in the population")
    design.add_argument("--imputation", metavar="COL", help="the number of each stacked imputed data set")
    add_matrix(parser)
    options.add_test(parser, correction="bh")
    add_reading(parser)
    add_picture(parser)
