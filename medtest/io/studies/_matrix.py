"""A separate matrix of mediators, with subjects in its rows or in its columns, joined by subject ID."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._ahead import one_ahead
from medtest.io.files._blocks import Block, Indices, only_rows
from medtest.io.files._cells import as_text
from medtest.io.files._numbers import NumberReader
from medtest.io.files._source import Source, choose
from medtest.io.files._summary_rows import summary_columns
from medtest.io.studies._annotations import (
    carried,
    describe_subjects,
    is_position,
    is_unnamed,
    naming_columns,
    text_columns,
    text_rows,
)
from medtest.io.studies._growing import GrowingMatrix
from medtest.io.studies._join import Join, id_column, report_join
from medtest.io.studies._labels import refuse_repeats, row_labels


@dataclass(frozen=True)
class Matrix:
    """`values` is subjects × mediators, and `subjects` gives each row's position among the IDs asked for.

    `annotations` has a row a mediator, or no columns. `notes` say how the matrix was joined.
    """

    names: list[str]
    values: Floats
    subjects: Indices
    annotations: pl.DataFrame
    notes: tuple[Note, ...]


def read_matrix(source: Source, join: Join) -> Matrix:
    """Join the matrix to the subjects. An ID that repeats among them gets its row each time."""
    first = next(source.blocks())
    name = join.label_name or join.id_name
    named = source.find(name) if join.label_name or source.matches(name) else None
    across = [index for index, own in enumerate(source.names) if index != named and own in join.known]
    axis = join.subjects_in or source.declared.subjects_in
    if axis == "rows" or (axis is None and not across):
        return _subjects_in_rows(source, first, join)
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
    return _subjects_in_columns(source, first, naming, free, join)


def _subjects_in_rows(source: Source, first: Block, join: Join) -> Matrix:
    declared = source.declared
    texts = text_columns(source, first, np.arange(len(source.names)))
    label, labels = id_column(source, first, texts, join)
    if join.patterns:
        chosen, aside = source.find_all(join.patterns, besides=[label, *labels]), []
    else:
        wordy = texts if len(first.rows) >= min(10, len(join.subjects)) else []
        chosen = _measured_columns(
            source, first, source.find_all(["*"], besides=[label, *labels]), wordy, join
        )
        aside = [source.label(index) for index in sorted({*labels, *declared.annotations} - {label})]
    reader, columns = NumberReader(source), np.array(chosen)
    values = GrowingMatrix(source, len(chosen), expected=len(join.subjects))
    found: list[str] = []
    rows: list[int] = []
    with one_ahead(source.blocks()) as blocks:
        for block in blocks:
            here = row_labels(source, block, label, "subject ID")
            numbers, wanted = reader.read(block, columns), [subject in join.known for subject in here]
            values.append(numbers if all(wanted) else numbers[wanted], 1.0)
            found += here
            rows += block.rows.tolist()
    refuse_repeats(source, label, found, rows, "Each subject needs one row")
    notes = [report_join(source, found, join, f"column {quoted(source.label(label))}")]
    reader.finish()
    if aside:
        untested = f"these columns of {source.name} describe subjects, and are not tested: {listing(aside)}"
        notes.append(Note("columns-not-tested", untested))
    matrix, subjects = _aligned(values.array(), [subject for subject in found if subject in join.known], join)
    names = [source.names[index] for index in chosen]
    return Matrix(names, matrix, subjects, _about(source, columns), (*declared.notes, *notes))


def _measured_columns(
    source: Source, first: Block, columns: list[int], texts: Sequence[int], join: Join
) -> list[int]:
    """The columns less those of text, and those named as annotations, unless nothing else would be left."""
    summaries = summary_columns(source, first, columns)
    columns = [index for index in columns if index not in summaries]
    wordy = set(texts).intersection(columns)
    if wordy and len(wordy) < len(columns):
        shown = listing([source.names[index] for index in sorted(wordy)], 5)
        found = f"{source.name}: columns of text are not mediators, and are left out: {shown}"
        warn(Note("text-left-out", found))
        columns = [index for index in columns if index not in wordy]
    names = [source.names[index] for index in columns]
    return [columns[place] for place in _without_annotations(source, names, "columns", join)]


def _without_annotations(source: Source, names: list[str], axis: str, join: Join) -> Sequence[int]:
    """The positions of the names that may be mediators'."""
    left_out = describe_subjects(names, join.taken)
    if not 0 < len(left_out) < len(names):
        return range(len(names))
    shown = listing([names[index] for index in left_out], 5)
    found = f"{source.name}: by their names these {axis} are not mediators, and are left out: {shown}."
    warn(Note("names-left-out", found, f"{Option('mediators', '*')} tests them too"))
    return list(np.delete(np.arange(len(names)), left_out).tolist())


def _about(source: Source, columns: Indices) -> pl.DataFrame:
    if (about := source.declared.about_columns) is None or about.is_empty():
        return pl.DataFrame()
    places = pl.Series(columns - (len(source.names) - about.height))
    return about.select(pl.all().gather(places.set(places < 0, None)))


