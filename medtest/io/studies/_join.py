"""Joining a matrix to the subjects: finding its subject IDs, and checking how well they match.

A matrix without IDs is joined by position, but only when the user asks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._blocks import FileBlock
from medtest.io.files._cells import as_floats, as_text
from medtest.io.files._source import Axis, Source, name_key
from medtest.io.studies._annotations import at_the_ends, counts_rows, is_id_name, is_unnamed, is_whole

# In a table of up to this many columns, any could hold the IDs.
_ALL_INSPECTED = 256
# Fewer values than this may run 1, 2, 3 by chance.
_LEAST_COUNTED = 6


@dataclass(frozen=True, kw_only=True)
class MatrixJoin:
    """What a join needs: the subjects' `ids` from their column `id_name`, and the user's options."""

    ids: Sequence[str]
    id_name: str
    label_name: str | None = None
    subjects_in: Axis | None = None
    patterns: Sequence[str] = ()
    taken: Sequence[str] = ()
    """The names of the exposure and the outcome."""
    positions: int | None = None
    """The number of rows of the subjects' file, if the matrix is to be joined to them by position."""

    @cached_property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(self.ids))

    @cached_property
    def known(self) -> frozenset[str]:
        return frozenset(self.ids)

    def named_column(self, source: Source) -> int | None:
        """The matrix's column of labels, if the user names it or it is named like the subjects' IDs."""
        name = self.label_name or self.id_name
        return source.find(name) if self.label_name or source.matches(name) else None


@dataclass(frozen=True)
class _Candidate:
    """A column that may hold IDs, as its cells nearly all differ. `hits` counts the subject IDs in it."""

    index: int
    name: str
    cells: pl.Series
    hits: int

    @cached_property
    def counts_rows(self) -> bool:
        return counts_rows(self.cells)

    @property
    def is_row_numbers(self) -> bool:
        return is_unnamed(self.name) and is_whole(self.cells)

    @property
    def is_label(self) -> bool:
        """Whether it cannot be a measurement."""
        is_counter = self.counts_rows and len(self.cells) >= _LEAST_COUNTED
        return is_id_name(self.name) or not is_whole(self.cells) or self.is_row_numbers or is_counter

    def rivals(self, best: "_Candidate") -> bool:
        """Whether it could be the IDs in place of `best`. A column of counts may hold some by chance."""
        if self.is_label:
            return self.hits > 0 and (4 * self.hits >= best.hits or best.counts_rows)
        is_doubtful = best.counts_rows and not is_id_name(best.name)
        return self.hits >= (0.25 if is_doubtful else 0.9) * best.hits


def id_column(
    source: Source, first: FileBlock, texts: Sequence[int], join: MatrixJoin
) -> tuple[int, list[int]]:
    """Find the column of subject IDs, and the other columns that hold IDs or row numbers.

    The user's option decides first, then the name of the subjects' own ID column, then the file's format, and
    then the cells.
    """
    if (named := join.named_column(source)) is None:
        named = source.declared.label
    candidates = _candidates(source, first, texts, join, named)
    if named is None:
        best = max(candidates, key=lambda column: (column.hits, not is_unnamed(column.name)), default=None)
        if best is None or not best.hits:
            _refuse_near_matches(source, source.names, join, "the header")
            likeliest = next((column for column in candidates if not is_whole(column.cells)), None)
            likeliest = likeliest or next(iter(candidates), None)
            if likeliest is not None:
                others = [column for column in candidates if column is not likeliest]
                _refuse_a_guess(source, likeliest, [], others)
            return (likeliest.index if likeliest else 0), []
    else:
        best = next(column for column in candidates if column.index == named)
    others = [column for column in candidates if column is not best]
    rivals = [column for column in others if best.hits and column.rivals(best)]
    differing = [column for column in rivals if not column.cells.equals(best.cells)]
    if named is None:
        _refuse_a_guess(source, best, differing, others)
    elif best.counts_rows and not join.label_name and named != source.declared.label:
        _refuse_a_guess(source, best, [column for column in differing if not column.is_row_numbers], [])
    labels = [column for column in others if column.is_label and is_whole(column.cells)]
    return best.index, sorted({column.index for column in (*rivals, *labels)})


