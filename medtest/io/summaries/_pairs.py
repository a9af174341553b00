"""A file with one row a mediator: its paths, checked, and its rows for writing out again."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note
from medtest.io._dated_names import warn_of_dates
from medtest.io._errors import MAX_SHEET_ROWS, FileError, quoted
from medtest.io.files import Block, Indices, NumberReader, Source, as_labels, one_ahead
from medtest.io.summaries._alleles import Alignment
from medtest.io.summaries._forms import Form, GivenPath
from medtest.io.summaries._rows import Rows, packed
from medtest.io.summaries._suspects import warn_of_codes, warn_of_pvalues, warn_of_suspects
from medtest.io.summaries._tiny import tiny_logs
from medtest.io.summaries._unusable import set_aside

# A file whose cells take more memory than this is read a second time instead of being kept.
KEPT_BYTES = 2**30
_OF_GENES = re.compile(r"(?i)gene|symbol|hgnc")


@dataclass(frozen=True)
class Matching:
    """How one file took part in a join. The counts are of rows, and the lists hold the first IDs."""

    file: str
    id: list[str]
    rows: int
    without_id: int
    unmatched: int
    unmatched_ids: list[str]
    duplicated: int
    duplicated_ids: list[str]


@dataclass(frozen=True, kw_only=True)
class Pairs(Rows):
    """The rows and their paths. `reasons` lists the rows that have values but cannot be tested, by cause."""

    paths: list[GivenPath]
    reasons: Mapping[str, Indices]
    notes: Sequence[Note] = ()
    matchings: Sequence[Matching] = ()
    alignment: Alignment | None = None


def read_paths(source: Source, forms: Sequence[Form], first: int = 1, key: Sequence[int] = ()) -> Pairs:
    """Read the paths that this file holds. Notes number them from `first`. `key` has its IDs' columns."""
    statistics = source.find_distinct([name for form in forms for name in form.names])
    places = [{role: source.find(name) for role, name in form.columns.items()} for form in forms]
    rows, values = _read(source, np.array([index for place in places for index in place.values()]), key)
    paths: list[GivenPath] = []
    reasons: dict[str, Indices] = {}
    by_column = iter(values)
    for number, (form, place) in enumerate(zip(forms, places, strict=True), first):
        columns = {role: next(by_column) for role in place}
        reasons |= set_aside(rows, place, columns, f"path {number}")
        lead = next(iter(place.values()))
        if "df" in columns:
            np.copyto(next(iter(columns.values())), np.nan, where=np.isnan(columns["df"]))
        log_p = tiny_logs(rows, place["p"], columns["p"]) if "p" in columns else None
        paths.append(GivenPath.of(form, _label(source, lead), columns, log_p))
        warn_of_suspects(paths[-1], source.label(lead), columns)
    warn_of_codes([_label(source, column) for column in rows.numeric], values)
    if np.logical_or.reduce([path.missing for path in paths]).all():
        labels = ", ".join(quoted(source.label(column)) for column in statistics)
        raise FileError(f"{source.name} has no row with a value in each of {labels}")
    warn_of_pvalues([path for path, form in zip(paths, forms, strict=True) if form.kind == "z"])
    return Pairs(**vars(rows), paths=paths, reasons=reasons, notes=source.declared.notes)


def _label(source: Source, column: int) -> str:
    return f"{source.name}: column {quoted(source.label(column))}"


def _read(source: Source, columns: Indices, key: Sequence[int]) -> tuple[Rows, Floats]:
    """The file's rows, and the numbers in these columns, a row of the array for each."""
    reader, numeric = NumberReader(source), columns.tolist()
    others = [index for index in range(len(source.names)) if index not in numeric]
    naming = [*(key or others[:1]), *(index for index in others if _OF_GENES.search(source.names[index]))]
    names: dict[int, list[pl.Series]] = {index: [] for index in naming}
    parts, size = [], 0
    kept: list[Block] | None = []
    with one_ahead(source.blocks()) as blocks:
        for block in blocks:
            parts.append(reader.read(block, columns).T)
            # More rows than a spreadsheet holds have not been through one.
            names = names if block.rows.max(initial=0) <= MAX_SHEET_ROWS else {}
            for index, pieces in names.items():
                pieces.append(block.column(index))
            if kept is not None:
                kept.append(packed(block, source, numeric))
                size += kept[-1].size()
                kept = kept if size <= KEPT_BYTES else None
    for index, pieces in names.items():
        warn_of_dates(_label(source, index), as_labels(pl.concat(pieces)).drop_nulls())
    values = np.concatenate(parts, axis=1)
    rows = Rows(source=source, count=values.shape[1], numeric=numeric, decimal=reader.finish(), kept=kept)
    return rows, values
