"""Flags from declared options and back, and the flags that several commands share."""

import argparse
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias, cast

from lookup.inference import MultipleOptions
from lookup.messages import Option
from medtest.cli._printing import Printout
from medtest.options import DecisionOptions, Options, words

Parser: TypeAlias = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
FlagGroup: TypeAlias = argparse._ArgumentGroup
_Changes: TypeAlias = Mapping[str, Mapping[str, object]]

_MULTIPLICITY = ("correction", "kappa", "inflation", "tests")
_ONLY_FOR_DECISIONS = ("rng", "resolution")


def flag_group(parser: Parser, title: str) -> FlagGroup:
    """The group of flags with this heading in the help, which is added if it is new."""
    existing = (group for group in parser._action_groups if group.title == title)
    return next(existing, None) or parser.add_argument_group(title)


def add_flags(
    parser: Parser,
    declared: type[Options],
    *,
    only: Collection[str] | None = None,
    without: Collection[str] = (),
    changes: _Changes | None = None,
) -> None:
    """Add a flag for each setting. `changes` maps a setting's name to other keywords for `add_argument`."""
    for name, setting in declared.settings.items():
        if setting.group is not None and name not in without and (only is None or name in only):
            changed = changes.get(name, {}) if changes else {}
            argument: dict[str, Any] = {"help": setting.help, **setting.argument, **changed}
            if default := argument.get("default", setting.default):
                argument["help"] += f"; default {default}"
            argument["help"] = argument["help"].replace("%", "%%")
            flag = Option(name, argument.get("const", ...)).flag
            flag_group(parser, setting.group).add_argument(
                flag, dest=name, required=setting.required, **argument
            )


def given(args: argparse.Namespace, declared: type[Options]) -> dict[str, Any]:
    """The flags of these options that were given, as keywords."""
    parsed = ((name, setting, getattr(args, name, None)) for name, setting in declared.settings.items())
    keywords = {name: setting.from_flag(value) for name, setting, value in parsed if value is not None}
    if "screen" in keywords and "correction" in keywords:
        raise ValueError("--screen takes the place of --correction: give one of the two")
    return keywords


def method_keywords(args: argparse.Namespace) -> MultipleOptions:
    """The flags of the test that were given, as keywords of the functions of `lookup`."""
    return cast(MultipleOptions, given(args, DecisionOptions))


def add_command(
    commands: Commands,
    run: Callable[[argparse.Namespace], Printout],
    name: str,
    summary: str,
    usage: str,
    *examples: str,
) -> Parser:
    """Add a command, which `run` carries out. Every command has --json."""
    parser: Parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
    )
    parser.set_defaults(run=run)
    parser.usage = " ".join(filter(None, [parser.prog, usage, "[options]"]))
    parser.epilog = "\n".join(["examples:", *(f"  {parser.prog} {example}".rstrip() for example in examples)])
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def add_quiet(parser: Parser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def add_store(parser: Parser) -> None:
    add_flags(parser, DecisionOptions, only=("store", "version"))


def add_method(
    parser: Parser, *, decides: bool = True, correction: str | None = None, several: bool = False
) -> FlagGroup:
    """Add the flags that choose a test. Those for multiplicity come only with a default `correction`."""
    without = [*_ONLY_FOR_DECISIONS * (not decides), *_MULTIPLICITY * (not correction)]
    changes: _Changes = {"method": {"nargs": "+"} if several else {}, "correction": {"default": correction}}
    add_flags(parser, DecisionOptions, without=[*without, "screen"], changes=changes)
    return flag_group(parser, "the test")


def add_df(group: FlagGroup) -> None:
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