def _subjects_in_columns(
    source: Source, first: Block, naming: list[int], free: list[int], join: Join
) -> Matrix:
    texts = text_columns(source, first, np.array(free))
    positions = [index for index in free if is_position(source.names[index])]
    aside = {*source.declared.annotations, *texts, *positions, *naming}
    aside |= {index for index in free if is_unnamed(source.names[index])}
    aside |= {*summary_columns(source, first, [i for i in range(len(source.names)) if i not in aside])}
    columns = _subject_columns(source, aside, join)
    note = report_join(source, list(columns), join, "the header")
    joined = [name for name in columns if name in join.known]
    indices = np.array([columns[name] for name in joined])
    kept = [index for index in sorted(aside) if [index] != naming and not is_unnamed(source.names[index])]
    reader, values = NumberReader(source), GrowingMatrix(source, len(joined))
    names: list[str] = []
    pieces: list[list[pl.Series]] = []
    with (
        one_ahead(_labelled_blocks(source, naming)) as blocks,
        one_ahead(
            (whole, share, *_numeric_rows(source, reader, whole, indices, here, kept))
            for whole, here, share in blocks
        ) as parsed,
    ):
        for whole, share, block, numbers, here in parsed:  # noqa: B007 (the last is checked for totals)
            values.append(numbers, share)
            names += here
            pieces.append([block.column(index) for index in kept])
    reader.finish()
    matrix = values.array()
    about = _frame(source, kept, pieces)
    if join.patterns:
        chosen: Sequence[int] = choose(names, join.patterns, f"{source.name} has no mediator")
    else:
        chosen = _without_annotations(source, names, "rows", join)
    if list(chosen) != list(range(len(names))):
        names, matrix = [names[index] for index in chosen], _rows_of(matrix, chosen)
        about = about[list(chosen)] if about.width else about
    named_by = listing([source.label(index) for index in naming])
    note = Note(note.code, f"{note}, whose mediators are named by {named_by}")
    return Matrix(names, *_aligned(matrix.T, joined, join), about, (*source.declared.notes, note))


def _subject_columns(source: Source, aside: set[int], join: Join) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, name in enumerate(source.names):
        if index not in aside and columns.setdefault(name, index) != index and name in join.known:
            raise FileError(
                f"{source.name}: in the header, the ID {quoted(name)} of column {index + 1} is a duplicate "
                f"of column {columns[name] + 1}. Each subject needs one column"
            )
    return columns


def _labelled_blocks(source: Source, naming: list[int]) -> Iterator[tuple[Block, list[str], float]]:
    """Each block with its mediators' names, such as chr1:100-101 from a position, and the share read."""
    for block in source.blocks():
        names, *place = (row_labels(source, block, index, "mediator's name") for index in naming)
        if place:
            names = [f"{name}:{'-'.join(span)}" for name, *span in zip(names, *place, strict=True)]
        yield block, names, source.share_read()


def _numeric_rows(
    source: Source, reader: NumberReader, block: Block, columns: Indices, names: list[str], kept: list[int]
) -> tuple[Block, Floats, list[str]]:
    """The block, its numbers and their names, without any rows of text."""
    try:
        return block, reader.read(block, columns), names
    except FileError:
        if not 0 < len(wordy := text_rows(source, block, columns)) < len(names):
            raise
    shown = listing([names[row] for row in wordy], 5)
    warn(Note("text-left-out", f"{source.name}: rows of text are not mediators, and are left out: {shown}"))
    numeric = ~np.isin(np.arange(len(names)), wordy)
    block = only_rows(block, numeric)
    return block, reader.read(block, columns), [names[row] for row in np.flatnonzero(numeric)]


def _frame(source: Source, columns: list[int], pieces: list[list[pl.Series]]) -> pl.DataFrame:
    whole = (pl.concat(parts) for parts in zip(*pieces, strict=True))
    named = (carried(source.names[index], cells) for index, cells in zip(columns, whole, strict=True))
    return pl.DataFrame({cells.name: cells for cells in named})


def _rows_of(matrix: Floats, chosen: Sequence[int]) -> Floats:
    """Some rows. A run of them, as below a few annotations, is not copied."""
    run = range(chosen[0], chosen[0] + len(chosen))
    return matrix[run.start : run.stop] if list(chosen) == list(run) else matrix[list(chosen)]


def _aligned(values: Floats, found: list[str], join: Join) -> tuple[Floats, Indices]:
    """The rows of `values`, which belong to `found`, and the position of each among the subjects' rows."""
    if len(join.subjects) == len(join.ids):
        positions = {subject: position for position, subject in enumerate(join.ids)}
        return values, np.array([positions[subject] for subject in found])
    rows = {subject: row for row, subject in enumerate(found)}
    kept = [position for position, subject in enumerate(join.ids) if subject in rows]
    return values[[rows[join.ids[position]] for position in kept]], np.array(kept)
