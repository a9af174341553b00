"""The arguments of `medtest power`."""

from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command
from medtest.options.words import by_path, count, number, positive_count


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "power",
        "give the exact power, or the sample size that reaches it",
        "X Y [THIRD] [--n N | --target POWER]",
        "2 2.5",
        "0.2 0.3 --n 150",
        "0.2 0.3 --target 0.8 --parameters 2,3",
        "0.3 0.3 0.3 --target 0.8",
    )
    meaning = "true coefficient / SE; with --n or --target, that over the square root of n"
    parser.add_argument("x", type=number, metavar="X", help=f"exposure to mediator: {meaning}")
    parser.add_argument("y", type=number, metavar="Y", help="mediator to outcome, likewise")
    parser.add_argument("third", type=number, nargs="?", metavar="THIRD", help="a third path, likewise")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--n", type=positive_count, help="the number of subjects")
    goal.add_argument("--target", type=number, metavar="POWER", help="find the n that has this power")
    parser.add_argument(
        "--parameters",
        type=lambda text: tuple(map(count, by_path(text))),
        metavar="K[,K]",
        help="coefficients in each regression, for t statistics with n - K degrees of freedom",
    )
    options.add_df(options.add_test(parser, decides=False))
