"""Pieces of text that several messages and summaries share."""

import re
import textwrap
from collections.abc import Sequence

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def listing(values: Sequence[object], most: int = 8) -> str:
    """The first few values, each as Python writes it and long text cut short."""
    shown = ", ".join(repr(shortened(v) if isinstance(v, str) else v) for v in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def span(levels: Sequence[float]) -> str:
    """Ascending levels by their number and their ends."""
    return f"{len(levels)} from {levels[0]:g} to {levels[-1]:g}"


def format_pvalue(p: float, level: float | None = None, *, bound: bool = False) -> str:
    """Three digits, or as many more as it takes to show on which side of the level it lies.

    A `bound` is shown as one, and is never rounded down.
    """
    if p == 0:
        return "< 5e-324"
    for digits in range(3, 18):
        shown = float(text := f"{p:.{digits}g}")
        if (level is None or (shown <= level) == (p <= level)) and not (bound and shown < p):
            break
    return f"<= {text}" if bound else text


def printable(line: str) -> str:
    """With the characters that would steer a terminal, line ends among them, written as escapes."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), line)


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """The lines of a printable paragraph. `indent` starts every line but the first."""
    return textwrap.wrap(printable(text), width, subsequent_indent=indent, break_on_hyphens=False)


def aligned(rows: Sequence[Sequence[str]], left: int | None = None) -> list[str]:
    """The lines of a table. The first `left` columns, by default all, are aligned to the left."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    left = len(widths) if left is None else left
    formats = [f"{'<' if index < left else '>'}{width}" for index, width in enumerate(widths)]
    return ["  ".join(map(format, row, formats)).rstrip() for row in cells]
