"""`medtest scan`: test every row of a file of statistics."""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import polars as pl

from lookup.messages import warn
from lookup.methods import DEFAULT_METHOD, method_class
from medtest.cli._family import Family, prepare
from medtest.cli._inputs import Reading, Request, open_request, scan_request
from medtest.cli._progress import progress
from medtest.cli._report import Report, aligned
from medtest.io._names import distinct_names
from medtest.io.files import as_labels, as_text
from medtest.io.output._annotate import write_annotated
from medtest.io.summaries._figures import Selection, beyond_doubles, indirect_effect, joint_log10p
from medtest.io.summaries._pairs import Pairs
from medtest.io.summaries._tiny import underflows
from medtest.models.intervals import check_confidence
from medtest.screens._ties import near_ties

_LABELS_SHOWN = 2


class _Results:
    """The columns that go beside the file's own."""

    def __init__(self, request: Request, reading: Reading, family: Family, confidence: float) -> None:
        self._reading, self._family, self._confidence = reading, family, confidence
        logs = any(form.kind == "log10p" for form in request.forms)
        self._ranks = logs or beyond_doubles(reading.statistics, reading.df)
        reasons = reading.pairs.reasons
        self._notes = pl.Series("note", [None, *(f"not tested: {why}" for why in reasons)], dtype=pl.String)
        self._codes = np.zeros(reading.pairs.count, dtype=np.uint8)
        for code, rows in reversed(list(enumerate(reasons.values(), 1))):
            self._codes[rows] = code

    def __call__(self, rows: Selection) -> pl.DataFrame:
        pairs, statistics, df, _ = self._reading
        table = self._family.columns(rows)
        if pairs.reasons:
            table = table.with_columns(self._notes.gather(self._codes[rows]).fill_null(table["note"]))
        figures = indirect_effect(pairs.paths, rows, self._confidence)
        if self._ranks:
            figures["joint_log10p"] = joint_log10p(statistics, df, rows)
        return table.hstack(pl.DataFrame(figures, nan_to_null=True)) if figures else table


def run(args: argparse.Namespace) -> Report:
    request = scan_request(args)
    has_effect = all(form.kind in ("estimate", "ratio") for form in request.forms)
    if args.confidence is not None and not has_effect:
        raise ValueError("--confidence is for the indirect effect, which needs an estimate of every path")
    confidence = check_confidence(0.95 if args.confidence is None else args.confidence)
    output = prepare(args, request.files, len(request.forms))
    with open_request(request, args) as reading:
        pairs = reading.pairs
        _warn_of_ties(reading, args)
        family = Family(reading.statistics, reading.df, args)
        results = _Results(request, reading, family, confidence)
        lines = [*_join_lines(reading), family.summary()]
        lines += _effect_lines(request, pairs, family, confidence) if has_effect else []
        facts = {
            "file": request.files[0],
            "rows": pairs.count,
            **family.facts(),
            "df": args.df and [form.df for form in request.forms],
            "output": args.output,
            "paths": [{"kind": form.kind, "columns": form.names} for form in request.forms],
            "confidence": confidence if has_effect else None,
            "unusable": {reason: len(rows) for reason, rows in pairs.reasons.items()},
            "join": [asdict(matching) for matching in reading.matchings] or None,
        }
        if output is None:
            table, facts["top"] = _top(pairs, family, results, args.top)
            return Report("\n".join([*lines, "", table]).rstrip(), facts)
        with progress("Writing", quiet=args.quiet) as report:
            write_annotated(pairs, output, results, report)
    return Report("\n".join([*lines, output.receipt(pairs.count)]), facts)


def _warn_of_ties(reading: Reading, args: argparse.Namespace) -> None:
    accepted = method_class(args.method or DEFAULT_METHOD).accepts
    if args.screen or args.islands is False or "islands" not in accepted:
        return
    for one, other in itertools.combinations(reading.statistics, 2):
        if finding := near_ties(one, other):
            warn(finding)
            return


def _join_lines(reading: Reading) -> Iterator[str]:
    if reading.matchings:
        sides = (f"{own.file} ({own.rows:,} rows, by {' and '.join(own.id)})" for own in reading.matchings)
        yield f"Joined {' with '.join(sides)}: {reading.pairs.count:,} in common."


def _effect_lines(request: Request, pairs: Pairs, family: Family, confidence: float) -> Iterator[str]:
    for number, form in enumerate(request.forms, 1):
        if form.kind == "ratio":
            error = f", with {form.names[1]} as the logarithm's standard error" * ("se" in form.columns)
            yield f"Path {number} is the logarithm of {form.names[0]}{error}."
    effect = indirect_effect(pairs.paths, np.flatnonzero(family.result.reject), confidence)
    yield f"Indirect effects are products of the estimates, each with a {100 * confidence:g}% interval."
    if holding := np.count_nonzero((effect["indirect_lower"] <= 0) & (effect["indirect_upper"] >= 0)):
        yield (
            f"The interval holds 0 in {holding:,} of the rejected rows: it excludes 0 only where every "
            f"path is significant at {1 - confidence:g}, and the test can reject with less."
        )


def _top(pairs: Pairs, family: Family, results: _Results, count: int) -> tuple[str, list[dict[str, object]]]:
    """The strongest rows: as a table with the first columns that label them, and whole for JSON."""
    if not len(chosen := family.strongest(count)):
        return "", []
    indices = range(len(pairs.source.names))
    block, added = pairs.take(chosen, indices), results(chosen)
    texts = [as_text(block.column(index)) for index in indices]
    labels = distinct_names([pairs.source.label(index) for index in indices])
    others = [i for i in indices if i not in pairs.numeric and _labels_rows(texts[i])]
    shown = [
        ("row", block.rows.tolist()),
        *((labels[index], texts[index].to_list()) for index in others[:_LABELS_SHOWN]),
        *((labels[index], _short(texts[index])) for index in dict.fromkeys(pairs.numeric)),
        ("pvalue", [p if p is None else family.decisions.standard.format_pvalue(p) for p in added["pvalue"]]),
        *((column.name, column.to_list()) for column in added.drop("pvalue", "note", "tested_by")),
    ]
    header, columns = zip(*shown, strict=True)
    table = aligned(header, list(zip(*columns, strict=True)))
    if len(chosen) < pairs.count:
        table += (
            f"\n\nThese are the strongest {len(chosen):,} of {pairs.count:,} rows; -o FILE writes them all."
        )
    rows = zip(block.rows.tolist(), zip(*texts, strict=True), added.drop("tested_by").to_dicts(), strict=True)
    return table, [
        {"row": row, "cells": dict(zip(labels, cells, strict=True)), **result} for row, cells, result in rows
    ]


def _labels_rows(cells: pl.Series) -> bool:
    """Whether a column says which row is which: it has values, and they are not measurements."""
    values = as_labels(cells).drop_nulls()
    return len(values) > 0 and not values.str.contains(r"^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$").any()


def _short(cells: pl.Series) -> list[str | float]:
    """Numbers where a double holds them, to be printed with few digits."""
    numbers = cells.cast(pl.Float64, strict=False).set(underflows(cells), None)
    return [text if number is None else number for text, number in zip(cells, numbers, strict=True)]
