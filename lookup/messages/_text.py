"""Pieces of text that several messages and summaries share."""

from collections.abc import Sequence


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
