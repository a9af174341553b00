"""`medtest scan` and `medtest fit`, which analyse a file and write the results to another.

`scan` reads summary statistics with one row a mediator, and `fit` reads data with one row a subject.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from lookup.messages import needs_extra
from medtest.analysis import HTML, Analysis, Columns, MediateOptions, ScanOptions, mediate, read_study, scan
from medtest.cli._options import (
    Commands,
    Parser,
    add_command,
    add_flags,
    add_quiet,
    add_results,
    flag_group,
    given,
)
from medtest.cli._plot import add_picture, optional_picture
from medtest.cli._printing import Printout
from medtest.effects import ScaleName
from medtest.io import StudyFileOptions, check_output
from medtest.options.words import number, path
from medtest.screens import FEWEST_PAIRS, ScreenResult


def add_scan_command(commands: Commands) -> None:
    parser = add_command(
        commands,
        _run_scan,
        "scan",
        "test a file with one row a mediator",
        "FILE... (--z A B | --p A B | --log10p A B | --estimates A SE_A B SE_B | --path ...)",
        "results.csv --z zx zy",
        "results.csv --p p_x p_y --screen fdr -o tested.xlsx",
        "results.csv --estimates a se_a b se_b --df df_x,df_y -o tested.csv",
        "results.csv --path estimate a se_a --path ratio OR L95 U95",
        "exposure.tsv outcome.tsv --id probe ID --path z t --path log10p LOG10P",
    )
    parser.add_argument(
        "files", type=path, nargs="*", metavar="FILE", help="one with every path, or one a path; - for stdin"
    )
    add_results(parser)
    add_quiet(parser)
    add_flags(parser, ScanOptions)


def _run_scan(args: argparse.Namespace) -> Printout:
    with needs_extra("cli", "medtest scan"):
        from medtest.io.output import Output

    files = args.files or [path(_trailing_file(args))]
    output = args.output and Output.checked(args.output, files)  # now, and not after a large file is read
    result = scan(files, **given(args, ScanOptions))
    top = 0 if output else args.top
    text, facts = ("", result.facts(top)) if args.json else (result.summary(top), {})
    if output:
        result.write(args.output)
        text += f"\n{output.receipt(len(result))}"
        facts.pop("top", None)
    return Printout(text, facts | {"output": args.output}, result.notes)


def _trailing_file(args: argparse.Namespace) -> str:
    """The FILE that follows a list of columns, which argparse took for one more column."""
    columns: list[str] = args.z or args.p or args.log10p or args.estimates or []
    if len(columns) - 1 not in ((4, 6) if args.estimates else (2, 3)):
        raise ValueError("the FILE is missing: give it first, as in medtest scan FILE --z A B")
    return columns.pop()


def add_fit_command(commands: Commands) -> None:
    parser = add_command(
        commands,
        _run_fit,
        "fit",
        "fit both regressions to a file with one row a subject, and test",
        "FILE --exposure COL (--mediators COL ... | --matrix FILE --id COL) --outcome COL",
        "study.csv --exposure arm --mediators sleep stress --outcome score --covariates age sex",
        "study.csv --exposure arm --contrast drug placebo --mediators 's*' --outcome score",
        "study.csv --exposure arm --matrix methylation.tsv --id id --outcome score -o paths.csv --screen fdr",
        "study.csv --exposure arm --mediators sleep --outcome months --event died --cluster clinic",
    )
    parser.add_argument(
        "file", type=path, metavar="FILE", help="text, xlsx, Parquet, SPSS, Stata, SAS or R; - for stdin"
    )
    add_results(parser)
    parser.add_argument(
        "--plot",
        type=path,
        metavar="FILE",
        help="draw the paths, a forest, a screen or moderation: .png, .svg, .pdf",
    )
    _add_requests(parser)
    add_quiet(parser)
    add_flags(parser, MediateOptions)
    add_flags(parser, StudyFileOptions)
    add_picture(parser)


def _add_requests(parser: Parser) -> None:
    """Add the flags for what `fit` gives on request: the effects, the regressions and the report."""
    flags = flag_group(parser, "more of the result")
    flags.add_argument(
        "--effects",
        nargs="?",
        const="model",
        choices=get_args(ScaleName),
        help="print each effect on the model's scale (the default), as ratios, or as differences",
    )
    flags.add_argument(
        "--controlled-at",
        type=number,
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
        "--report", type=path, metavar="FILE.html", help="write a page with the results and the methods"
    )


def _run_fit(args: argparse.Namespace) -> Printout:
    with needs_extra("cli", "medtest fit"):
        from medtest.io.output import Output

    inputs = [args.file, *filter(None, [args.matrix])]
    output = args.output and Output.checked(args.output, inputs)  # now, and not after a long fit
    _check_requests(args, inputs)
    picture = optional_picture(args.plot, args, inputs)
    result = mediate(read_study(args.file, **given(args, StudyFileOptions)), **given(args, MediateOptions))

    text = result.summary(args.top)
    facts = {"file": args.file, **result.facts(), "output": args.output, "plot": args.plot}
    if output:
        result.write(args.output)
        text += f"\n{output.receipt(len(result))}"
    elif args.json:
        facts["mediators"] = result.to_polars().drop("tested_by").to_dicts()
    elif len(result) > args.top:
        text += f"\n\n-o FILE writes all {len(result):,} mediators, with every column."
    if picture is not None:
        from medtest import plots

        if result.fit.keys.moderator is not None:
            picture.save(plots.moderation(result))
        elif isinstance(result.test, ScreenResult) and np.count_nonzero(~result.missing) >= FEWEST_PAIRS:
            picture.save(plots.screen(result, top=args.top))
        else:
            picture.save(plots.paths(result))
        text += f"\nWrote {args.plot}."
    more, tables = _requested(result, args)
    return Printout(text + more, facts | tables, [*result.notes, *result.test.notes])


def _check_requests(args: argparse.Namespace, inputs: Sequence[Path]) -> None:
    """Refuse wrong flags for the effects and the report now, and not after a long fit."""
    if args.controlled_at is not None and not (args.effects and args.interaction):
        raise ValueError("--controlled-at has no effect without --effects and --interaction")
    if args.report is not None:
        if args.report.suffix.lower() not in HTML:
            raise ValueError(f"the report {args.report} is a web page: end its name in .html")
        check_output(args.report, inputs)


def _requested(result: Analysis, args: argparse.Namespace) -> tuple[str, dict[str, object]]:
    """Write the report, and return the requested tables as text for the summary and as facts for JSON."""
    text, facts = "", dict[str, object]()
    if args.report is not None:
        result.write(args.report)
        text, facts["report"] = f"\nWrote {args.report}.", args.report
    tables: dict[str, list[Columns]] = {}
    if args.effects:
        tables["effects"] = [result.effects(args.effects, controlled_at=args.controlled_at or 0.0)]
    if args.regressions is not None:
        tables["regressions"] = [result.regressions(name) for name in args.regressions or [None]]
    for key, listed in tables.items():
        text += "".join(f"\n\n{table.summary(args.top)}" for table in listed)
        facts[key] = [row for table in listed for row in table.to_polars().to_dicts()]
    return text, facts
