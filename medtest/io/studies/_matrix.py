"""Reading a matrix of mediators, with subjects in its rows or in its columns, and joining it to them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from lookup.inputs import Floats, Numbers
from lookup.messages import Note, Option, listing
from medtest.io._errors import MAX_MATRIX_CELLS, FileError, check_limit, quoted, warn
from medtest.io.files._blocks import FileBlock, Indices, one_ahead, only_rows
from medtest.io.files._cells import NumberReader, as_text, missing_numbers
from medtest.io.files._source import Axis, Source, choose
from medtest.io.files._summary_rows import summary_columns
from medtest.io.studies._annotations import (
    about_columns,
    annotation_names,
    as_annotation,
    is_position,
    is_unnamed,
    naming_columns,
    text_columns,
    text_rows,
)
from medtest.io.studies._join import (
    MatrixJoin,
    id_column,
    label_columns,
    refuse_headless,
    refuse_repeats,
    report_join,
    report_positions,
    row_labels,
)
from medtest.study import Changed, Chunk, Mediators, Spool, StoredMediators, by_mediators

_VERY_WIDE = 20_000


@dataclass(frozen=True)
class JoinedMatrix:
    """A matrix of mediators, with the row that each of its `subjects` has in the subjects' file.

    `annotations` has a row a mediator, or no columns. `notes` say how the matrix was joined.
    """

    mediators: Mediators
    subjects: Indices
    annotations: pl.DataFrame
    notes: tuple[Note, ...]


def read_matrix(source: Source, join: MatrixJoin) -> JoinedMatrix:
    """Join the matrix to the subjects. An ID that repeats among them gets its row each time."""
    first = next(source.blocks())
    if join.positions is not None:
        return _by_position(source, first, join)
    if source.declared.is_bare:
        raise FileError(
            f"{source.name} has only numbers, no IDs. If its subjects are in their file's order, give "
            f"{Option('by_position', True)}"
        )
    named = join.named_column(source)
    across = [index for index, name in enumerate(source.names) if index != named and name in join.known]
    axis = join.subjects_in or source.declared.subjects_in
    if axis == "rows" or (axis is None and not across):
        texts = text_columns(source, first, np.arange(len(source.names)))
        return _subjects_in_rows(source, first, texts, *id_column(source, first, texts, join), join)
    free = sorted(set(range(len(source.names))) - set(across))
    if not free:
        raise FileError(f"{source.name} has a column for each subject, but none of mediator names: add one")
    if not join.label_name and source.declared.label is not None:
        named = source.declared.label
    naming = naming_columns(source, first, free) if named is None else [named]
    if axis is None and as_text(first.column(naming[0])).is_in(join.subjects).any():
        raise FileError(
            f"{source.name} has subject IDs both in its header and in column "
            f"{quoted(source.label(naming[0]))}: give {Option('subjects_in', 'rows')} or "
            f"{Option('subjects_in', 'columns')}"
        )
    aside = {*source.declared.annotations, *text_columns(source, first, np.array(free)), *naming}
    aside |= {index for index in free if is_position(source.names[index]) or is_unnamed(source.names[index])}
    aside |= {*summary_columns(source, first, [i for i in range(len(source.names)) if i not in aside])}
    columns = _subject_columns(source, aside, join)
    account = report_join(source, list(columns), join, "the header")
    joined = [subject for subject in columns if subject in join.known]
    indices = np.array([columns[subject] for subject in joined])
    return _subjects_in_columns(source, naming, aside, indices, _aligned(joined, join), account, join)


def _by_position(source: Source, first: FileBlock, join: MatrixJoin) -> JoinedMatrix:
    texts = text_columns(source, first, np.arange(len(source.names)))
    labels = label_columns(source, first, texts, join)
    aside = {*source.declared.annotations, *texts, *labels}
    aside |= {index for index, name in enumerate(source.names) if is_position(name)}
    axis = join.subjects_in or source.declared.subjects_in
    if axis == "rows" or (axis is None and len(source.names) - len(aside) != join.positions):
        return _subjects_in_rows(source, first, texts, labels[0] if labels else None, labels, join)
    columns = np.delete(np.arange(len(source.names)), list(aside))
    header = [source.names[index] for index in columns]
    refuse_headless(source, header)
    account = report_positions(source, len(columns), header, join, "columns")
    return _subjects_in_columns(
        source, labels[:1], aside, columns, (None, np.arange(len(columns))), account, join
    )


def _subjects_in_rows(
    source: Source, first: FileBlock, texts: list[int], label: int | None, labels: list[int], join: MatrixJoin
) -> JoinedMatrix:
    """Read a matrix with a row a subject. `label` holds the IDs, and `labels` also name or number rows."""
    declared, by_id = source.declared, join.positions is None
    besides = [*labels, *([] if label is None else [label])]
    if join.patterns:
        columns, aside = np.array(source.find_all(join.patterns, besides)), []
    else:
        # A few words may be codes for missing values. Of the widest files, though, only a few rows are seen.
        enough = min(10 if len(source.names) < _VERY_WIDE else 3, join.positions or len(join.subjects))
        wordy = texts if len(first.rows) >= enough else []
        columns = np.array(_measured_columns(source, first, source.find_all(["*"], besides), wordy, join))
        aside = [source.label(index) for index in sorted({*labels, *declared.annotations} - {label})]
    values = MediatorValues(source, reader := NumberReader(source), columns, "rows")
    matrix_ids: list[str] = []
    rows: list[int] = []
    with one_ahead(source.blocks()) as blocks:
        for block in blocks:
            block_ids = [] if label is None else row_labels(source, block, label, "subject ID")
            numbers, joined_rows = values.read(block), block.rows
            if by_id and not all(wanted := [subject in join.known for subject in block_ids]):
                numbers, joined_rows = None if numbers is None else numbers[wanted], joined_rows[wanted]
            values.add(joined_rows, numbers, 1.0)
            matrix_ids += block_ids
            rows += block.rows.tolist()
    if by_id and label is not None:
        # If none matches, then these are not IDs, and `report_join` has the more helpful error.
        if not join.known.isdisjoint(matrix_ids):
            refuse_repeats(source, label, matrix_ids, rows, "Each subject needs one row")
        account = report_join(source, matrix_ids, join, f"column {quoted(source.label(label))}")
        order, subjects = _aligned([subject for subject in matrix_ids if subject in join.known], join)
    else:
        account = report_positions(source, len(rows), matrix_ids, join, "rows")
        order, subjects = None, np.arange(len(rows))
    reader.finish()
    notes = [Note("matrix-joined", account)]
    if aside:
        untested = f"these columns of {source.name} describe subjects, and are not tested: {listing(aside)}"
        notes.append(Note("columns-not-tested", untested))
    mediators = values.mediators([source.names[index] for index in columns], None, order)
    return JoinedMatrix(mediators, subjects, about_columns(source, columns), (*declared.notes, *notes))


def _measured_columns(
    source: Source, first: FileBlock, columns: list[int], texts: Sequence[int], join: MatrixJoin
) -> list[int]:
    """Leave out summary columns, and then those of text or annotations unless no other would remain."""
    summaries = summary_columns(source, first, columns)
    columns = [index for index in columns if index not in summaries]
    wordy = set(texts).intersection(columns)
    if wordy and len(wordy) < len(columns):
        shown = listing([source.names[index] for index in sorted(wordy)], 5)
        finding = f"{source.name}: columns of text are not mediators, and are left out: {shown}"
        warn(Note("text-left-out", finding))
        columns = [index for index in columns if index not in wordy]
    names = [source.names[index] for index in columns]
    return [columns[place] for place in _without_annotations(source, names, "columns", join)]


def _without_annotations(source: Source, names: list[str], axis: str, join: MatrixJoin) -> Indices:
    """The positions of the names that may be mediators', with a warning of the others."""
    left_out = annotation_names(names, join.taken)
    if not 0 < len(left_out) < len(names):
        return np.arange(len(names))
    shown = listing([names[index] for index in left_out], 5)
    finding = f"{source.name}: by their names these {axis} are not mediators, and are left out: {shown}."
    warn(Note("names-left-out", finding, f"{Option('mediators', '*')} tests them too"))
    return np.delete(np.arange(len(names)), left_out)


