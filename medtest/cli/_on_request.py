"""What `medtest fit` gives on request: the effects, the regressions and the report."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from medtest.analysis import HTML, Analysis, Columns
from medtest.cli._options import Parser, group
from medtest.effects import ScaleName
from medtest.io import check_output
from medtest.options import words


def add_on_request(parser: Parser) -> None:
    flags = group(parser, "more of the result")
    flags.add_argument(
        "--effects",
        nargs="?",
        const="model",
        choices=get_args(ScaleName),
        help="print each effect on the model's scale (the default), as ratios, or as differences",
    )
    flags.add_argument(
        "--controlled-at",
        type=words.number,
        metavar="M",
        help="with --interaction, the mediator's value in the controlled direct effect; default 0",
    )
    flags.add_argument(
        "--regressions",
        nargs="*",
        metavar="MEDIATOR",
        help="print every coefficient of these mediators' models",
    )
    flags.add_argument(
        "--report", type=words.path, metavar="FILE.html", help="write a page with the results and the methods"
    )


def check_requests(args: argparse.Namespace, inputs: Sequence[Path]) -> None:
    """Refuse wrong flags for the effects and the report now, and not after a long fit."""
    if args.controlled_at is not None and not (args.effects and args.interaction):
        raise ValueError("--controlled-at has no effect without --effects and --interaction")
    if args.report is not None:
        if args.report.suffix.lower() not in HTML:
            raise ValueError(f"the report {args.report} is a web page: end its name in .html")
        check_output(args.report, inputs)


def requested(result: Analysis, args: argparse.Namespace) -> tuple[str, dict[str, object]]:
    """The text that follows the summary, and the same for JSON. The report is written."""
    text, facts = "", dict[str, object]()
    if args.report is not None:
        result.write(args.report)
        text, facts["report"] = f"\nWrote {args.report}.", args.report
    tables: dict[str, list[Columns]] = {}
    if args.effects:
        tables["effects"] = [result.effects(args.effects, controlled_at=args.controlled_at or 0.0)]
    if args.regressions is not None:
        tables["regressions"] = [result.regressions(name) for name in args.regressions or [None]]
    for key, own in tables.items():
        text += "".join(f"\n\n{table.summary(args.top)}" for table in own)
        facts[key] = [row for table in own for row in table.to_polars().to_dicts()]
    return text, facts
