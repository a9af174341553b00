"""Data frames, matrices and Bioconductor's experiments in R's `.rds` and `.RData` files.

rdata parses the file, and `RValue` wraps each parsed object. Only the object that is read is converted, since
a workspace holds much else.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from lookup.inputs import Floats, Numbers
from lookup.messages import Option, listing, needs_extra
from medtest.io._errors import FileError, quoted
from medtest.io.files._cells import as_text
from medtest.io.files._source import Declared, File, Source
from medtest.io.files.formats._tables import (
    chosen_assay,
    from_assay,
    from_columns,
    from_matrix,
    likeliest_table,
    stated_table,
)
from medtest.study import LazyMatrix

if TYPE_CHECKING:
    from rdata.parser import RObject

_NUMERIC = ("REAL", "INT", "LGL")
# The bits by which a string declares its encoding.
_ENCODINGS = {8: "utf-8", 4: "cp1252"}
_ROW_NAMES = "row_names"
_SAMPLE_NAMES = "sample_names"


@dataclass(frozen=True)
class RValue:
    """An R object as rdata parses it. `encoding` is that of the strings that declare none."""

    parsed: "RObject"
    encoding: str

    @property
    def _type(self) -> str:
        return str(self.parsed.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return dict(self._pairs(self.parsed.attributes))

    @property
    def classes(self) -> list[str]:
        return self._texts("class")

    @property
    def is_vector(self) -> bool:
        return self._type in (*_NUMERIC, "STR")

    @property
    def shape(self) -> tuple[int, int] | None:
        """The shape of a matrix, and None for anything else."""
        sizes = self.attributes.get("Dim" if self._is_compressed or self._is_dense else "dim")
        if sizes is None or len(sizes.parsed.value) != 2 or self._type not in (*_NUMERIC, "STR", "S4"):
            return None
        return int(sizes.parsed.value[0]), int(sizes.parsed.value[1])

    @property
    def _is_compressed(self) -> bool:
        return self.classes == ["dgCMatrix"]

    @property
    def _is_dense(self) -> bool:
        return self.classes == ["dgeMatrix"]

    def members(self) -> list[tuple[str, "RValue"]]:
        """The named members of a list, a data frame, an environment or a workspace."""
        if self._type == "ENV":
            frame, hashed = self.parsed.value.frame, self.parsed.value.hash_table.value or ()
            return [pair for link in (frame, *hashed) for pair in self._pairs(link)]
        if self._type != "VEC":
            return self._pairs(self.parsed)
        names = self._texts("names") or [str(index + 1) for index in range(len(self.parsed.value))]
        return [(name, self._of(item)) for name, item in zip(names, self.parsed.value, strict=True)]

    def slot(self, *path: str) -> "RValue | None":
        """An attribute, or an attribute of an attribute. R keeps NULL in a slot as a symbol."""
        attribute = self.attributes.get(path[0])
        if attribute is None or attribute._type == "SYM":
            return None
        return attribute.slot(*path[1:]) if path[1:] else attribute

    @property
    def is_environment(self) -> bool:
        return self._type == "ENV"

    def dimension_names(self) -> tuple[list[str], list[str]]:
        sides = self.attributes.get("dimnames") or self.attributes.get("Dimnames")
        if sides is None or sides._type != "VEC":
            return [], []
        rows, columns = (side._as_texts() for _, side in sides.members())
        return rows, columns

    def lazy_matrix(self) -> LazyMatrix | None:
        """The values of a matrix of numbers, and None for anything else."""
        if self._is_compressed:
            from scipy.sparse import csc_array

            x, i, p = (np.asarray(self.attributes[slot].parsed.value) for slot in "xip")
            return LazyMatrix.of(csc_array((x, i, p), shape=self.shape).tocsr())
        cells = self.attributes["x"] if self._is_dense else self
        if cells._type not in _NUMERIC or self.shape is None:
            return None
        return LazyMatrix(self.shape, partial(_nan_filled, cells.parsed.value.reshape(self.shape, order="F")))

    def vector(self) -> pl.Series:
        """The values as a column. A factor keeps its levels' order, and haven's missing codes are missing."""
        cells, classes = self._plain(), self.classes
        if "factor" in classes:
            levels = self.attributes["levels"].vector().cast(pl.String)
            return levels.gather(cells - 1).cast(pl.Enum(levels.drop_nulls().unique(maintain_order=True)))
        if "Date" in classes:
            return cells.cast(pl.Int32, strict=False).cast(pl.Date)
        if "POSIXct" in classes:
            return (cells.cast(pl.Float64) * 1e6).cast(pl.Int64, strict=False).cast(pl.Datetime("us"))
        if codes := self.attributes.get("na_values"):
            cells = cells.set(as_text(cells).is_in(codes._as_texts()), None)
        if span := self.attributes.get("na_range"):
            cells = cells.set(cells.is_between(*span.vector()), None)
        return cells

    def value_labels(self) -> dict[str, str]:
        """The value labels that haven brings along from SPSS, Stata or SAS."""
        labels = self.attributes.get("labels")
        if labels is None or not labels.is_vector or not (names := labels._texts("names")):
            return {}
        codes = labels.vector()
        spelled = as_text(codes)
        return {spelled[index]: names[index] for index in codes.arg_sort() if codes[index] is not None}

    def _plain(self) -> pl.Series:
        stored = self.parsed.value
        if self._type == "STR":
            return pl.Series(list(map(self._text, stored)), dtype=pl.String)
        if "integer64" in self.classes:  # the bits of whole numbers, kept in doubles
            whole = pl.Series(np.asarray(stored, np.float64).view(np.int64))
            return whole.set(whole == np.iinfo(np.int64).min, None)
        values = np.ma.getdata(stored)
        cells = pl.Series(values.astype(values.dtype.newbyteorder("=")), nan_to_null=True)
        return cells.set(pl.Series(np.ma.getmaskarray(stored)), None)

    def _text(self, string: "RObject") -> str | None:
        if string.value is None:
            return None
        encoding = next((name for bit, name in _ENCODINGS.items() if string.info.gp & bit), self.encoding)
        try:
            return str(string.value, encoding)
        except (UnicodeError, LookupError):
            raise FileError(
                f"the text {string.value[:40]!r} in a file of R is not {encoding}: give {Option('encoding')}"
            ) from None

    def _texts(self, attribute: str) -> list[str]:
        return self.attributes[attribute]._as_texts() if attribute in self.attributes else []

    def _as_texts(self) -> list[str]:
        return as_text(self._plain()).fill_null("").to_list() if self.is_vector else []

    def _of(self, parsed: "RObject") -> "RValue":
        return RValue(parsed.referenced_object or parsed, self.encoding)

    def _pairs(self, link: "RObject | None") -> list[tuple[str, "RValue"]]:
        """The named entries of a linked list."""
        pairs = []
        while link is not None and link.info.type.name == "LIST":
            if link.tag is not None:
                pairs.append((self._text(self._of(link.tag).parsed.value) or "", self._of(link.value[0])))
            link = link.value[1]
        return pairs


def _nan_filled(cells: Numbers, rows: slice, columns: slice) -> Floats:
    return np.asarray(np.ma.filled(cells[rows, columns].astype(np.float64), np.nan))


def is_r_file(start: bytes) -> bool:
    return bool(
        re.match(rb"RD[XBA][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", start)
    )


def read_r_file(file: File) -> Source:
    with needs_extra("formats", f"Reading {file.name}, a file of R,"):
        import rdata.parser  # noqa: F401

        from medtest.io.files.formats._r_parser import parse
    content = file.from_the_top().read()
    try:
        parsed = parse(content)
    except MemoryError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise FileError(
            f"{file.name} cannot be read as a file of R ({error or type(error).__name__}): copy it again, or "
            "save the data frame or matrix alone with saveRDS()"
        ) from None
    top = RValue(parsed.object, file.options.encoding or parsed.extra.encoding or "utf-8")
    del content
    candidates = list(_find_tables(top, ""))
    tables = {name: table for name, table, _ in candidates}
    if not tables:
        instead = f" but an object of class {quoted(top.classes[0])}" if top.classes else ""
        raise FileError(f"{file.name} holds no data frame or matrix{instead}: save one with saveRDS()")
    name = stated_table(file, list(filter(None, tables)), "data frame or matrix")
    if name is None:
        names = {name: _identifying_names(table) for name, table in tables.items()} if len(tables) > 1 else {}
        lesser = [name for name, _, is_part in candidates if is_part]
        name = likeliest_table(file, names, "object", lesser) if names else next(iter(tables))
    if name:
        file = replace(file, name=f"{file.name} (object {quoted(name)})")
    if _is_experiment(tables[name]):
        return _read_experiment(tables[name], file)
    read = _read_frame if "data.frame" in tables[name].classes else _read_matrix
    return read(tables[name], file)


def _find_tables(value: RValue, path: str, is_part: bool = False) -> Iterator[tuple[str, RValue, bool]]:
    """The tables in a workspace or a list, named as R would reach them, and whether each is only a part.

    A table is a part if it lies inside another object: a fitted model, for one, keeps a copy of its data.
    """
    if "data.frame" in value.classes or value.shape or _is_experiment(value):
        yield path, value, is_part
    elif path.count("$") < 2 and not value.is_environment:
        for name, member in value.members():
            member_path = f"{path}${name}" if path else name
            yield from _find_tables(member, member_path, is_part or bool(value.classes))


def _identifying_names(table: RValue) -> list[str]:
    """The names in a table to compare with the wanted ones. Subject IDs may be in its rows or columns."""
    if _is_experiment(table):
        return _sample_labels(table)
    if table.shape:
        return [name for side in table.dimension_names() for name in side]
    names = [name for name, _ in table.members()]
    first = [column.vector() for _, column in table.members()[:3] if column.is_vector]
    return [*names, *(cell for cells in (*_row_names(table), *first) for cell in as_text(cells) if cell)]


def _row_names(frame: RValue) -> list[pl.Series]:
    """The row names as a column, unless they only count the rows."""
    if (stored := frame.attributes.get("row.names")) is None or not len(names := stored.vector()):
        return []
    if names.dtype.is_numeric() and (names[0] is None or names.to_list() == [*range(1, len(names) + 1)]):
        return []
    return [names.rename(_ROW_NAMES)]


def _read_frame(frame: RValue, file: File) -> Source:
    columns, labels = _row_names(frame), {}
    for name, column in frame.members():
        if not column.is_vector:
            continue  # a list or a nested frame, which no option could use
        cells = column.vector()
        if column.shape and column.shape[1] > 1:
            height, width = column.shape
            parts = column.dimension_names()[1] or range(1, width + 1)
            columns += [cells.slice(i * height, height).rename(f"{name}.{p}") for i, p in enumerate(parts)]
        else:
            if by_code := column.value_labels():
                labels[len(columns)] = by_code
            columns.append(cells.rename(name))
    return from_columns(file, [column.name for column in columns], columns, labels)


def _read_matrix(matrix: RValue, file: File) -> Source:
    height, width = matrix.shape or (0, 0)
    rows, names = matrix.dimension_names()
    names = names or [f"V{index + 1}" for index in range(width)]
    labels = [pl.Series(_ROW_NAMES, rows, dtype=pl.String)] if rows else []
    numbers = matrix.lazy_matrix()
    if numbers is None:
        cells = matrix.vector()
        columns = [cells.slice(index * height, height) for index in range(width)]
        return from_columns(file, [_ROW_NAMES] * len(labels) + names, [*labels, *columns])
    if not labels:
        whole = numbers.rows(slice(0, height))
        return from_columns(file, names, [pl.Series(cells, nan_to_null=True) for cells in whole.T])
    return from_matrix(file, labels, names, numbers, Declared())


class _Annotations(NamedTuple):
    """The names of an experiment's samples or features, and the columns that describe them."""

    names: list[str]
    columns: list[pl.Series]


