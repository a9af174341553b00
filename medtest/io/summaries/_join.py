"""Joining one file for each path by ID. A row is never matched by position or by a guess."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from lookup.inputs import Bools
from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io._names import distinct_names
from medtest.io.files._blocks import ColumnBlock, FileBlock, Indices, frame_of
from medtest.io.files._cells import as_labels
from medtest.io.files._source import Source
from medtest.io.summaries._alleles import MISMATCHED, align
from medtest.io.summaries._table import Matching, PathTable

_IDS_LISTED = 1000
_BLOCK_ROWS = 200_000
# What often differs between two spellings of one ID, besides case.
_LOOSE = r"^(chr|x)?0*|\.\d+$|[\W_]"


def id_columns(source: Source, name: str) -> list[int]:
    """The column with this name or, for `CHR,POS`, the columns that make up an ID."""
    return source.find_distinct([name] if source.matches(name) else name.split(","))


def join(
    files: Sequence[PathTable], keys: Sequence[list[int]], many_to_one: bool, alleles: Sequence[list[int]]
) -> PathTable:
    """The rows of the first file whose ID is in every file, each with the others' columns beside it.

    A row is missing if its ID repeats in any file, except, with `many_to_one`, in the first. `alleles` has
    each file's columns of alleles, by which the signs are aligned; a row is missing if they do not match.
    """
    ids = [_ids(file, key) for file, key in zip(files, keys, strict=True)]
    numbers, count = _numbered(ids)
    times = [np.bincount(number, minlength=count) for number in numbers]
    shared = np.logical_and.reduce([seen > 0 for seen in times])
    shared[0] = False
    if not shared.any():
        raise FileError(_no_match(files, keys, ids))
    repeated = [shared & (seen > 1) for seen in times]
    repeated[0] &= not many_to_one
    matchings = [
        _matching(file, key, file_ids, ~shared[number], repeats[number])
        for file, key, file_ids, number, repeats in zip(files, keys, ids, numbers, repeated, strict=True)
    ]
    for index, (matching, repeats) in enumerate(zip(matchings, repeated, strict=True)):
        if 2 * repeats.sum() > shared.sum():
            raise FileError(_mostly_repeated(matching, first=not index))
    _warn_of_losses(
        matchings, [file_ids.filter(~shared[number]) for file_ids, number in zip(ids, numbers, strict=True)]
    )

    first_rows = np.flatnonzero(shared[numbers[0]])
    wanted, chosen = numbers[0][first_rows], [first_rows]
    for number, repeats in zip(numbers[1:], repeated[1:], strict=True):
        place = np.full(count, -1)
        place[number] = np.arange(len(number))
        chosen.append(np.where(repeats[wanted], -1, place[wanted]))
    reasons = {
        f"the ID repeats in file {index}": np.flatnonzero(repeats[wanted])
        for index, repeats in enumerate(repeated, 1)
        if repeats.any()
    }
    for file, rows in zip(files, chosen, strict=True):
        reasons |= {why: np.flatnonzero(np.isin(rows, unusable)) for why, unusable in file.reasons.items()}
    tested = [np.where(repeated[0][wanted], -1, first_rows), *chosen[1:]]
    alignment = align(files, alleles, tested, ids[0].gather(first_rows))
    if len(mismatched := np.flatnonzero(alignment.states == MISMATCHED)):
        reasons["the files have different alleles"], tested[0][mismatched] = mismatched, -1
    paths = [file.paths[0].take(rows) for file, rows in zip(files, tested, strict=True)]
    for index, flipped in alignment.flips.items():
        paths[index] = paths[index].negated(flipped)
    if np.logical_or.reduce([path.missing for path in paths]).all():
        raise FileError(f"no ID has a value for each path in {' and '.join(m.file for m in matchings)}")
    notes = [*(note for file in files for note in file.notes), *alignment.notes]
    joined = _side_by_side(files, keys, chosen)
    return replace(
        joined, paths=paths, reasons=reasons, notes=notes, matchings=matchings, alignment=alignment
    )


def _ids(file: PathTable, key: list[int]) -> pl.Series:
    """Each row's ID as text, with colons between its parts; null if any part of it is missing."""
    block = file.take(np.arange(file.count), key)
    parts = [as_labels(block.column(index)).str.normalize("NFC").alias(str(index)) for index in key]
    return parts[0] if len(parts) == 1 else pl.select(pl.concat_str(parts, separator=":")).to_series()


def _numbered(ids: Sequence[pl.Series]) -> tuple[list[Indices], int]:
    """Encode each file's IDs as integers, with 0 for a missing ID. Also returns a bound on the integers."""
    every = pl.concat([file_ids.alias("id") for file_ids in ids]).to_frame().with_row_index(offset=1)
    first = every.select(pl.when(pl.col("id").is_not_null()).then(pl.col("index").first().over("id")))
    numbers = first.to_series().fill_null(0).to_numpy().astype(np.int64)
    return np.split(numbers, np.cumsum([len(file_ids) for file_ids in ids[:-1]])), len(numbers) + 1


def _matching(file: PathTable, key: list[int], ids: pl.Series, unmatched: Bools, repeated: Bools) -> Matching:
    def first_ids(rows: Bools) -> list[str]:
        return ids.filter(rows).drop_nulls().unique(maintain_order=True).head(_IDS_LISTED).to_list()

    return Matching(
        file=file.source.name,
        id=[file.source.label(index) for index in key],
        rows=file.count,
        without_id=ids.null_count(),
        unmatched=int(unmatched.sum()) - ids.null_count(),
        unmatched_ids=first_ids(unmatched),
        duplicated=int(repeated.sum()),
        duplicated_ids=first_ids(repeated),
    )


