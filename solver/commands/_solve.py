"""Solve and certify Bayes tests of mediation, and add them to a store of tables."""

import argparse
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from lookup.messages import aligned
from lookup.regions import LOSSES, AnyTable, Spec, Table
from lookup.store import open_library
from solver.builds._build import build
from solver.builds._manifest import PAPER_K, expand
from solver.builds._workers import Processes
from solver.commands._options import add_shared_options, conclude, exit_status, new_parser, store_folder
from solver.programs._prior import joint_mean_power, mean_power
from solver.programs._solve import FORMULATIONS, check_formulation

DEFAULT_STORE = Path("out", "tables")
_HEADER = (
    "id",
    "method",
    "alpha",
    "loss",
    "K",
    "d",
    "df",
    "size",
    "power",
    "joint power",
    "paths",
    "islands",
)
_EXAMPLES = """examples:
  %(prog)s --alpha 0.05 --K 64
  %(prog)s --alpha 0.05 0.01 --loss 0-1 quadratic --d 0.1 --out my-tables
  %(prog)s --alpha 0.05 --df 49
  %(prog)s --alpha 0.001 0.01 0.05 --nested --no-islands
  %(prog)s --alpha 0.05 --paths 3
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(argv)
    if (options.d_up_to or options.islands_from) and not options.nested:
        parser.error("--d-up-to and --islands-from apply to a family: pass --nested too")
    if options.islands_from and options.islands:
        parser.error("--no-islands keeps them out at every level: drop --islands-from")
    names = ("loss", "K", "d", "d_up_to", "islands_from", "df", "paths", "islands")
    design = {name: values for name in names if (values := getattr(options, name)) is not None}
    try:
        specs = list(dict.fromkeys(expand(options.alpha or [0.05], design, nested=options.nested)))
        for spec in specs:
            check_formulation(spec, options.formulation)
    except ValueError as error:
        parser.error(str(error))
    return exit_status(parser.prog, partial(_solve, specs, options))


def _parser() -> argparse.ArgumentParser:
    parser = new_parser(
        f"{__doc__} Several values of an option give a table for each combination.", _EXAMPLES
    )
    several = partial(parser.add_argument, nargs="+", action="extend")
    several("--alpha", type=float, help="levels, from 1e-12 to 0.5 (default: 0.05)")
    several("--loss", choices=LOSSES, metavar="LOSS", help=f"{', '.join(LOSSES)} (default: 0-1)")
    several(
        "--K", type=int, help=f"cells a half-axis, even for two paths (default: {PAPER_K}; more for a family)"
    )
    several("--d", type=float, help="never reject where min(|zx|, |zy|) is at most this (default: 0)")
    several("--df", help="degrees of freedom: 49, a range 10:20, 30+ or any (default: normal statistics)")
    several(
        "--paths", type=int, help="coefficients in the product: 2, or 3 for serial mediation (default: 2)"
    )
    parser.add_argument(
        "--no-islands",
        dest="islands",
        action="store_const",
        const=[False],
        help="reject only where the joint p-value is at most 3 times the level",
    )
    parser.add_argument(
        "--nested", action="store_true", help="solve the levels as one family, which gives p-values"
    )
    several("--d-up-to", type=float, metavar="LEVEL", help="in a family, d binds only up to this level")
    several(
        "--islands-from",
        type=float,
        metavar="LEVEL",
        help="in a family, keep p-values below this level near the joint one",
    )
    parser.add_argument(
        "--formulation", choices=FORMULATIONS, default="reduced", help="full is the paper's, and slow"
    )
    parser.add_argument("--out", type=store_folder, metavar="STORE", help=f"default: {DEFAULT_STORE}")
    add_shared_options(parser)
    return parser


def _solve(specs: Sequence[Spec], options: argparse.Namespace) -> int:
    store = options.out or DEFAULT_STORE.absolute()
    report = build(
        store,
        specs,
        Processes(options.jobs),
        keep_others=True,
        again=True,
        wait=options.wait,
        formulation=options.formulation,
    )
    status = conclude(report, store)
    if not report.failures:
        if options.out is None:
            (store / ".gitignore").write_text("*\n")
        library = open_library(store, report.version)
        entries = {entry.spec: entry for entry in library.entries}
        rows = [row for spec in specs for row in _rows(library.read(entries[spec]))]
        print(*aligned([_HEADER, *rows]), sep="\n")
        print("Power is that of the non-random test, averaged over the prior.")
    return status


def _rows(table: AnyTable) -> Iterator[tuple[str, ...]]:
    sizes = (
        {table.alpha: table.size} if isinstance(table, Table) else {level: level for level in table.levels}
    )
    for level, size in sizes.items():
        design = (f"{level:g}", table.loss, str(table.K), f"{table.d:g}", str(table.df))
        powers = (mean_power(table, level), joint_mean_power(level, table.df.highest, table.paths))
        figures = (f"{size:.9g}", *(f"{power:.6f}" for power in powers))
        yield (
            table.id[:12],
            table.method,
            *design,
            *figures,
            str(table.paths),
            "yes" if table.islands else "no",
        )
