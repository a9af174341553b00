"""`medtest verify`: check every table of a library. A fault is a `StoreError`."""

import argparse
import sys
import time
from collections.abc import Callable

from medtest import stores
from medtest.cli._report import Report

SECONDS_BETWEEN_LINES = 5.0


def run(args: argparse.Namespace) -> Report:
    if args.all_versions and args.version is not None:
        raise ValueError("give --all-versions or --table-version, not both")
    found = stores.verify(
        store=args.store,
        version="all" if args.all_versions else args.version,
        jobs=args.jobs,
        progress=None if args.quiet else lines_of_progress("tables"),
    )
    versions = [{"table_version": each.version, "verified": each.tables} for each in found]
    return Report(
        "\n".join(map(str, found)), {"store": found[-1].store, **versions[-1], "versions": versions}
    )


def lines_of_progress(things: str) -> Callable[[int, int], None]:
    """A function that prints progress as plain lines, since the base install has no progress bars."""
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"Checked {done:,} of {total:,} {things}.", file=sys.stderr)

    return show
