"""`medtest tables`: what a library holds."""

import argparse
from dataclasses import asdict

import lookup
from lookup.messages import span
from medtest.cli._report import Report
from medtest.report import grid_of


def run(args: argparse.Namespace) -> Report:
    listing = lookup.tables(store=args.store, version=args.version)
    text = str(listing)
    if args.all:
        rows = [[t.id[:12], t.kind, t.loss, t.K, t.d, t.df, _levels(t.levels)] for t in listing]
        table = grid_of(["id", "method", "loss", "K", "d", "df", "levels"], rows)
        text = f"{text.splitlines()[0]}\n{table}"
    facts = {"store": listing.store, "table_version": listing.version, "tables": list(map(asdict, listing))}
    return Report(text, facts)


def _levels(levels: tuple[float, ...]) -> str:
    return f"{levels[0]:g}" if len(levels) == 1 else span(levels)
