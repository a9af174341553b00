"""Build the tables that a manifest declares, and publish them as a new version of a store."""

import argparse
import math
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from lookup.regions import Spec
from lookup.store import MANIFEST, shown
from solver.builds._build import build, compare
from solver.builds._manifest import read_manifest
from solver.builds._workers import Cluster, Processes
from solver.commands._options import (
    add_shared_options,
    conclude,
    exit_status,
    name_tables,
    new_parser,
    store_folder,
)

_EXAMPLES = """examples:
  %(prog)s                 bring the shipped library up to date
  %(prog)s --check         exit 1 unless it matches its manifest
  %(prog)s --manifest my.toml --out out/mine --scheduler tcp://127.0.0.1:8786
"""
_TIMEOUT = 3600


def main(default_manifest: Path, argv: Sequence[str] | None = None) -> int:
    parser = new_parser(__doc__, _EXAMPLES)
    where = "default: the folder that manifest.toml is in"
    parser.add_argument("--out", type=store_folder, metavar="STORE", help=where)
    add_build_options(parser, default_manifest)
    options = parser.parse_args(argv)
    if options.out is None and options.manifest.name != MANIFEST:
        parser.error(f"say where the tables of {options.manifest} go, with --out STORE")
    specs, store = declared(parser, options), options.out or options.manifest.absolute().parent
    return exit_status(parser.prog, partial(run_check if options.check else run_build, store, specs, options))


def declared(parser: argparse.ArgumentParser, options: argparse.Namespace) -> tuple[Spec, ...]:
    """The tables of the manifest. A fault in it, or in the options of a build, ends the command."""
    if options.scheduler is not None and options.jobs is not None:
        parser.error("--jobs counts local processes; with --scheduler the cluster's workers are used")
    if options.scheduler is None and options.timeout is not None:
        parser.error("--timeout applies to a cluster: pass --scheduler too")
    if options.timeout is not None and not 0 < options.timeout < math.inf:
        parser.error(f"--timeout must be a positive number of seconds; got {options.timeout:g}")
    try:
        return read_manifest(options.manifest)
    except ValueError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")


def add_build_options(parser: argparse.ArgumentParser, default_manifest: Path) -> None:
    add = parser.add_argument
    add("--manifest", type=Path, default=default_manifest, metavar="FILE", help="default: the shipped one")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true", help="only certify the store, and compare it")
    mode.add_argument("--again", action="store_true", help="solve even the tables that the store holds")
    add_shared_options(parser)
    add("--scheduler", metavar="ADDRESS", help="solve on this dask.distributed cluster")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"give up on a cluster that returns no table for this long (default: {_TIMEOUT})",
    )


def workers_of(options: argparse.Namespace) -> Processes | Cluster:
    if options.scheduler is None:
        return Processes(options.jobs)
    return Cluster(options.scheduler, options.timeout or _TIMEOUT)


def run_build(store: Path, specs: Collection[Spec], options: argparse.Namespace) -> int:
    return conclude(build(store, specs, workers_of(options), again=options.again, wait=options.wait), store)


def run_check(store: Path | str, specs: Collection[Spec], options: argparse.Namespace) -> int:
    difference = compare(store, specs, options.jobs)
    store = shown(str(store))
    if difference.unlisted:
        print(f"{difference.unlisted}.")
        return 1
    faults = {
        "missing": difference.missing,
        "not in the manifest": difference.undeclared,
        "damaged": difference.damaged,
        "unsound": difference.unsound,
    }
    if not any(faults.values()):
        print(f"Version {difference.version} of {store} matches the manifest ({len(specs)} certified).")
        return 0
    for fault, named in faults.items():
        name_tables(fault, named)
    counts = ", ".join(f"{len(named)} {fault}" for fault, named in faults.items() if named)
    print(f"{store} does not match the manifest ({counts}): run the build without --check.")
    return 1
