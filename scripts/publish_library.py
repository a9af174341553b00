"""Build the tables that a manifest declares, verify them, and publish them: the job to run on a schedule."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lookup.regions import Spec

CLONE = Path(__file__).resolve().parents[1]
_EXAMPLES = """examples:
  %(prog)s /var/www/tables
  %(prog)s s3://bucket/tables --manifest my.toml --scheduler tcp://127.0.0.1:8786
  %(prog)s /var/www/tables --check     write nothing; exit 1 unless the destination is sound and up to date
"""


def main(argv: Sequence[str] | None = None) -> int:
    from solver.commands._library import add_build_options, declared
    from solver.commands._options import exit_status, new_parser, store_folder

    parser = new_parser(__doc__, _EXAMPLES)
    add, work = parser.add_argument, CLONE / "out" / "library"
    add("destination", metavar="DESTINATION", help="the folder or fsspec URL that readers use")
    add("--work", type=store_folder, default=work, metavar="STORE", help="built here; default: out/library")
    add_build_options(parser, CLONE / "artifacts" / "manifest.toml")
    options = parser.parse_args(argv)
    if not options.destination:
        parser.error("DESTINATION is empty")
    specs = declared(parser, options)
    return exit_status(parser.prog, partial(_check if options.check else _publish, specs, options))


def _check(specs: Sequence["Spec"], options: argparse.Namespace) -> int:
    from medtest import stores
    from solver.commands._library import run_check

    if status := run_check(options.destination, specs, options):
        return status
    print(*stores.verify(store=options.destination, jobs=options.jobs), sep="\n")
    return 0


def _publish(specs: Sequence["Spec"], options: argparse.Namespace) -> int:
    """The work begins from what is published, once that is put right, so the machine need keep nothing.

    The versions beside the manifest are taken over for as long as they extend the published ones, so that a
    number means the same there and in the package.
    """
    from medtest import stores
    from solver.builds._mend import rebuild_group
    from solver.commands._library import run_build, workers_of

    shipped = options.manifest.absolute().parent
    rebuild = partial(rebuild_group, [shipped, options.work], workers_of(options))
    for store, other in permutations((options.destination, options.work)):
        if recovery := stores.recover(store, copies=[shipped, other], rebuild=rebuild, jobs=options.jobs):
            print(recovery)
    stores.catch_up(options.destination, options.work)
    if (shipped / "zarr.json").is_file():
        stores.catch_up(shipped, options.work)
    if status := run_build(options.work, specs, options):
        return status
    print(*stores.verify(store=options.work, version=None, jobs=options.jobs))
    print(stores.publish(options.work, options.destination))
    return 0


if __name__ == "__main__":
    sys.path.insert(0, str(CLONE))
    from lookup.messages import run_command

    raise SystemExit(run_command(main, "solver", "building tables"))
