"""The arguments of `medtest test`."""

from medtest.cli import _options as options
from medtest.cli._options import Commands, add_command
from medtest.options.words import number


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "test",
        "test one pair of statistics, or three for serial mediation",
        "ZX ZY [Z3]",
        "2.1 -2.6",
        "2.1 -2.6 --df 48,47 --alpha 0.01",
        "--p 0.03 0.004",
        "1.587 1.632 --compare",
        "2.2 1.9 2.4 --no-islands",
    )
    parser.add_argument("zx", type=number, metavar="ZX", help="estimate / SE from exposure to mediator")
    parser.add_argument("zy", type=number, metavar="ZY", help="estimate / SE from mediator to outcome")
    parser.add_argument(
        "z3", type=number, nargs="?", metavar="Z3", help="for a product of three coefficients"
    )
    parser.add_argument("--p", action="store_true", help="the values are two-sided p-values")
    parser.add_argument("--compare", action="store_true", help="show every test side by side")
    options.add_df(options.add_test(parser))
