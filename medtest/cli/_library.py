"""`medtest tables`, `verify` and `store`, which work on a library of tables. A fault is a `StoreError`."""

import argparse
from dataclasses import asdict

import lookup
import medtest
from lookup.messages import span
from lookup.regions import AnyTable
from lookup.store import locate, open_library, shown
from medtest.cli._options import Commands, Parser, add_command, add_quiet, add_store
from medtest.cli._printing import Printout, lines_of_progress
from medtest.options.words import count, number, path, positive_count
from medtest.report import grid_of

_CHOOSE_A_TABLE = ("method", "alpha", "loss", "d", "K", "df", "islands")


def add_library_commands(commands: Commands) -> None:
    listing = add_command(
        commands, _tables, "tables", "list the Bayes tables of a library", "", "", "--all --json"
    )
    listing.add_argument("--all", action="store_true", help="one line a table, not one a kind of table")
    add_store(listing)
    check = add_command(
        commands,
        _verify,
        "verify",
        "re-hash and re-certify every table of a library",
        "",
        "",
        "--store my.zarr --table-version 2",
        "--all-versions --jobs 8",
    )
    check.add_argument("--all-versions", action="store_true", help="every version, not only one")
    _add_jobs(check)
    add_quiet(check)
    add_store(check)
    store = commands.add_parser(
        "store",
        help="publish a library, show its history, or export a table",
        description="Look after a library of Bayes tables.",
        epilog="examples:\n  medtest store publish my-tables s3://bucket/tables\n  medtest store history",
    )
    actions = store.add_subparsers(dest="action", required=True, metavar="ACTION")
    for add_actions in (_add_writing, _add_comparing, _add_export):
        add_actions(actions)


def _add_writing(actions: Commands) -> None:
    publish = add_command(
        actions,
        _publish,
        "publish",
        "copy the versions that a folder or URL lacks, and read them back",
        "SOURCE DESTINATION",
        "my-tables /var/www/tables",
        "my-tables s3://bucket/tables",
    )
    publish.add_argument("source", metavar="SOURCE", help="a store: a folder or an fsspec URL")
    publish.add_argument("destination", metavar="DESTINATION", help="an earlier copy of it, or a new place")
    add_quiet(publish)
    relist = add_command(
        actions,
        _relist,
        "relist",
        "list again the versions that an older zarr.json left out",
        "STORE",
        "my-tables",
    )
    relist.add_argument("store", metavar="STORE", help="a folder or an fsspec URL")
    _add_jobs(relist)


def _add_comparing(actions: Commands) -> None:
    history = add_command(
        actions,
        _history,
        "history",
        "what each version changed, and what that did to power",
        "",
        "--store my-tables",
    )
    diff = add_command(
        actions,
        _diff,
        "diff",
        "the tables that differ between two versions, and their power",
        "[OLD [NEW]]",
        "",
        "1 3",
    )
    diff.add_argument("old", nargs="?", type=count, metavar="OLD", help="default: the version before NEW")
    diff.add_argument("new", nargs="?", type=positive_count, metavar="NEW", help="default: the newest")
    diff.add_argument("--all", action="store_true", help="every change, not the first 20 of each kind")
    for parser in (history, diff):
        parser.add_argument(
            "--store", metavar="PATH_OR_URL", help="default: $MEDTEST_STORE, else the shipped one"
        )


def _add_export(actions: Commands) -> None:
    export = add_command(
        actions,
        _export,
        "export",
        "write one table as CSV, in the layout of the R package's grids",
        "-o OUT",
        "--alpha 0.05 --K 64 -o grid.csv",
        "--id ce9c3857c303 --region -o region.csv",
    )
    export.add_argument(
        "-o", "--output", type=path, required=True, metavar="OUT", help="a file, or - for stdout"
    )
    export.add_argument(
        "--region", action="store_true", help="the non-random test's 0 and 1, not probabilities"
    )
    add = export.add_argument_group("the table").add_argument
    add("--id", help="the start of its id, in place of the options below")
    add("--method", choices=["bayes", "bayes-pvalue"], help="default bayes")
    add("--alpha", type=number, help="the nearest level at or below this one; default 0.05")
    add("--loss", help="0-1 (the default), quadratic or quadratic-unbounded")
    add("--d", type=number, help="the distance from the axes within which it never rejects")
    add("--K", type=positive_count, help="cells on each half-axis; default: the finest. 64 is the paper's")
    add("--df", help="degrees of freedom that it must cover: 49, 10:20, 30+ or any")
    add("--no-islands", dest="islands", action="store_const", const=False, help="the table without islands")
    add_store(export)


