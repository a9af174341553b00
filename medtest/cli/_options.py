"""Flags from declared options and back, and the flags that several commands share."""

import argparse
from collections.abc import Collection
from typing import Any, TypeAlias, cast

from lookup.inference import MultipleOptions
from lookup.messages import Option
from medtest.options import DecisionOptions, Options, words

Parser: TypeAlias = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
Group: TypeAlias = argparse._ArgumentGroup

_OF_A_FAMILY = ("correction", "kappa", "inflation", "tests")
_OF_A_DECISION = ("rng", "resolution")


def group(parser: Parser, title: str) -> Group:
    """The flags under this heading of the help."""
    found = (own for own in parser._action_groups if own.title == title)
    return next(found, None) or parser.add_argument_group(title)


def add_flags(
    parser: Parser,
    declared: type[Options],
    *,
    only: Collection[str] | None = None,
    without: Collection[str] = (),
    **changes: dict[str, object],
) -> None:
    """A flag for each setting. `changes` has, by a setting's name, other keywords for `add_argument`."""
    for name, setting in declared.settings.items():
        if setting.group is not None and name not in without and (only is None or name in only):
            given: dict[str, Any] = {"help": setting.help, **setting.argument, **changes.get(name, {})}
            if default := given.get("default", setting.default):
                given["help"] += f"; default {default}"
            given["help"] = given["help"].replace("%", "%%")
            flag = Option(name, given.get("const", ...)).flag
            group(parser, setting.group).add_argument(flag, dest=name, required=setting.required, **given)


def given(args: argparse.Namespace, declared: type[Options]) -> dict[str, Any]:
    """The flags of these options that were given, as keywords."""
    parsed = ((name, setting, getattr(args, name, None)) for name, setting in declared.settings.items())
    found = {name: setting.from_flag(value) for name, setting, value in parsed if value is not None}
    if "screen" in found and "correction" in found:
        raise ValueError("--screen takes the place of --correction: give one of the two")
    return found


def keywords(args: argparse.Namespace) -> MultipleOptions:
    """The flags of the test that were given, as keywords of the functions of `lookup`."""
    return cast(MultipleOptions, {k: v for k, v in given(args, DecisionOptions).items() if k != "screen"})


def add_command(commands: Commands, name: str, summary: str, usage: str, *examples: str) -> Parser:
    parser: Parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    parser.usage = " ".join(filter(None, [parser.prog, usage, "[options]"]))
    parser.epilog = "\n".join(["examples:", *(f"  {parser.prog} {words}".rstrip() for words in examples)])
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def add_quiet(parser: Parser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def add_library(parser: Parser) -> None:
    add_flags(parser, DecisionOptions, only=("store", "version"))


def add_test(
    parser: Parser, *, decides: bool = True, correction: str | None = None, several: bool = False
) -> Group:
    """The flags that choose a test. `correction` is the default one, for a command that offers them."""
    without = [*_OF_A_DECISION * (not decides), *_OF_A_FAMILY * (not correction)]
    add_flags(
        parser,
        DecisionOptions,
        without=without if correction == "bh" else [*without, "screen"],
        method={"nargs": "+"} if several else {},
        correction={} if correction == "bh" else {"default": correction},
    )
    return group(parser, "the test")


def add_df(group: Group) -> None:
    meaning = "degrees of freedom of t statistics, for all paths or for each"
    group.add_argument("--df", type=words.degrees, metavar="DF[,DF]", help=meaning)


def add_results(parser: Parser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=words.path,
        metavar="OUT",
        help="write every row to OUT: .csv, .tsv, .txt, those with .gz, .parquet, .xlsx, or - for stdout",
    )
    parser.add_argument("--top", type=words.count, default=10, metavar="N", help="rows to print; default 10")
