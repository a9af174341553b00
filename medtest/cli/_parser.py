"""The parser of the command line. Nothing here needs the extra [cli]."""

import argparse
import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from lookup.messages import printable
from medtest.cli._options import Parser
from medtest.cli.arguments import _fit, _library, _plot, _power, _scan, _test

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


class _StoreOnce(argparse.Action):
    """Refuses a flag that is given twice, of which argparse would silently keep the last value."""

    def __call__(
        self, parser: Parser, args: argparse.Namespace, values: object, flag: str | None = None
    ) -> None:
        given = vars(args).setdefault("given", set())
        if self.dest in given:
            raise argparse.ArgumentError(self, "given twice; give it once")
        given.add(self.dest)
        setattr(args, self.dest, values)


class _Parser(Parser):
    def __init__(
        self, prog: str, description: str | None = None, epilog: str | None = None, **_: object
    ) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, None, description, epilog, formatter_class=formatter, allow_abbrev=False)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"medtest: error: {printable(message)}\nSee `{self.prog} --help`.\n")


def build_parser() -> Parser:
    parser: Parser = _Parser(
        prog="medtest",
        description="Test for mediation: is the product of two path coefficients zero?",
        epilog=_OVERVIEW,
    )
    parser.add_argument("--version", action="version", version=f"medtest {version('medtest')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (_test, _scan, _fit, _power, _plot, _library):
        module.add(commands)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = build_parser()
    if not argv:
        parser.exit(2, parser.format_help())
    return parser.parse_args([f" {word}" if _NEGATIVE.fullmatch(word) else word for word in argv])
