"""`scan`: from tables of summary statistics to a decision for each row."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lookup.inference import warn_if_filtered
from lookup.messages import Note, Notes, Option, collect_warnings, needs_extra, warn
from medtest.analysis._scan_result import Scan
from medtest.decisions import check_options, decide
from medtest.io import COLUMNS, SummaryOptions
from medtest.options import Confidence, DecisionOptions, keywords_of
from medtest.screens import near_ties

if TYPE_CHECKING:
    from medtest.io.summaries._tested import TestedRows


class ScanOptions(SummaryOptions, DecisionOptions):
    """The keywords of `scan`."""

    confidence: Confidence = Confidence(
        "the level of the indirect effect's interval; default 0.95", group=COLUMNS, metavar="LEVEL"
    )


@keywords_of(ScanOptions)
def scan(data: object, options: ScanOptions) -> Scan:
    """Test each row of a table of summary statistics, with a correction for their number or a screen.

    Name the columns of exposure → mediator first, then those of mediator → outcome, with one of `z`, `p`,
    `log10p`, `estimates` and `path`. A row with a missing or unusable value is kept, and is not tested.

    Parameters
    ----------
    data : path or frame, or a list of them
        One table with every path, or one for each path, which are joined by `id`. A frame is a pandas or
        polars DataFrame, or a dict of arrays. "-" is standard input.
    {options}

    Returns
    -------
    Scan
        The rows with their decisions, and the notes.

    Examples
    --------
    >>> result = scan({"gene": ["A", "B"], "zx": [4.1, 0.3], "zy": [-3.8, 2.5]}, z=("zx", "zy"))
    >>> result.reject
    array([ True, False])
    """
    with needs_extra("cli", "scan"):
        from medtest.io.summaries import read_summaries
        from medtest.io.summaries._read import as_tables, forms_of
        from medtest.io.summaries._tested import TestedRows

    tables, test = as_tables(data), options.only(DecisionOptions)
    forms = forms_of(options, len(tables))
    has_effect = all(form.kind in ("estimate", "ratio") for form in forms)
    if options.confidence is not None and not has_effect:
        raise ValueError(
            f"{Option('confidence')} is for the indirect effect, which needs an estimate of every path"
        )
    check_options(test, paths=len(forms))
    with collect_warnings() as warnings:
        method = "joint" if test.screen else getattr(test.table, "method", test.method)
        read = read_summaries(tables, options, method)
        if test.correction != "none" and test.tests is None:
            warn_if_filtered(read.statistics, read.df, [path.label for path in read.pairs.paths])
        decisions = decide(read.statistics, read.df, test)
        if not test.screen and decisions.standard.islands:
            ties = (near_ties(*pair) for pair in combinations(read.statistics, 2))
            if found := next(filter(None, ties), None):
                warn(found)
    confidence = options.confidence or 0.95
    rows = TestedRows(read, decisions, confidence, logs=any(form.kind == "log10p" for form in forms))
    beside = list(_beside_intervals(rows, decisions.result.reject, confidence)) if has_effect else []
    files = [table for table in tables if isinstance(table, Path)]
    return Scan(
        decisions=decisions,
        notes=Notes([*read.pairs.notes, *warnings, *decisions.result.notes, *beside]),
        confidence=confidence if has_effect else None,
        _rows=rows,
        _forms=forms,
        _file=next(iter(files), None),
        _inputs=[file if str(file) == "-" else file.absolute() for file in files],
    )


def _beside_intervals(rows: "TestedRows", reject: np.ndarray, confidence: float) -> Iterator[Note]:
    effects = rows.effects(np.flatnonzero(reject))
    if count := np.count_nonzero((effects["indirect_lower"] <= 0) & (effects["indirect_upper"] >= 0)):
        yield Note(
            "interval-holds-zero",
            f"The interval holds 0 in {count:,} of the rejected rows: it excludes 0 only where every path is "
            f"significant at {1 - confidence:g}, and the test can reject with less.",
        )
