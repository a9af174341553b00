"""One view of pandas frames, polars frames and dicts of arrays, and which of their columns name the subjects.

Neither library is imported.
"""

import difflib
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Numbers
from lookup.messages import listing
from medtest.options import as_names

_MOST_COMPARED = 5_000  # a mistyped name is compared with this many columns at each end of a wide frame

_PERSON = "subject|subj|participant|patient|person|individual|respondent|donor|sample|animal|mouse"
_ID = re.compile(
    rf"[._]?(?:[ipe]?id|usubjid|ptid|seqn|(?:{_PERSON})[ ._-]?(?:id|no|nr|number)?)", re.IGNORECASE
)
_IMPUTATION = re.compile(r"[._]?(?:imp|imputation|imputed|mi_m|impnum)[._]?", re.IGNORECASE)
_ENDS = 200
"""In a wide frame, IDs are looked for among this many columns at each end."""


def is_frame(value: object) -> bool:
    return isinstance(value, Mapping) or _is_pandas(value) or _is_polars(value)


def _is_pandas(value: object) -> bool:
    return hasattr(type(value), "iloc") and hasattr(type(value), "columns")


def _is_polars(value: object) -> bool:
    return hasattr(type(value), "to_series") and hasattr(type(value), "columns")


def holds_numbers(values: object) -> bool:
    """Whether this is an array that converts to float with nothing lost or misread."""
    return isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and not np.ma.isMaskedArray(values)


def as_cells(raw: object) -> NDArray[Any]:
    """An array with nothing reinterpreted: masked cells stay missing, and NaN beside text stays NaN."""
    if isinstance(raw, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(raw), np.array(None), raw.data.astype(object))
    return np.array(raw, dtype=object) if isinstance(raw, list | tuple) else np.asarray(raw)


class Frame:
    """Named columns, found by name and then read by position."""

    def __init__(self, data: Any, argument: str) -> None:
        if not is_frame(data):
            remedy = "; call .collect() first" if hasattr(type(data), "collect") else ""
            raise ValueError(
                f"{argument} must be a pandas or polars DataFrame or a dict of arrays, "
                f"not {type(data).__name__}{remedy}"
            )
        self._data = data
        self.names = as_names(data if isinstance(data, Mapping) else data.columns)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _repeated(self) -> set[Hashable]:
        if len(self._positions) == len(self.names):
            return set()
        return {name for name, count in Counter(self.names).items() if count > 1}

    def find(self, name: Hashable, argument: str) -> int:
        try:
            position = self._positions.get(name)
        except TypeError:
            raise ValueError(
                f"{argument} must name a column of data, but a {type(name).__name__} was given as a name"
            ) from None
        if position is None:
            ends = self.names[:_MOST_COMPARED] + self.names[-_MOST_COMPARED:]
            known = {str(other).casefold(): other for other in ends}
            close = difflib.get_close_matches(str(name).casefold(), known, n=1)
            hint = f"did you mean {known[close[0]]!r}?" if close else f"it has {listing(self.names)}"
            raise ValueError(f"{argument} names {name!r}, which is not a column of data; {hint}")
        if name in self._repeated:
            raise ValueError(f"{argument} names {name!r}, but data has several such columns; rename them")
        return position

    def column(self, position: int) -> Any:
        if _is_pandas(self._data):
            return self._data.iloc[:, position]
        if _is_polars(self._data):
            return self._data.to_series(position)
        return self._data[self.names[position]]

    def numbers(self, positions: Sequence[int]) -> Numbers | None:
        """Several columns at once as the rows of an array, or None unless all are plain numbers."""
        if _is_pandas(self._data):
            part = self._data.iloc[:, positions]
            if all(kind.kind in "iuf" for kind in set(part.dtypes.to_numpy())):
                return np.asarray(part.to_numpy(dtype=np.float64, na_value=np.nan)).T
        elif _is_polars(self._data):
            part = type(self._data)([self._data.to_series(position) for position in positions])
            if all(kind.is_float() or kind.is_integer() for kind in set(part.dtypes)):
                return np.asarray(part.to_numpy()).T
        else:
            columns = [self.column(position) for position in positions]
            if all(holds_numbers(column) and column.shape == (columns[0].size,) for column in columns):
                return np.array(columns)
        return None


