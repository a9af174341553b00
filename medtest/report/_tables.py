"""Tables for a reader: of effects, of coefficients, and of the strongest rows of a scan."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lookup import MultipleResult
from lookup.messages import Note, format_pvalue, printable, shortened
from medtest.document import Facts, Section, Sentences, TextTable
from medtest.report._summary import interval

_HEADINGS = {"pvalue": "p", "evalue": "E-value", "evalue_limit": "of the interval", "lower": "interval"}
_GROUPS = ("mediator", "contrast", "response", "model")
"""Columns that are printed only where they change."""


def table_sections(
    title: str, columns: Mapping[str, NDArray[Any]], notes: Sequence[Note], top: int
) -> list[Section]:
    """The rows of up to `top` mediators."""
    count = len(columns["estimate"])
    starts = (
        [next(rows) for _, rows in groupby(range(count), columns["mediator"].__getitem__)]
        if "mediator" in columns
        else []
    )
    shown = starts[top] if len(starts) > top + 1 else count
    texts = [name for name in (*_GROUPS, "effect", "term") if name in columns]
    names = [*texts, *(name for name in columns if name not in (*texts, "scale", "upper"))]
    cells = [[_cell(columns, name, row) for name in names] for row in range(shown)]
    more = f"These are the first {shown:,} of {count:,} rows." * (shown < count)
    return [
        Sentences([f"{title}."]),
        TextTable([_HEADINGS.get(name, name) for name in names], cells, left=len(texts)),
        Sentences([more]),
        Facts([("Note", note) for note in notes]),
    ]


def _cell(columns: Mapping[str, NDArray[Any]], name: str, row: int) -> str:
    value = columns[name][row]
    share = "effect" in columns and columns["effect"][row] == "proportion"
    if (
        name in _GROUPS
        and row
        and all(columns[own][row - 1] == columns[own][row] for own in _GROUPS if own in columns)
    ):
        return ""
    if name == "effect" and share and columns["scale"][row] != columns["scale"][row - 1]:
        return f"proportion, in {columns['scale'][row]}"
    if columns[name].dtype == object:
        return shortened(str(value))
    if np.isnan(value):
        return "-" * (name == "estimate")
    if name == "lower":
        return (
            f"{value:.1%} to {columns['upper'][row]:.1%}" if share else interval(value, columns["upper"][row])
        )
    if name == "pvalue":
        return format_pvalue(value, 0.05)
    return f"{value:.1%}" if share else f"{value:.4g}" if name == "df" else f"{value:.3g}"


if TYPE_CHECKING:
    from medtest.io.summaries import Excerpt

_LABELS_SHOWN = 2


def scan_grid(excerpt: "Excerpt", test: MultipleResult) -> TextTable:
    """The rows of an excerpt: their numbers in the file, their labels, their statistics and the results."""
    results = {name: column for name, column in excerpt.results.items() if name != "note"}
    results["pvalue"] = [
        test.format_pvalue(p) if isinstance(p, float) else p for p in results.get("pvalue", ())
    ]
    labels = list(excerpt.labels.items())[:_LABELS_SHOWN]
    header, columns = zip(
        ("row", excerpt.rows), *labels, *excerpt.numbers.items(), *results.items(), strict=True
    )
    return grid_of(header, list(zip(*columns, strict=True)))


def grid_of(header: Sequence[str], rows: Sequence[Sequence[object]]) -> TextTable:
    """A table of any values, each in its short form."""
    return TextTable(list(map(_short_form, header)), [list(map(_short_form, row)) for row in rows], left=None)


def _short_form(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else shortened(printable(str(value)))