def _subjects_in_columns(
    source: Source,
    naming: list[int],
    aside: set[int],
    columns: Indices,
    order: tuple[Indices | None, Indices],
    account: str,
    join: MatrixJoin,
) -> JoinedMatrix:
    """Read a matrix whose subjects are these `columns`.

    `naming` are the columns that name the mediators, and `aside` all that are not subjects. `order` is from
    `_aligned`, and `account` says how the subjects were joined.
    """
    annotating = [
        index for index in sorted(aside) if [index] != naming and not is_unnamed(source.names[index])
    ]
    values = MediatorValues(source, reader := NumberReader(source), columns, "columns")
    names: list[str] = []
    pieces: list[list[pl.Series]] = []
    with (
        one_ahead(_labelled_blocks(source, naming)) as blocks,
        one_ahead(
            (share, *_numeric_rows(source, values, whole, columns, block_names))
            for whole, block_names, share in blocks
        ) as parsed,
    ):
        for share, block, numbers, block_names in parsed:
            values.add(block.rows, numbers, share)
            names += block_names
            pieces.append([block.column(index) for index in annotating])
    reader.finish()
    if len(names) == join.positions and not (join.subjects_in or source.declared.subjects_in):
        raise FileError(
            f"{source.name} has a row and a column for each subject: give {Option('subjects_in', 'rows')} or "
            f"{Option('subjects_in', 'columns')}"
        )
    about = _annotation_frame(source, annotating, pieces)
    if join.patterns:
        chosen = np.array(choose(names, join.patterns, f"{source.name} has no mediator"))
    else:
        chosen = _without_annotations(source, names, "rows", join)
    if not np.array_equal(chosen, np.arange(len(names))):
        names, about = [names[index] for index in chosen], about[chosen] if about.width else about
    if naming:
        named_by = listing([source.label(index) for index in naming])
        account += f", whose mediators are named by {named_by}"
    notes = (*source.declared.notes, Note("matrix-joined", account))
    return JoinedMatrix(values.mediators(names, chosen, order[0]), order[1], about, notes)