def check_same_subjects(data: Frame, first: object, second: object, what: str) -> None:
    """Refuse a pandas column whose row labels say that matching it to `first` by position would be wrong."""
    labels, expected = _row_labels(second), _row_labels(first)
    if labels is None or (expected is not None and labels.equals(expected)):
        return
    if not _counts_rows(labels) and (ids := _column_of_labels(data, labels)) is not None:
        if ids == list(map(str, labels)):
            return
        expected = ids
    elif expected is None or any(
        _counts_rows(plain) and other.dtype.kind not in "iuf"
        for plain, other in ((labels, expected), (expected, labels))
    ):
        return
    raise ValueError(
        f"{what} has other row labels than data ({listing(list(labels[:4]))}, ... against "
        f"{listing(list(expected[:4]))}, ...). Rows are matched by position: put them in the order of data "
        "with .loc[...], or drop the labels with .to_numpy() if the order is already right"
    )


def _row_labels(column: Any) -> Any:
    return column.index if hasattr(type(column), "iloc") else None


def _counts_rows(labels: Any) -> bool:
    return np.array_equal(labels, np.arange(len(labels)))


def _column_of_labels(data: Frame, labels: Any) -> list[str] | None:
    """A column of data that holds these labels, in their order if there is one such: the subject IDs."""
    spelled = list(map(str, labels))
    wanted, found = set(spelled), None
    for column in map(data.column, range(len(data.names))):
        if isinstance(column, Iterable) and str(next(iter(column), "")) in wanted:
            ids = list(map(str, column))
            if ids == spelled:
                return ids
            if set(ids) == wanted:
                found = ids
    return found


def tells_subjects_apart(name: Hashable) -> bool:
    """Whether a column's name is that of subject IDs, or of the number of an imputation."""
    return any(pattern.fullmatch(str(name)) for pattern in (_ID, _IMPUTATION))


def id_columns(data: Frame) -> list[tuple[Hashable, int]]:
    """The name and position of each column that is named like subject IDs."""
    return [(name, position) for name, position in _at_the_ends(data) if _ID.fullmatch(str(name))]


def imputation_columns(data: Frame) -> list[tuple[Hashable, int]]:
    return [(name, position) for name, position in _at_the_ends(data) if _IMPUTATION.fullmatch(str(name))]


def shared_ids(data: Frame, mediators: Frame) -> list[int]:
    """The positions in `mediators` of the subject IDs that `data` has too. They must agree row by row."""
    own, found = dict(_at_the_ends(data)), []
    for name, position in _at_the_ends(mediators):
        named = _ID.fullmatch(str(name))
        if name not in own or (not named and as_cells(data.column(own[name])).dtype.kind in "fb"):
            continue
        ours, theirs = spelled(data, own[name]), spelled(mediators, position)
        distinct = len(set(ours)) == len(ours)
        is_text = not all(text.lstrip("-").replace(".", "", 1).isdecimal() for text in ours if text)
        if ours == theirs:
            if (named and len(set(ours)) > 2) or (distinct and is_text):
                found.append(position)
        elif len(ours) == len(theirs) and (named or (distinct and (is_text or set(ours) == set(theirs)))):
            row = next(row for row, (a, b) in enumerate(zip(ours, theirs, strict=True)) if a != b)
            raise ValueError(
                f"mediators and data both have the column {name!r}, and it differs: {theirs[row]!r} against "
                f"{ours[row]!r} at position {row}. Rows are matched by position: put the mediators in the "
                f"order of data, or join the two on {name!r} and give the mediators by name"
            )
    return found


def _at_the_ends(frame: Frame) -> list[tuple[Hashable, int]]:
    positions = range(len(frame.names))
    return [(frame.names[index], index) for index in sorted({*positions[:_ENDS], *positions[-_ENDS:]})]


def spelled(frame: Frame, position: int) -> list[str]:
    """Cells as text, in which 7 and 7.0 are alike and a missing one is blank."""
    texts = (
        str(cell).strip().removesuffix(".0") for cell in as_cells(frame.column(position)).ravel().tolist()
    )
    return ["" if text in ("None", "nan", "<NA>") else text for text in texts]
