"""`medtest scan`: call `scan`, and print."""

import argparse

from medtest.analysis import ScanOptions, scan
from medtest.cli._options import given
from medtest.cli._report import Report
from medtest.io.output import Output
from medtest.options.words import path


def run(args: argparse.Namespace) -> Report:
    files = args.files or [path(_trailing_file(args))]
    output = args.output and Output.checked(args.output, files)  # now, and not after a large file is read
    result = scan(files, **given(args, ScanOptions))
    top = 0 if output else args.top
    text, facts = ("", result.facts(top)) if args.json else (result.summary(top), {})
    if output:
        result.write(args.output)
        text += f"\n{output.receipt(len(result))}"
        facts.pop("top", None)
    return Report(text, facts | {"output": args.output}, result.notes)


def _trailing_file(args: argparse.Namespace) -> str:
    """The FILE that follows a list of columns, which argparse took for one more column."""
    words: list[str] = args.z or args.p or args.log10p or args.estimates or []
    if len(words) - 1 not in ((4, 6) if args.estimates else (2, 3)):
        raise ValueError("the FILE is missing: give it first, as in medtest scan FILE --z A B")
    return words.pop()