def _candidates(
    source: Source, first: FileBlock, texts: Sequence[int], join: MatrixJoin, named: int | None
) -> list[_Candidate]:
    everything = range(len(source.names))
    inspected = source.declared.annotations or everything
    if len(inspected) > _ALL_INSPECTED:
        inspected = [*at_the_ends(inspected), *texts, *(i for i in inspected if is_id_name(source.names[i]))]
    chosen = []
    for index in sorted({*inspected, *(() if named is None else [named])}):
        cells = as_text(first.column(index))
        is_label = index in texts or is_whole(cells) or cells.is_in(join.subjects).mean() == 1
        if index == named or (is_label and _is_distinct(cells, source.names[index])):
            chosen.append(index)
    # One column needs no comparing, and so no reading of the whole file.
    parts = [
        [as_text(b.column(i)) for i in chosen] for b in (source.blocks() if len(chosen) > 1 else [first])
    ]
    whole = dict(zip(chosen, map(pl.concat, zip(*parts, strict=True)), strict=True))
    return [
        _Candidate(index, source.names[index], cells, len(join.known.intersection(cells)))
        for index, cells in whole.items()
        if index == named or _is_distinct(cells, source.names[index])
    ]


def _is_distinct(cells: pl.Series, name: str) -> bool:
    """Whether the cells differ enough to be IDs. IDs may have a few duplicates, but counts have many."""
    return cells.n_unique() >= (0.95 if is_whole(cells) and not is_id_name(name) else 0.3) * len(cells)


def _refuse_a_guess(
    source: Source, best: _Candidate, differing: list[_Candidate], others: list[_Candidate]
) -> None:
    """Refuse to join if another column could be the IDs, or if the best one only numbers the rows."""
    if differing:
        first, second = sorted([best, differing[0]], key=lambda column: column.index)
        row = (first.cells.ne_missing(second.cells)).arg_true()[0]
        names = [source.label(column.index) for column in (first, second)]
        numbering = "".join(
            f" Column {quoted(source.label(column.index))} numbers the rows."
            for column in (first, second)
            if column.counts_rows
        )
        raise FileError(
            f"{source.name}: the columns {quoted(names[0])} and {quoted(names[1])} could both be the subject "
            f"IDs, and they disagree ({quoted(first.cells[row])} against {quoted(second.cells[row])})."
            f"{numbering} Name the ID column with {Option('matrix_id')}"
        )
    labels = [source.label(column.index) for column in others if column.is_label and not column.counts_rows]
    if best.counts_rows and (is_unnamed(best.name) or (labels and not is_id_name(best.name))):
        instead = f", which may be in {listing(labels, 3)}" if labels else ""
        raise FileError(
            f"{source.name}: column {quoted(source.label(best.index))} numbers the rows, and may not hold "
            f"subject IDs{instead}. Name the ID column with {Option('matrix_id')}"
        )


def _loosely(subject: str) -> str:
    """Strip from an ID what spreadsheets and R change: case, leading zeros, punctuation and a leading X."""
    return "".join(filter(str.isalnum, name_key(subject).removesuffix(".0"))).removeprefix("x").lstrip("0")


def _refuse_near_matches(source: Source, matrix_ids: Sequence[str], join: MatrixJoin, where: str) -> None:
    present = set(matrix_ids)
    alike = {_loosely(subject): subject for subject in join.subjects if subject not in present}
    for subject in matrix_ids if alike else ():
        if subject not in join.known and subject and (twin := alike.get(_loosely(subject))):
            raise FileError(
                f"{source.name} has the ID {quoted(subject)} in {where}, but the subjects' file has "
                f"{quoted(twin)}. IDs are compared as typed: spell them alike, or remove one if they differ"
            )