def _is_experiment(value: RValue) -> bool:
    """Whether an object has the slots of an ExpressionSet or a SummarizedExperiment, as subclasses do."""
    return any(
        value.attributes.keys() >= slots for slots in ({"assayData", "phenoData"}, {"assays", "colData"})
    )


def _sample_labels(experiment: RValue) -> list[str]:
    """The samples' names and those of their phenotypes."""
    samples = _samples(experiment)
    return [*samples.names, *(column.name for column in samples.columns)]


def _read_experiment(experiment: RValue, file: File) -> Source:
    """Read an experiment with a row a sample: its name, its phenotypes, and then the features."""
    assays = _assays(experiment)
    name, notes = chosen_assay(file, list(assays), "assay", file.options.assay)
    matrix = assays[name]
    while "DelayedMatrix" in matrix.classes and (seed := matrix.slot("seed")) is not None:
        matrix = seed
    if matrix.shape is None or (lazy_matrix := matrix.lazy_matrix()) is None:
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
    height, width = lazy_matrix.shape
    names = features.names or rows or [f"m{index}" for index in range(height)]
    ids = samples.names or columns or [str(index + 1) for index in range(width)]
    leading = [pl.Series(_SAMPLE_NAMES, ids, pl.String), *samples.columns]
    if {*map(len, leading)} != {width} or {len(names), *map(len, features.columns)} != {height}:
        raise FileError(
            f"{file.name}: the assay {quoted(name)} has {height:,} features of {width:,} samples, which its "
            "annotations do not match. Check it with validObject()"
        )
    return from_assay(file, leading, names, features.columns, lazy_matrix.T, notes)


