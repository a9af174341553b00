"""P-values such as 1e-400, which text can hold and a double cannot."""

import math
import unicodedata
from decimal import Decimal, InvalidOperation

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.laws import DEEP_TAIL
from medtest.io.summaries._rows import Rows


def tiny_logs(rows: Rows, column: int, p: Floats) -> Floats | None:
    """The logarithms of the p-values below `DEEP_TAIL`, from their cells; None if there is no such value."""
    if not len(deep := np.flatnonzero(p < DEEP_TAIL)):
        return None
    cells = rows.take(deep, [column]).column(column).cast(pl.String)
    known = {text: _log(text) for text in cells.unique()}
    logs = np.full(len(p), np.nan)
    logs[deep] = cells.replace_strict(known, return_dtype=pl.Float64).to_numpy()
    return logs


def underflows(cells: pl.Series) -> pl.Series:
    """Whether each cell of text is a number that a double would round to 0, or nearly."""
    exponent = r"[eE][-−]0*(30[89]|3[1-9]\d|[4-9]\d\d|[1-9]\d{3,})"
    return cells.str.contains(rf"^[-+]?([0.,]*[1-9][\d.,]*{exponent}|0?[.,]0{{307,}}[1-9]\d*)$")


def _log(text: str) -> float:
    try:
        value = Decimal(unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-"))
    except InvalidOperation:  # an exponent of twenty digits
        return -math.inf
    if value <= 0:
        return -math.inf
    digits = value.as_tuple().digits[:17]
    return math.log(float(Decimal((0, digits, 1 - len(digits))))) + value.adjusted() * math.log(10)
