"""Bioconductor's ExpressionSet and SummarizedExperiment, and the classes that extend them.

Each is known by its slots, and read with a row a sample: its name, its phenotypes, and then the features.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from lookup.messages import listing
from medtest.io._errors import FileError, quoted
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._r_values import Value
from medtest.io.files.formats._tables import annotation_table, chosen_assay, from_matrix

SAMPLE_NAMES = "sample_names"


class _Side(NamedTuple):
    """The samples, or the features."""

    names: list[str]
    columns: list[pl.Series]


def is_experiment(value: Value) -> bool:
    return any(
        value.attributes.keys() >= slots for slots in ({"assayData", "phenoData"}, {"assays", "colData"})
    )


def sample_labels(experiment: Value) -> list[str]:
    """The samples' names and those of their phenotypes."""
    samples = _samples(experiment)
    return [*samples.names, *(column.name for column in samples.columns)]


def read_experiment(experiment: Value, file: File) -> Source:
    assays = _assays(experiment)
    name, notes = chosen_assay(file, list(assays), "assay", file.options.assay)
    matrix = assays[name]
    while "DelayedMatrix" in matrix.classes and (seed := matrix.slot("seed")) is not None:
        matrix = seed
    if matrix.shape is None or (grid := matrix.grid()) is None:
        raise FileError(
            f"{file.name}: the assay {quoted(name)} is not a matrix of numbers held in the file "
            f"({listing(assays[name].classes or ['text'])}). Convert it with as.matrix(), and save again"
        )
    samples, features = _samples(experiment), _features(experiment)
    rows, columns = matrix.dimension_names()
    if samples.names and columns and samples.names != columns and set(samples.names) == set(columns):
        raise FileError(
            f"{file.name}: the assay {quoted(name)} and the phenotypes have the samples in different orders. "
            "Put them in one order, and save again"
        )
    height, width = grid.shape
    features = _Side(features.names or rows or [f"m{index}" for index in range(height)], features.columns)
    ids = samples.names or columns or [str(index + 1) for index in range(width)]
    leading = [pl.Series(SAMPLE_NAMES, ids, pl.String), *samples.columns]
    if {*map(len, leading)} != {width} or {len(features.names), *map(len, features.columns)} != {height}:
        raise FileError(
            f"{file.name}: the assay {quoted(name)} has {height:,} features of {width:,} samples, which its "
            "annotations do not match. Check it with validObject()"
        )
    declared = Declared(
        annotations=range(len(leading)),
        about_columns=annotation_table(features.columns),
        has_assay=True,
        notes=notes,
    )
    return from_matrix(file, leading, features.names, grid.T, declared)


def _assays(experiment: Value) -> dict[str, Value]:
    """The assays by name, with "exprs" first."""
    if (held := experiment.slot("assayData")) is not None:
        return dict(sorted(held.members(), key=lambda entry: (entry[0] != "exprs", entry[0])))
    if (fields := experiment.slot("assays", ".xData")) is not None:  # a reference class, before 2019
        members = dict(fields.members())
        held = next((members[name].slot("listData") for name in (".->data", "data") if name in members), None)
    else:
        held = experiment.slot("assays", "data", "listData")
    return dict(held.members()) if held is not None else {}


def _samples(experiment: Value) -> _Side:
    return _table(experiment.slot("phenoData", "data") or experiment.slot("colData"))


def _features(experiment: Value) -> _Side:
    if (described := experiment.slot("featureData", "data")) is not None:
        return _table(described)
    own = _table(experiment.slot("elementMetadata")).columns
    if (ranges := experiment.slot("rowRanges")) is None:
        return _Side(_texts(experiment.slot("NAMES")), own)
    names = _texts(ranges.slot("ranges", "NAMES") or ranges.slot("partitioning", "NAMES"))
    return _Side(names, [*_positions(ranges), *_table(ranges.slot("elementMetadata")).columns, *own])


def _positions(ranges: Value) -> list[pl.Series]:
    """The positions in GRanges. A list of them, such as each gene's exons, gives the span of each entry."""
    each = ranges.slot("unlistData") or ranges
    slots = (("seqnames",), ("ranges", "start"), ("ranges", "width"), ("strand",))
    chromosome, start, width, strand = (_vector(each.slot(*path)) for path in slots)
    if chromosome is None or start is None or width is None or strand is None or not len(start):
        return []
    table = pl.DataFrame({"seqnames": chromosome, "start": start, "end": start + width - 1, "strand": strand})
    if (ends := _vector(ranges.slot("partitioning", "end"))) is None:
        return table.get_columns()
    entry = np.searchsorted(ends.to_numpy(), np.arange(table.height), side="right")
    spans = table.group_by(entry=pl.Series(entry)).agg(
        pl.first("seqnames"),
        pl.min("start"),
        pl.max("end"),
        pl.first("strand"),
        places=pl.n_unique("seqnames"),
    )
    entries = pl.DataFrame({"entry": np.arange(len(ends))})
    found = entries.join(spans.filter(places=1), "entry", how="left", maintain_order="left")
    return found.select(table.columns).get_columns()


def _table(frame: Value | None) -> _Side:
    """A data.frame, or a DataFrame of S4Vectors."""
    if frame is None:
        return _Side([], [])
    names = frame.slot("rownames") or frame.slot("row.names")
    return _Side(_texts(names), list(_columns(frame.slot("listData") or frame)))


def _columns(members: Value) -> Iterator[pl.Series]:
    for name, member in members.members():
        if member.shape is None and (cells := _vector(member)) is not None:
            yield cells.rename(name)


def _vector(value: Value | None) -> pl.Series | None:
    """A plain vector, or one that is stored as runs."""
    if value is None or value.is_vector:
        return None if value is None else value.vector()
    values, lengths = _vector(value.slot("values")), _vector(value.slot("lengths"))
    if values is None or lengths is None:
        return None
    return values.gather(np.repeat(np.arange(len(values)), lengths.to_numpy()))


def _texts(value: Value | None) -> list[str]:
    """The names in a vector; none if they are numbers, as R keeps row names that only count the rows."""
    cells = _vector(value)
    return cells.fill_null("").to_list() if cells is not None and cells.dtype == pl.String else []