def report_join(source: Source, matrix_ids: list[str], join: MatrixJoin, where: str) -> str:
    """Refuse or warn of IDs that do not match, and return a sentence that says what was joined."""
    _refuse_near_matches(source, matrix_ids, join, where)
    present, wanted = set(matrix_ids), len(join.subjects)
    lacking = [subject for subject in join.subjects if subject not in present]
    if len(lacking) == wanted:
        raise FileError(
            f"{source.name} has none of the subject IDs ({listing(lacking, 3)}): {where} has "
            f"{listing(matrix_ids, 3)}, and its columns are {listing(source.names, 4)}. Check "
            f"{Option('id')}, or name the matrix's ID column with {Option('matrix_id')}. If it has no IDs, "
            f"and the subjects in their file's order, give {Option('by_position', True)}"
        )
    if lacking:
        lost = f"{len(lacking):,} of {wanted:,} subjects are not in {source.name}"
        warn(Note("subjects-not-in-matrix", f"{lost} and are left out: {listing(lacking, 5)}"))
    if extra := [subject for subject in matrix_ids if subject not in join.known]:
        lost = f"{source.name}: {len(extra):,} of the names in {where} match no subject"
        warn(Note("unmatched-ids", f"{lost} and are left out: {listing(extra, 5)}"))
    joined = f"{wanted - len(lacking):,} subjects were joined by {quoted(join.id_name)}"
    return f"{joined} to {where} of {source.name}"


def label_columns(source: Source, first: FileBlock, texts: Sequence[int], join: MatrixJoin) -> list[int]:
    """The columns that name or number the rows, the likeliest first."""
    if source.declared.is_bare:
        return []
    columns = [source.find(join.label_name) if join.label_name else source.declared.label, *texts[:1]]
    for index in at_the_ends(range(len(source.names))):
        name = source.names[index]
        if not name or is_id_name(name) or (is_unnamed(name) and counts_rows(as_text(first.column(index)))):
            columns.append(index)
    return [index for index in dict.fromkeys(columns) if index is not None]


def refuse_headless(source: Source, header: list[str]) -> None:
    """Refuse a matrix with no header, whose first mediator would be taken for the header and lost."""
    cells = pl.Series(header, dtype=pl.String)
    numbers = as_floats(cells)
    is_count = is_whole(cells) and numbers.is_sorted() and numbers.is_unique().all()
    if source.has_header and 2 * numbers.count() > len(cells) and not is_count:
        raise FileError(
            f"{source.name} starts with the numbers {listing(header, 3)}, so it seems to have no header: add "
            "a row of column names"
        )


def report_positions(source: Source, count: int, labels: list[str], join: MatrixJoin, axis: str) -> str:
    """Check a join by position, and return a sentence that says what was joined.

    It is refused if the numbers of subjects differ, or if `labels` are the subjects' IDs in another order.
    """
    if count != join.positions:
        raise FileError(
            f"{source.name} has {count:,} {axis} of numbers, and the subjects' file has {join.positions:,} "
            f"rows. To be joined by position, it needs a row or a column for each, in their order"
        )
    if labels and set(labels) == join.known and labels != list(join.ids):
        raise FileError(
            f"{source.name} has the IDs of the column {quoted(join.id_name)} in another order: give "
            f"{Option('id', join.id_name)} in place of {Option('by_position', True)}"
        )
    return f"{count:,} subjects were joined by position to the {axis} of {source.name}"


def row_labels(source: Source, block: FileBlock, column: int, what: str) -> list[str]:
    """The cells of a column of subject IDs or mediator names. A blank one is refused."""
    ids = as_text(block.column(column)).fill_null("")
    if (blank := ids == "").any():
        place = source.place(block.rows[blank.arg_true()[0]], column)
        raise FileError(f"{place}: the {what} is blank. Fill it in, or remove the row")
    return ids.to_list()


def refuse_repeats(
    source: Source, column: int, ids: list[str], rows: list[int], remedy: str, within: Sequence[str] = ()
) -> None:
    """Refuse an ID that occurs twice, or twice with the same entry of `within`."""
    first: dict[tuple[str, str], int] = {}
    for key, row in zip(zip(ids, within or ids, strict=True), rows, strict=True):
        if first.setdefault(key, row) != row:
            raise FileError(
                f"{source.place(row, column)}: the ID {quoted(key[0])} is a duplicate of row "
                f"{first[key]}. {remedy}"
            )