def _warn_of_losses(matchings: Sequence[Matching], unmatched: Sequence[pl.Series]) -> None:
    def share(count: int, matching: Matching) -> str:
        return f"{matching.file}: {count:,} of {matching.rows:,} rows {'has' if count == 1 else 'have'}"

    def some(ids: list[str]) -> str:
        return ", ".join(map(quoted, ids[:8])) + " and more" * (len(ids) > 8)

    for matching in matchings:
        if matching.without_id:
            finding = f"{share(matching.without_id, matching)} no ID. Such rows are left out."
            warn(Note("missing-ids", finding, f"Fill them in, or give {Option('id')} another column"))
        if matching.unmatched:
            finding = f"{share(matching.unmatched, matching)} an ID that is not in every file"
            finding += f": {some(matching.unmatched_ids)}. Such rows are left out."
            warn(Note("unmatched-ids", finding, "If you expected them, check that the files name them alike"))
        if matching.duplicated:
            finding = (
                f"{share(matching.duplicated, matching)} a duplicate ID: {some(matching.duplicated_ids)}"
            )
            remedy = f"to tell them apart, join on several columns, as {Option('id', 'CHR,POS,ALT')}"
            warn(Note("repeated-ids", f"{finding}. These IDs are not tested", remedy))
    if hint := _near_match(unmatched):
        warn(hint)


def _near_match(ids: Sequence[pl.Series]) -> Note | None:
    """A note on two unmatched IDs that may be one ID spelled in two ways, if there are any."""
    if min(map(len, ids[:2])) == 0:
        return None
    one, other = (
        file_ids.alias("id")
        .to_frame()
        .with_columns(loose=pl.col("id").str.to_lowercase().str.replace_all(_LOOSE, ""))
        .unique("loose", keep="first", maintain_order=True)
        for file_ids in ids[:2]
    )
    near = one.join(other, on="loose", maintain_order="left").filter(pl.col("id") != pl.col("id_right"))
    if near.is_empty():
        return None
    return Note(
        "similar-ids",
        f"IDs are compared as typed, so {quoted(near['id'][0])} is not {quoted(near['id_right'][0])}.",
        "If they are the same, spell them alike",
    )


def _no_match(files: Sequence[PathTable], keys: Sequence[list[int]], ids: Sequence[pl.Series]) -> str:
    samples = "; ".join(
        f"{file.source.name} has {listing(file_ids.drop_nulls().head(3).to_list()) or 'none'} in "
        + quoted(",".join(map(file.source.label, key)))
        for file, key, file_ids in zip(files, keys, ids, strict=True)
    )
    remedy = _near_match(ids) or f"Check the columns given to {Option('id')}"
    return f"no ID is in every file: {samples}. {remedy}"


def _mostly_repeated(matching: Matching, first: bool) -> str:
    remedy = f"{'put that file first and ' * (not first)}give {Option('many_to_one', True)}"
    return (
        f"{matching.file}: most IDs in {quoted(','.join(matching.id))} are duplicates, such as "
        f"{listing(matching.duplicated_ids[:3])}. Keep one row an ID (of PLINK's, those whose TEST is ADD), "
        f"or join on several columns, as {Option('id', 'CHR,POS,ALT')}. If each row is a test of its own, "
        f"{remedy}"
    )


def _side_by_side(
    files: Sequence[PathTable], keys: Sequence[list[int]], chosen: Sequence[Indices]
) -> PathTable:
    """A table with the `chosen` rows of all the files side by side. A row of -1 is empty."""
    first = files[0]
    names: list[str] = []
    numeric: list[int] = []
    cells: list[pl.Series] = []
    for position, (file, key, rows) in enumerate(zip(files, keys, chosen, strict=True)):
        source = file.source
        shown = [i for i in range(len(source.names)) if not position or i not in key or i in file.numeric]
        block = file.take(np.maximum(rows, 0), shown)
        if not position:
            numbers = block.rows
        numeric += [len(names) + shown.index(index) for index in file.numeric]
        file_names = [source.names[index] for index in shown]
        names += distinct_names(file_names, taken=names) if position else file_names
        present = pl.Series(np.arange(len(rows))).scatter(np.flatnonzero(rows < 0), None)
        cells += (_with_mark(block.column(i).gather(present), file.decimal, first.decimal) for i in shown)
    table = frame_of(cells)
    blocks: list[FileBlock] = [
        ColumnBlock.of(numbers[start : start + _BLOCK_ROWS], table[start : start + _BLOCK_ROWS])
        for start in range(0, len(numbers), _BLOCK_ROWS)
    ]
    source = replace(
        first.source,
        name=" with ".join(file.source.name for file in files),
        names=names,
        blocks=lambda: iter(blocks),
        separator=next(filter(None, (file.source.separator for file in files)), None),
    )
    return replace(first, source=source, count=len(numbers), numeric=numeric, cached=blocks)


def _with_mark(cells: pl.Series, mark: str, wanted: str) -> pl.Series:
    """Change the decimal mark in a column of numbers, and leave any other column as it is."""
    if mark == wanted or cells.dtype != pl.String:
        return cells
    numbers = (
        as_labels(cells).drop_nulls().str.replace(mark, ".", literal=True).cast(pl.Float64, strict=False)
    )
    return cells if numbers.has_nulls() else cells.str.replace(rf"(\d)[{mark}](\d)", f"${{1}}{wanted}${{2}}")