def _add_jobs(parser: Parser) -> None:
    parser.add_argument("--jobs", type=positive_count, metavar="N", help="processes; default: one a core")


def _tables(args: argparse.Namespace) -> Printout:
    listing = lookup.tables(store=args.store, version=args.version)
    text = str(listing)
    if args.all:
        rows = [[t.id[:12], t.kind, t.loss, t.K, t.d, t.df, _levels(t.levels)] for t in listing]
        table = grid_of(["id", "method", "loss", "K", "d", "df", "levels"], rows)
        text = f"{text.splitlines()[0]}\n{table}"
    facts = {"store": listing.store, "table_version": listing.version, "tables": list(map(asdict, listing))}
    return Printout(text, facts)


def _levels(levels: tuple[float, ...]) -> str:
    return f"{levels[0]:g}" if len(levels) == 1 else span(levels)


def _verify(args: argparse.Namespace) -> Printout:
    if args.all_versions and args.version is not None:
        raise ValueError("give --all-versions or --table-version, not both")
    verified = medtest.stores.verify(
        store=args.store,
        version="all" if args.all_versions else args.version,
        jobs=args.jobs,
        progress=None if args.quiet else lines_of_progress("tables"),
    )
    versions = [{"table_version": each.version, "verified": each.tables} for each in verified]
    return Printout(
        "\n".join(map(str, verified)), {"store": verified[-1].store, **versions[-1], "versions": versions}
    )


def _publish(args: argparse.Namespace) -> Printout:
    progress = None if args.quiet else lines_of_progress("versions")
    done = medtest.stores.publish(args.source, args.destination, progress=progress)
    facts = asdict(done)
    return Printout(str(done), {"table_version": facts.pop("version"), **facts})


def _relist(args: argparse.Namespace) -> Printout:
    store, listed = shown(locate(args.store)), medtest.stores.relist(args.store, jobs=args.jobs)
    if listed:
        text = f"Listed {medtest.stores.versions_named(listed)} of {store} again."
    else:
        text = f"{store} lists all it holds."
    return Printout(text, {"store": store, "listed": listed})


def _history(args: argparse.Namespace) -> Printout:
    history = medtest.stores.history(store=args.store)
    versions = [{"table_version": d.new, "tables": d.tables, **d.counts, "gains": d.gains} for d in history]
    return Printout(str(history), {"store": history[0].store, "versions": versions})


def _diff(args: argparse.Namespace) -> Printout:
    difference = medtest.stores.diff(args.old, args.new, store=args.store)
    if not args.json:
        return Printout(difference.summary(None) if args.all else difference.summary(), {})
    figures = ("alpha", "power_before", "power_after", "power_joint")
    changes = [
        {"change": change.kind, **asdict(change.table), **{name: getattr(change, name) for name in figures}}
        for change in difference.changes
    ]
    return Printout(
        "", {"store": difference.store, "old": difference.old, "new": difference.new, "changes": changes}
    )


def _export(args: argparse.Namespace) -> Printout:
    table = _chosen_table(args)
    medtest.stores.export(table, args.output, region=args.region)
    cells = (
        "p-values"
        if isinstance(table, lookup.PValueTable)
        else "decisions"
        if args.region
        else "probabilities"
    )
    scale = "" if str(table.df) == "normal" else " Put t statistics on the normal scale first."
    text = (
        f"Wrote {2 * table.K} × {2 * table.K} {cells} to {args.output}: {table.spec}.\n"
        f"The cells divide -b to b equally, with b = {table.extent!r}.{scale}\nTable {table.id[:12]}."
    )
    facts = {"output": args.output, "table_id": table.id, "cells": cells, "extent": table.extent}
    return Printout(text, facts | table.spec.as_dict())


def _chosen_table(args: argparse.Namespace) -> AnyTable:
    stated = {name: value for name in _CHOOSE_A_TABLE if (value := getattr(args, name)) is not None}
    if args.id is None:
        table: AnyTable = lookup.load(**stated, store=args.store, version=args.version)
        return table
    if stated:
        raise ValueError("--id names one table: leave out the other options that choose one")
    library = open_library(args.store, args.version)
    matches = [entry for entry in library.entries if entry.id.startswith(args.id.strip().lower())]
    if len(matches) != 1:
        raise ValueError(
            f"{len(matches) or 'no'} tables in version {library.version} of {library.location} have an id "
            f"that begins with {args.id.strip()!r}: `medtest tables --all` lists them"
        )
    return library.read(matches[0])
