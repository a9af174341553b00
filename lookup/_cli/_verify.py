"""`medtest verify`: check every table of a library. A fault is a `StoreError`."""

import argparse

import lookup
from lookup._cli._report import Report


def run(args: argparse.Namespace) -> Report:
    found = lookup.verify(store=args.store, version=args.version)
    return Report(
        str(found), {"store": found.store, "table_version": found.version, "verified": found.tables}
    )
