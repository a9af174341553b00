"""A pandas or polars frame, or a dict of arrays, as a table like that of a typed file."""

import sys
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import polars as pl

from lookup.inputs import labels_of
from medtest.io.files import ColumnBlock, ReadOptions, Source
from medtest.study import is_frame


def from_frame(frame: Any, name: str, options: ReadOptions) -> Source:
    """A copy of a frame as a table. Row labels of pandas come first, unless they only number the rows."""
    if not is_frame(frame):
        raise ValueError(
            f"{name} must be a file, a pandas or polars DataFrame or a dict of arrays, not "
            f"{type(frame).__name__}{'; call .collect() first' * hasattr(frame, 'collect')}"
        )
    if isinstance(frame, Mapping):
        labelled = [column for column in frame.values() if hasattr(column, "iloc")]
        if labelled and labels_of(*labelled) is None:
            raise ValueError(f"the columns of {name} have different pandas indexes; align them first")
    elif hasattr(frame, "iloc") and (any(frame.index.names) or frame.index.dtype.kind not in "iu"):
        frame = frame.reset_index(allow_duplicates=True)
    named = list((frame.to_dict() if isinstance(frame, pl.DataFrame) else frame).items())
    columns = [_series(f"column {label!r} of {name}", values) for label, values in named]
    if len(lengths := set(map(len, columns))) != 1 or not (height := lengths.pop()):
        raise ValueError(f"{name} needs columns of one length, with at least one row")
    block = ColumnBlock(np.arange(height) + 1, dict(enumerate(columns)))
    names = [str(label) for label, _ in named]
    return Source(name=name, names=names, blocks=lambda: iter([block]), options=options, has_header=False)


def _series(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.clone()
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a sequence with one value a row")
    dtype: Any = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb" and not np.ma.isMaskedArray(values):
        return pl.Series(np.array(values), nan_to_null=True)
    absent = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
    cells = [None if any(cell is gap for gap in absent) or cell != cell else cell for cell in values]
    kinds = set(map(type, cells)) - {type(None)}
    plain: type = str
    if bool not in kinds and all(issubclass(kind, Real) for kind in kinds):
        plain = int if all(issubclass(kind, Integral) for kind in kinds) else float
    return pl.Series([None if cell is None else plain(cell) for cell in cells])