def _assays(experiment: RValue) -> dict[str, RValue]:
    """The assays by name, with "exprs" first."""
    if (held := experiment.slot("assayData")) is not None:
        return dict(sorted(held.members(), key=lambda entry: (entry[0] != "exprs", entry[0])))
    if (fields := experiment.slot("assays", ".xData")) is not None:  # a reference class, before 2019
        members = dict(fields.members())
        held = next((members[name].slot("listData") for name in (".->data", "data") if name in members), None)
    else:
        held = experiment.slot("assays", "data", "listData")
    return dict(held.members()) if held is not None else {}


def _samples(experiment: RValue) -> _Annotations:
    return _annotations(experiment.slot("phenoData", "data") or experiment.slot("colData"))


def _features(experiment: RValue) -> _Annotations:
    if (described := experiment.slot("featureData", "data")) is not None:
        return _annotations(described)
    columns = _annotations(experiment.slot("elementMetadata")).columns
    if (ranges := experiment.slot("rowRanges")) is None:
        return _Annotations(_names_in(experiment.slot("NAMES")), columns)
    names = _names_in(ranges.slot("ranges", "NAMES") or ranges.slot("partitioning", "NAMES"))
    of_ranges = _annotations(ranges.slot("elementMetadata")).columns
    return _Annotations(names, [*_positions(ranges), *of_ranges, *columns])


