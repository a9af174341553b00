"""From the arguments to opened files, and to the statistics in them."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from lookup.inference import warn_if_filtered
from lookup.inputs import Floats
from medtest.cli._options import for_paths, given
from medtest.cli._progress import progress
from medtest.io import FileOptions
from medtest.io.files import ReadOptions, open_table
from medtest.io.summaries._forms import Form
from medtest.io.summaries._given_p import Degrees, as_statistics
from medtest.io.summaries._join import Matching, id_columns, join
from medtest.io.summaries._pairs import Pairs, read_paths
from medtest.options.words import path

_FLAGS = ("z", "p", "log10p", "estimates", "path")


@dataclass(frozen=True)
class Request:
    """What to read: one file with every path, or a file and its column of IDs for each."""

    files: list[Path]
    forms: list[Form]
    ids: list[str]


class Reading(NamedTuple):
    pairs: Pairs
    statistics: list[Floats]
    df: Degrees
    matchings: list[Matching]


class Statistics(NamedTuple):
    pairs: Pairs
    zx: Floats
    zy: Floats
    df: Degrees


def stated_kind(args: argparse.Namespace) -> str | None:
    return next((flag for flag in _FLAGS if getattr(args, flag)), None)


def scan_request(args: argparse.Namespace) -> Request:
    files, flag = list(args.files), stated_kind(args)
    words = list(getattr(args, str(flag)))
    if not files:
        # The list of columns has no fixed length, and so takes in a FILE that follows it.
        if flag == "path" or len(words) - 1 not in (2 * _width(flag), 3 * _width(flag)):
            raise ValueError("the FILE is missing: give it first, as in medtest scan FILE --z A B")
        files.append(path(words.pop()))
    if flag != "path" and len(words) == _width(flag):
        words *= len(files)
    forms = _forms(args, words, most=3)
    if len(files) == 1:
        if args.id or args.many_to_one:
            raise ValueError("--id and --many-to-one join files: give one FILE for each path, or drop them")
        return Request(files, forms, [])
    if len(files) != len(forms):
        raise ValueError(f"there are {len(files)} files for {len(forms)} paths; give one FILE, or one a path")
    if list(map(str, files)).count("-") > 1:
        raise ValueError("only one FILE can be standard input")
    if len(args.id or ()) not in (1, len(files)):
        raise ValueError(
            "files are joined by ID: give --id the name of that column, or its name in each file "
            "(@1 is the first column)"
        )
    return Request(files, forms, args.id * (len(files) // len(args.id)))


def _width(flag: str | None) -> int:
    return 2 if flag == "estimates" else 1


def _forms(args: argparse.Namespace, words: Sequence[str], most: int) -> list[Form]:
    """`words` are those of the flag that names the columns of every path, if it is not --path."""
    flag, counts = stated_kind(args), "two or three" if most == 3 else "two"
    if flag == "path":
        forms = [Form(kind, tuple(names)) for kind, *names in args.path]
        if not 2 <= len(forms) <= most:
            raise ValueError(f"give --path {counts} times, once for each path; got {len(forms)}")
    elif len(words) in (2 * _width(flag), most * _width(flag)):
        forms = Form.alike(str(flag).removesuffix("s"), words)
    else:
        each = "an estimate and its standard error" if flag == "estimates" else "a column"
        raise ValueError(f"--{flag} takes {each} for each of {counts} paths; got {' '.join(words)}")
    if (level := args.interval_level) is not None:
        if all("lower" not in form.columns for form in forms):
            raise ValueError("--interval-level is that of an interval given to --path, and there is none")
        if not 0.5 <= level < 1:
            raise ValueError(f"--interval-level is from 0.5 to below 1, such as 0.9 for 90%; got {level:g}")
        forms = [replace(form, level=level) for form in forms]
    degrees = for_paths(args.df, len(forms), "--df") or [None] * len(forms)
    return [replace(form, df=df) for form, df in zip(forms, degrees, strict=True)]


@contextmanager
def open_request(request: Request, args: argparse.Namespace) -> Iterator[Reading]:
    """The files stay open, so that their rows can be read again."""
    options = replace(ReadOptions.of(FileOptions(**given(args, FileOptions))), rows_count=not request.ids)
    by_file = [[form] for form in request.forms] if request.ids else [request.forms]
    with ExitStack() as stack:
        sources = []
        for index, (file, forms) in enumerate(zip(request.files, by_file, strict=True)):
            wanted = [name for form in forms for name in form.columns.values()]
            wanted += request.ids[index].split(",") if request.ids else []
            sources.append(stack.enter_context(open_table(file, list(dict.fromkeys(wanted)), options)))
        keys = [id_columns(source, name) for source, name in zip(sources, request.ids, strict=False)]
        files = []
        for first, (source, forms) in enumerate(zip(sources, by_file, strict=True), 1):
            with progress("Reading", quiet=args.quiet) as report:
                files.append(replace(read_paths(source.reporting(report), forms, first), source=source))
        pairs, matchings = join(files, keys, args.many_to_one) if keys else (files[0], [])
        del files
        degrees = tuple(own.df for own in pairs.paths) if args.df else None
        method = "joint" if getattr(args, "screen", None) else args.method
        statistics, df = as_statistics([own.values for own in pairs.paths], degrees, method)
        if getattr(args, "correction", "none") != "none" and getattr(args, "tests", None) is None:
            warn_if_filtered(
                statistics,
                df,
                [own.label for own in pairs.paths],
            )
        yield Reading(pairs, statistics, df, matchings)


@contextmanager
def open_statistics(args: argparse.Namespace) -> Iterator[Statistics]:
    """The two paths in `args.file`."""
    if (flag := stated_kind(args)) is None:
        raise ValueError("name the columns of the file with --z, --p, --log10p, --estimates or --path")
    with open_request(Request([args.file], _forms(args, getattr(args, flag), most=2), []), args) as reading:
        zx, zy = reading.statistics
        yield Statistics(reading.pairs, zx, zy, reading.df)
