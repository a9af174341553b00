"""`medtest fit`: call `read_study` and `mediate`, and print."""

import argparse

import numpy as np

from medtest.analysis import MediateOptions, mediate, read_study
from medtest.cli._on_request import check_requests, requested
from medtest.cli._options import given
from medtest.cli._picture import optional_picture
from medtest.cli._report import Report
from medtest.io import StudyFileOptions
from medtest.io.output import Output
from medtest.screens import ScreenResult
from medtest.screens._procedures import FEWEST_PAIRS


def run(args: argparse.Namespace) -> Report:
    inputs = [args.file, *filter(None, [args.matrix])]
    output = args.output and Output.checked(args.output, inputs)  # now, and not after a long fit
    check_requests(args, inputs)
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

        if result.fit.options.moderator is not None:
            picture.save(plots.moderation(result))
        elif isinstance(result.test, ScreenResult) and np.count_nonzero(~result.missing) >= FEWEST_PAIRS:
            picture.save(plots.screen(result, top=args.top))
        else:
            picture.save(plots.paths(result))
        text += f"\nWrote {args.plot}."
    more, tables = requested(result, args)
    return Report(text + more, facts | tables, [*result.notes, *result.test.notes])
