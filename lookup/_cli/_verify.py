"""`medtest verify`: check every table of a library. A fault is a `StoreError`."""

import argparse
import sys

import lookup
from lookup._cli._report import Report

_QUICKLY_CHECKED = 50


def run(args: argparse.Namespace) -> Report:
    count = len(lookup.tables(store=args.store, version=args.version))
    if count > _QUICKLY_CHECKED and not args.quiet:
        print(f"Checking {count:,} tables, which can take a few minutes.", file=sys.stderr)
    found = lookup.verify(store=args.store, version=args.version)
    return Report(
        str(found), {"store": found.store, "table_version": found.version, "verified": found.tables}
    )
