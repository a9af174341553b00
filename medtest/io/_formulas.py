"""Text that a spreadsheet would run as a formula on opening a CSV or TSV file."""

import polars as pl

_OPENS = r"^(?:[\t\r]|\s*[=+\-@＝＋－＠])"
# A number in any notation, or signs alone, as for a strand or the directions of a meta-analysis.
_HARMLESS = r"(?i)^\s*(?:[-+](?:[.,]?\d[\d.,'’\s]*(?:e[-+−]?\d+)?\s*%?|inf|infinity|nan)|[-+][-+?0]*)\s*$"


def formula_rows(cells: pl.Series) -> pl.Series:
    """The positions of the formulas in a column of text."""
    opened = cells.str.contains(_OPENS).arg_true()
    return opened.filter(~cells.gather(opened).str.contains(_HARMLESS)) if len(opened) else opened


def may_open_with_sign(cells: pl.Series) -> bool:
    """False only if no cell opens with + or -, which sort before the point, the digits and the letters."""
    return str(cells.min() or "") < "."