def _positions(ranges: RValue) -> list[pl.Series]:
    """The genomic positions in GRanges. For a list of them, such as each gene's exons, each entry's span."""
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
    positions = entries.join(spans.filter(places=1), "entry", how="left", maintain_order="left")
    return positions.select(table.columns).get_columns()


def _annotations(frame: RValue | None) -> _Annotations:
    """The row names and the columns of a data.frame, or of a DataFrame of S4Vectors."""
    if frame is None:
        return _Annotations([], [])
    names = frame.slot("rownames") or frame.slot("row.names")
    return _Annotations(_names_in(names), list(_vector_members(frame.slot("listData") or frame)))


def _vector_members(members: RValue) -> Iterator[pl.Series]:
    for name, member in members.members():
        if member.shape is None and (cells := _vector(member)) is not None:
            yield cells.rename(name)


def _vector(value: RValue | None) -> pl.Series | None:
    """The cells of a plain or run-length encoded (Rle) vector, and None for anything else."""
    if value is None or value.is_vector:
        return None if value is None else value.vector()
    values, lengths = _vector(value.slot("values")), _vector(value.slot("lengths"))
    if values is None or lengths is None:
        return None
    return values.gather(np.repeat(np.arange(len(values)), lengths.to_numpy()))


def _names_in(value: RValue | None) -> list[str]:
    """The strings in a vector. A vector of numbers gives none: R stores default row names in that way."""
    cells = _vector(value)
    return cells.fill_null("").to_list() if cells is not None and cells.dtype == pl.String else []
