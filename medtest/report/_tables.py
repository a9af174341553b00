"""A table of effects or of coefficients for a reader."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.messages import Note, format_pvalue, shortened
from medtest.document import Facts, Section, Sentences, TextTable
from medtest.report._fit import interval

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