def _subject_columns(source: Source, aside: set[int], join: MatrixJoin) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, name in enumerate(source.names):
        if index not in aside and columns.setdefault(name, index) != index and name in join.known:
            raise FileError(
                f"{source.name}: in the header, the ID {quoted(name)} of column {index + 1} is a duplicate "
                f"of column {columns[name] + 1}. Each subject needs one column"
            )
    return columns


def _labelled_blocks(source: Source, naming: list[int]) -> Iterator[tuple[FileBlock, list[str], float]]:
    """Each block with its mediators' names, such as chr1:100-101 from a position, and the share read."""
    count = 0
    for block in source.blocks():
        labels = [row_labels(source, block, index, "mediator's name") for index in naming]
        names, *place = labels or [[f"m{row}" for row in range(count, count + len(block.rows))]]
        count += len(names)
        if place:
            names = [f"{name}:{'-'.join(span)}" for name, *span in zip(names, *place, strict=True)]
        yield block, names, source.share_read()


def _numeric_rows(
    source: Source, values: "MediatorValues", block: FileBlock, columns: Indices, names: list[str]
) -> tuple[FileBlock, Floats | None, list[str]]:
    """The block with its numbers and its mediators' names. Rows of text are left out, with a warning."""
    try:
        return block, values.read(block), names
    except FileError:
        if not 0 < len(wordy := text_rows(source, block, columns)) < len(names):
            raise
    shown = listing([names[row] for row in wordy], 5)
    warn(Note("text-left-out", f"{source.name}: rows of text are not mediators, and are left out: {shown}"))
    numeric = ~np.isin(np.arange(len(names)), wordy)
    block = only_rows(block, numeric)
    return block, values.read(block), [names[row] for row in np.flatnonzero(numeric)]


