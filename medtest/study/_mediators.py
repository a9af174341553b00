"""Where the mediators come from: columns of the data, a frame or matrix of their own, or a file."""

from collections.abc import Callable, Hashable, Iterable, Sequence, Sized
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Floats, Numbers
from lookup.messages import Option, listing
from medtest.options import as_names
from medtest.progress import stage
from medtest.study._columns import Codes, Coding, UnreadableColumnError, codes_by_name, is_among, names_meant
from medtest.study._frames import Frame, as_cells, check_same_subjects, holds_numbers, is_frame, shared_ids
from medtest.study._matrix import PIECE_CELLS, LazyMatrix, Spool, is_stored
from medtest.study._passes import on_cluster
from medtest.study._source import Changed, Chunk, Mediators

Positions: TypeAlias = NDArray[np.int64]

# Chunks of this many mediators are read in place, however many subjects there are.
_READ_IN_PLACE = 1024
_MOST_CELLS_ON_A_WORKER = 2**25


class StoredMediators(Mediators):
    """The rows `chosen` and the columns `subjects` of a matrix that has a mediator a row; by default all."""

    def __init__(
        self,
        names: list[Hashable],
        lazy_matrix: LazyMatrix,
        chosen: Positions | None = None,
        subjects: Positions | None = None,
    ) -> None:
        super().__init__(names)
        if subjects is not None and np.array_equal(subjects, np.arange(lazy_matrix.shape[1])):
            subjects = None
        self._lazy_matrix, self._chosen, self._subjects = lazy_matrix, chosen, subjects
        self.shared = lazy_matrix.shared
        self.grain = min(
            lazy_matrix.chunks[0], max(_READ_IN_PLACE, _MOST_CELLS_ON_A_WORKER // lazy_matrix.shape[1])
        )

    def values(self, start: int, stop: int) -> Numbers:
        return self.chunk_reader(start, stop)().values

    def chunk_reader(self, start: int, stop: int) -> Callable[[], Chunk]:
        rows = np.arange(start, stop) if self._chosen is None else self._chosen[start:stop]
        return partial(_read, self._lazy_matrix, rows, self._subjects)


def _read(lazy_matrix: LazyMatrix, rows: Positions, subjects: Positions | None) -> Chunk:
    """Read these rows, in C order. The order of sums follows it, and must not depend on the format."""
    if (np.diff(rows) == 1).all():
        values = lazy_matrix.rows(slice(int(rows[0]), int(rows[-1]) + 1))
    else:
        window = rows // max(lazy_matrix.chunks[0], PIECE_CELLS // 4 // lazy_matrix.shape[1])
        cuts = [0, *(np.flatnonzero(np.diff(window)) + 1), len(rows)]
        near = (rows[start:stop] for start, stop in pairwise(cuts))
        values = np.concatenate(
            [lazy_matrix.rows(slice(int(own.min()), int(own.max()) + 1))[own - own.min()] for own in near]
        )
    values = np.ascontiguousarray(values)
    return Chunk(values if subjects is None else values.take(subjects, axis=1), {})


def by_mediators(lazy_matrix: LazyMatrix, spool: Spool) -> LazyMatrix:
    """The matrix itself, or a copy in `spool` if a few rows cannot be had without reading most others."""
    is_handy = not lazy_matrix.slow and lazy_matrix.chunks[0] <= max(
        _READ_IN_PLACE, 2 * PIECE_CELLS // lazy_matrix.shape[1]
    )
    if is_handy or (lazy_matrix.shared and on_cluster()):
        return lazy_matrix
    with stage("Reading the matrix") as report:
        spool.add_matrix(lazy_matrix, report)
    return spool.lazy_matrix()


def read_mediators(
    data: Frame, mediators: object, names: Iterable[Hashable] | None, coding: Coding, exposure: object
) -> Mediators:
    if mediators is None:
        raise ValueError(f"name the mediators in {Option('mediators')}, or give their matrix there")
    if isinstance(mediators, Mediators):
        return mediators
    if is_stored(mediators):
        return _stored(LazyMatrix.of(mediators), names, len(exposure))  # type: ignore[arg-type]
    return _InMemory(data, mediators, names, coding, exposure)


def holds_values(mediators: object) -> bool:
    """Whether the option `mediators` is their values, and not their names."""
    return (
        isinstance(mediators, Mediators)
        or is_frame(mediators)
        or is_stored(mediators)
        or _as_matrix(mediators) is not None
    )


def without_codes(
    mediators: Mediators, na_in: Codes, coding: Coding, others: Sequence[Hashable]
) -> Mediators:
    """The mediators less their missing codes. `others` are the other columns that `na_in` may name."""
    known = {*others, *mediators.names} if na_in else ()
    for key in na_in:
        if not names_meant(key, known):
            raise ValueError(f"{Option('na_in')} names {key!r}, which is not a column or a mediator")
    missing = codes_by_name(na_in, mediators.names)
    coding.missing.update(missing)
    return (
        _WithoutCodes(mediators, missing) if missing and not isinstance(mediators, _InMemory) else mediators
    )


class _WithoutCodes(Changed):
    def __init__(self, source: Mediators, missing: Codes) -> None:
        super().__init__(source)
        self._missing = missing

    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        return partial(_blanked, [self._missing.get(name, ()) for name in self.names[start:stop]])


def _blanked(codes: list[tuple[Hashable, ...]], recorded: Numbers) -> Chunk:
    values = recorded.astype(np.float64)
    for row, own in zip(values, codes, strict=True):
        if own:
            row[is_among(row, own)] = np.nan
    return Chunk(values, {})


def _stored(lazy_matrix: LazyMatrix, names: Iterable[Hashable] | None, subjects: int) -> Mediators:
    _check_shape("mediators", *lazy_matrix.shape, subjects)
    return StoredMediators(
        _named(names, _numbered(lazy_matrix.shape[1])), by_mediators(lazy_matrix.T, Spool("the mediators"))
    )


def _numbered(count: int) -> list[Hashable]:
    return [f"m{position}" for position in range(count)]


def _named(given: Iterable[Hashable] | None, own: list[Hashable]) -> list[Hashable]:
    names = own if given is None else as_names(given)
    if len(names) != len(own):
        raise ValueError(
            f"names has {len(names):,} entries for {len(own):,} mediators; give one name a mediator"
        )
    return names


def _check_shape(what: str, rows: int, mediators: int, subjects: int) -> None:
    if not mediators:
        raise ValueError("mediators is empty; give at least one column name, or a matrix")
    if rows != subjects:
        remedy = "; transpose it" if mediators == subjects else ""
        raise ValueError(
            f"{what} has {rows:,} rows and data has {subjects:,}; it needs one row a subject, "
            f"in the order of data{remedy}"
        )


class _ArrayColumns:
    """A subjects × mediators array, read like a `Frame`."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values

    def column(self, position: int) -> NDArray[Any]:
        return self._values[:, position]

    def numbers(self, positions: Sequence[int]) -> Numbers | None:
        part = self._values[:, positions[0] : positions[-1] + 1]
        if np.ma.isMaskedArray(part) and part.dtype.kind in "iuf":
            part = np.ma.filled(part.astype(np.float64), np.nan)
        return np.asarray(part).T if holds_numbers(part) else None


class _InMemory(Mediators):
    """Columns of `data` given by name, or every column of a separate frame or matrix."""

    def __init__(
        self, data: Frame, mediators: Any, names: Iterable[Hashable] | None, coding: Coding, exposure: Any
    ) -> None:
        super().__init__([])
        self._coding = coding
        self._data = data
        self._exposure = exposure
        self._source: Frame | _ArrayColumns
        self._positions: Sequence[int]
        self._ids: list[int] = []
        if is_frame(mediators):
            self._source = Frame(mediators, "mediators")
            self.names = self._source.names
            self._positions = range(len(self.names))
            self._ids = shared_ids(data, self._source)
        elif (matrix := _as_matrix(mediators)) is not None:
            self._source = _ArrayColumns(matrix)
            self._positions = range(matrix.shape[1])
            self.names = _numbered(matrix.shape[1])
        else:
            self._source = data
            self.names = as_names(mediators)
            self._positions = [data.find(name, "mediators") for name in self.names]
        self._check_rows(self._source.column(self._positions[0]) if self.names else (), "mediators")
        self.names = _named(names, self.names)

    def values(self, start: int, stop: int) -> Numbers:
        """The values of these mediators. An unreadable one is NaN, and is listed in `problems`."""
        values = None
        plain = not any(start <= index < stop for index in self._ids)
        names, coding = self.names[start:stop], self._coding
        if plain and coding.categorical.isdisjoint(names) and coding.missing.keys().isdisjoint(names):
            values = self._source.numbers(self._positions[start:stop])
        if values is None or values.shape[1] != len(self._exposure):
            values = np.array([self._read(index) for index in range(start, stop)])
        return values

    def _read(self, index: int) -> Floats:
        name, raw = self.names[index], self._source.column(self._positions[index])
        self._check_rows(raw, f"mediator {name!r}")
        if index in self._ids:
            self.problems[index] = "it holds the subject IDs"
            return np.full(len(raw), np.nan)
        try:
            column = self._coding.read(name, raw)
        except UnreadableColumnError as error:
            self.problems[index] = f"it {error.problem}"
            return np.full(len(raw), np.nan)
        if column.levels is None or len(column.levels) < 2:
            return column.values
        if len(column.levels) > 2:
            self.problems[index] = f"it has more than two levels ({listing(column.levels, 3)})"
            return np.full(len(raw), np.nan)
        self.binary.append(name)
        return np.abs(column.values - self._coding.choose_reference(column))

    def _check_rows(self, raw: object, what: str) -> None:
        _check_shape(what, len(raw) if isinstance(raw, Sized) else 1, len(self), len(self._exposure))
        check_same_subjects(self._data, self._exposure, raw, what)


def _as_matrix(mediators: Any) -> NDArray[Any] | None:
    """The argument as a matrix of values, or None if it lists names."""
    if isinstance(mediators, list | tuple):
        nested = bool(mediators) and isinstance(mediators[0], list | np.ndarray)
        if not nested:
            return None
    elif not hasattr(mediators, "__array__") or np.ndim(mediators) == 0:
        return None
    values = mediators if isinstance(mediators, np.ma.MaskedArray) else as_cells(mediators)
    if values.ndim == 2:
        return values
    if values.ndim > 2 or (values.size and values.dtype.kind in "fb"):
        raise ValueError(
            f"mediators has the shape {values.shape}; give column names or a subjects × mediators matrix "
            "(for a single mediator, {'name': values})"
        )
    return None
