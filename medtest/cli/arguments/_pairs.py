"""The arguments that name the statistics in a file."""

from medtest.cli._options import Group, Parser
from medtest.options.words import number


def add_pairs(parser: Parser, *, required: bool, serial: bool = False) -> Group:
    """With `serial`, a third path may follow the two."""
    title = "the columns (exposure to mediator, then mediator to outcome"
    group = parser.add_argument_group(f"{title}{'; three paths for two mediators in turn' * serial})")
    choice = group.add_mutually_exclusive_group(required=required)
    for flag, each, meaning in (
        ("--z", ["{}"], "z statistics, or t statistics with --df"),
        ("--p", ["{}"], "two-sided p-values"),
        ("--log10p", ["{}"], "-log10 of two-sided p-values"),
        ("--estimates", ["{}", "SE_{}"], "estimates and standard errors"),
    ):
        a, b, c = ([word.format(letter) for word in each] for letter in "ABC")
        if serial:
            choice.add_argument(flag, nargs="+", metavar=(" ".join(a + b), " ".join(c)), help=meaning)
        else:
            choice.add_argument(flag, nargs=len(a + b), metavar=(*a, *b), help=meaning)
    choice.add_argument(
        "--path",
        nargs="+",
        action="append",
        metavar=("KIND", "COL"),
        help="once for each path, in any mix: z, p, log10p or chisq with a column; estimate or ratio "
        "with its column and then SE or LOWER UPPER. A ratio's SE is that of its logarithm",
    )
    group.add_argument(
        "--interval-level", type=number, metavar="LEVEL", help="that of LOWER UPPER in --path; default 0.95"
    )
    return group