def _annotation_frame(source: Source, columns: list[int], pieces: list[list[pl.Series]]) -> pl.DataFrame:
    whole = (pl.concat(parts) for parts in zip(*pieces, strict=True))
    named = (as_annotation(source.names[index], cells) for index, cells in zip(columns, whole, strict=True))
    return pl.DataFrame({cells.name: cells for cells in named})


def _aligned(matrix_ids: list[str], join: MatrixJoin) -> tuple[Indices | None, Indices]:
    """For each row to be fitted, its index in `matrix_ids` and its row in the subjects' file.

    The first is None if every subject of the matrix is fitted once, in the matrix's order.
    """
    if len(join.subjects) == len(join.ids):
        positions = {subject: position for position, subject in enumerate(join.ids)}
        return None, np.array([positions[subject] for subject in matrix_ids])
    places = {subject: place for place, subject in enumerate(matrix_ids)}
    joined = [position for position, subject in enumerate(join.ids) if subject in places]
    return np.array([places[join.ids[position]] for position in joined]), np.array(joined)


class MediatorValues:
    """Gathers the numbers of many mediators, which stay readable until the file is closed.

    The numbers are left in the file if it allows random access, and are otherwise copied to a `Spool`.
    `columns` are the mediators, or with `subjects_in="columns"` the subjects.
    """

    def __init__(self, source: Source, reader: NumberReader, columns: Indices, subjects_in: Axis) -> None:
        self._source, self._reader, self._columns, self._subjects_in = source, reader, columns, subjects_in
        self._spool = source.cleanup.enter_context(Spool(source.name))
        stored = source.stored
        self._stored = stored if stored is not None and (stored.places[columns] >= 0).all() else None
        self._rows: list[Indices] = []
        self._cells = 0

    def read(self, block: FileBlock) -> Floats | None:
        """A block's numbers, unless they can stay in the file."""
        return None if self._stored else self._reader.read(block, self._columns)

    def add(self, rows: Indices, numbers: Floats | None, share_read: float) -> None:
        """Add what `read` gave, or some rows of it. `share_read` projects the size of the whole."""
        self._rows.append(rows)
        if numbers is not None:
            self._cells += numbers.size
            check_limit(self._source.name, self._cells / share_read, MAX_MATRIX_CELLS, "values")
            (self._spool.add_subjects if self._subjects_in == "rows" else self._spool.add_mediators)(numbers)

    def mediators(
        self, names: list[str], chosen: Indices | None = None, subjects: Indices | None = None
    ) -> Mediators:
        """The `chosen` mediators of some `subjects`, both by position among those added. None means all."""
        if self._stored is None:
            return StoredMediators(list(names), self._spool.lazy_matrix(), chosen, subjects)
        lazy_matrix, sides = (
            self._stored.lazy_matrix,
            (np.concatenate(self._rows) - 1, self._stored.places[self._columns]),
        )
        if self._subjects_in == "rows":
            lazy_matrix, sides = lazy_matrix.T, sides[::-1]
        chosen, subjects = (
            side if wanted is None else side[wanted]
            for side, wanted in zip(sides, (chosen, subjects), strict=True)
        )
        mediators = StoredMediators(list(names), by_mediators(lazy_matrix, self._spool), chosen, subjects)
        codes = missing_numbers(self._source.options.missing)
        return _CodesAsMissing(mediators, codes) if len(codes) else mediators


class _CodesAsMissing(Changed):
    """Mediators in which the user's numeric missing codes read as NaN."""

    def __init__(self, source: Mediators, codes: Floats) -> None:
        super().__init__(source)
        self._codes = codes

    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        return partial(_blanked, self._codes)


def _blanked(codes: Floats, values: Numbers) -> Chunk:
    return Chunk(np.where(np.isin(values, codes), np.nan, values.astype(np.float64)), {})
