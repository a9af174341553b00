"""The first rows of a table, in text or in a sheet: its header, and the conventions that some fields follow.

A convention is a function `(records, plain, wanted)` listed in `_CONVENTIONS`. It is given the first rows as
trimmed text, the heading that they would have without any convention, and the names that the user asked for.
It returns a better heading, or None.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from lookup.messages import Note
from medtest.io._errors import FileError
from medtest.io._names import distinct_names
from medtest.io.files._source import Declared, name_key

Record = list[str]

SAMPLE_ROWS = 1000

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(e[-+]?\d+)?|na|nan", re.IGNORECASE)
_PEDIGREE_IDS = 4

_ACCESSION, _TITLES = "geo_accession", "!Sample_title"
_SERIES, _DATA_SET = "!series_matrix_table", "!dataset_table"

_Traits = dict[str, dict[int, str]]
"""By name, a trait's text for the position of each sample that has it."""

# Columns that Qualtrics adds, and what its row of questions calls them.
_QUALTRICS_COLUMNS = {
    "startdate": "Start Date",
    "enddate": "End Date",
    "recordeddate": "Recorded Date",
    "responseid": "Response ID",
    "ipaddress": "IP Address",
}

_BED_POSITION = ({"chr", "chrom", "chromosome"}, {"start", "chromstart"}, {"end", "chromend", "stop"})

_PLINK_PEDIGREE = {"fid", "iid", "sid", "pat", "mat", "sex", "phenotype"}


@dataclass(frozen=True, kw_only=True)
class TableHeading:
    """Where a table's column names are, and what else its first rows say.

    The header is record `row`, counting from 0. The `skipped` records below it are not data.
    """

    row: int
    names: Record
    skipped: int = 0
    last_line: str | None = None
    """The text of a line that ends the table."""
    declared: Declared = field(default_factory=Declared)

    @property
    def first_data(self) -> int:
        return self.row + 1 + self.skipped


def find_heading(
    records: list[Record], name: str, wanted: Sequence[str], stated_row: int | None
) -> TableHeading:
    """Find the heading by the first convention that applies, or else take the plain header."""
    row = _header_row(records, name, wanted, stated_row)
    plain = TableHeading(row=row, names=records[row])
    for recognise in _CONVENTIONS:
        heading = recognise(records, plain, wanted)
        if heading is not None and (stated_row is None or heading.row == row):
            return heading
    return plain


def _header_row(records: list[Record], name: str, wanted: Sequence[str], stated_row: int | None) -> int:
    """The index of the header: the row with the `wanted` names, else the first that is not a title."""
    if stated_row is not None:
        if stated_row > len(records):
            raise FileError(
                f"the header is said to be in row {stated_row}, but {name} has only {len(records)} rows"
            )
        return stated_row - 1
    typical = typical_width(records)
    filled = _filled_rows(records)
    keys = set(map(name_key, wanted))
    hits = {index: _header_hits(records[index], keys) for index in filled}
    # One name alone proves little: a row of data, or a title, may hold it too.
    if max(hits.values()) > 1:
        return max(hits, key=lambda i: (hits[i], abs(len(records[i]) - typical) <= 1))
    counts = {index: _count_filled(records[index]) for index in filled}
    most = min(max(counts.values()), typical)
    full = [index for index in filled if 2 * counts[index] >= most and len(records[index]) <= typical + 1]
    header, *below = full or filled
    for index in below:
        if counts[index] <= counts[header] or any(map(_NUMBER.fullmatch, records[index])):
            break
        header = index
    return header


def _header_hits(record: Record, keys: set[str]) -> int:
    """Count the wanted names in a row, but give 0 for data with a few IDs, such as a subject's parents'."""
    hits = count_hits(record, keys)
    is_data = 1 < hits <= _PEDIGREE_IDS and 2 * hits < len(keys) and any(map(_NUMBER.fullmatch, record))
    return 0 if is_data else hits


def typical_width(records: list[Record]) -> int:
    """The width of the rows that hold most of the cells."""
    cells: Counter[int] = Counter()
    for record in reversed(records):
        if len(record) > 1 and any(record):
            cells[len(record)] += len(record)
    return max(cells, key=cells.__getitem__, default=1)


def count_hits(record: Record, keys: set[str]) -> int:
    """Count the wanted names in a row. `keys` are from `name_key`."""
    names = set(itertools.filterfalse(_NUMBER.fullmatch, filter(None, record)))
    return len(keys.intersection(map(name_key, names)))


def _filled_rows(records: list[Record], start: int = 0) -> list[int]:
    return [index for index in range(start, len(records)) if any(records[index])]


def _count_filled(record: Record) -> int:
    return sum(map(bool, record))


def _geo(records: list[Record], plain: TableHeading, wanted: Sequence[str]) -> TableHeading | None:
    """GEO's series matrix and data set (GDS SOFT): lines about the samples, then probes by samples."""
    keys = [record[0] if record else "" for record in records]
    for kind, read in ((_SERIES, _geo_series), (_DATA_SET, _geo_data_set)):
        if f"{kind}_begin" in keys and (below := _filled_rows(records, keys.index(f"{kind}_begin") + 1)):
            above = [record for record in records[: below[0]] if record]
            names, declared = read(above, records[below[0]], wanted)
            return TableHeading(row=below[0], names=names, last_line=f"{kind}_end", declared=declared)
    return None


def _geo_series(above: list[Record], names: Record, wanted: Sequence[str]) -> tuple[Record, Declared]:
    """The header and the samples' traits of a series matrix, from its lines that start with !Sample_."""
    lines = [record for record in above if record[0].startswith("!Sample_") and len(record) == len(names) > 1]
    traits: _Traits = defaultdict(dict)
    # The characteristics come first, so that they keep their names.
    for key, *cells in sorted(lines, key=lambda record: "characteristics" not in record[0]):
        for sample, cell in enumerate(cells):
            for name, text in _geo_traits(key.removeprefix("!Sample_"), cell):
                _add_trait(traits[name], sample, text)
    titles = next((record for record in lines if record[0] == _TITLES), [""])
    notes, label = [], _ACCESSION
    if set(wanted).isdisjoint(names[1:]) and set(wanted) & set(titles[1:]):
        names, label = [names[0], *titles[1:]], "title"
        finding = f"the samples are named by the line {_TITLES}, since no accession is a subject ID"
        notes.append(Note("sample-titles", finding))
    samples = _sample_table(label, names[1:], traits) if traits else None
    return names, Declared(label=0, subjects_in="columns", samples=samples, notes=tuple(notes))


def _geo_traits(key: str, cell: str) -> Iterator[tuple[str, str]]:
    """The traits in one cell, as (name, value). One line may hold different traits for different samples."""
    if not key.startswith("characteristics") or ":" not in cell:
        yield key, cell
        return
    channel = key.removeprefix("characteristics").removesuffix("_ch1")
    parts = cell.split(";")
    for part in parts if all(": " in part for part in parts) else [cell]:
        name, _, text = part.partition(": " if ": " in part else ":")
        yield name.strip() + channel, text.strip()


def _geo_data_set(above: list[Record], names: Record, wanted: Sequence[str]) -> tuple[Record, Declared]:
    """The header and the traits of a GEO data set, where each subset of the samples is a trait's level."""
    subsets: list[dict[str, str]] = [{}]
    for record in above:
        key, _, text = record[0].partition("=")
        if key.startswith("^"):
            subsets.append({})
        subsets[-1][key.strip()] = text.strip()
    accessions = [name for name in names if name.startswith("GSM")]
    traits: _Traits = defaultdict(dict)
    for subset in filter(lambda entry: {"!subset_type", "!subset_description"} <= entry.keys(), subsets):
        members = set(map(str.strip, subset.get("!subset_sample_id", "").split(",")))
        for sample in (index for index, name in enumerate(accessions) if name in members):
            _add_trait(traits[subset["!subset_type"]], sample, subset["!subset_description"])
    annotations = [index for index, name in enumerate(names) if index and not name.startswith("GSM")]
    samples = _sample_table(_ACCESSION, accessions, traits) if traits else None
    return names, Declared(label=0, annotations=annotations, subjects_in="columns", samples=samples)


def _add_trait(trait: dict[int, str], sample: int, text: str) -> None:
    if text and trait.setdefault(sample, text) != text:
        trait[sample] += f"; {text}"


def _sample_table(label: str, ids: Record, traits: _Traits) -> pl.DataFrame:
    columns = {
        name: [trait.get(index) for index in range(len(ids))] for name, trait in traits.items() if trait
    }
    if columns.get(label) == ids:
        del columns[label]
    names = distinct_names([label, *columns])
    return pl.DataFrame([ids, *columns.values()], dict.fromkeys(names, pl.String), orient="col")


def _gct(records: list[Record], plain: TableHeading, wanted: Sequence[str]) -> TableHeading | None:
    """GCT 1.2 and 1.3: a version, the sizes, and genes by samples with annotations on both sides."""
    filled = _filled_rows(records)
    top = next((i for i, row in enumerate(filled[:5]) if re.fullmatch(r"#1[.,][23]", records[row][0])), None)
    if top is None or len(filled) < top + 3:
        return None
    sizes = [cell for cell in records[filled[top + 1]] if cell]
    if len(sizes) not in (2, 4) or not all(map(str.isdecimal, sizes)):
        return None
    # Version 1.2 has no counts of annotations, and always one column of descriptions.
    genes, _, annotation_columns, annotation_rows = map(int, [*sizes, "1", "0"][:4])
    header, *below = filled[top + 2 :]
    last = below[annotation_rows - 1] if 0 < annotation_rows <= len(below) else header + annotation_rows
    declared = Declared(
        label=0, annotations=range(1, 1 + annotation_columns), subjects_in="columns", row_count=genes
    )
    return TableHeading(row=header, names=records[header], skipped=last - header, declared=declared)


def _qualtrics(records: list[Record], plain: TableHeading, wanted: Sequence[str]) -> TableHeading | None:
    """Qualtrics exports: below the names come the questions and, except in workbooks, import IDs."""
    filled = _filled_rows(records)
    for place, row in enumerate(filled[:10]):
        if place and all(cell.startswith('{"ImportId"') for cell in records[row] if cell):
            # The questions may look more like the header than the names do, or may have been deleted.
            above = filled[max(place - 2, 0)]
            is_full = _count_filled(records[above]) >= _count_filled(records[row]) - 1
            header = above if is_full else filled[place - 1]
            return TableHeading(row=header, names=records[header], skipped=row - header)
    for header, row in itertools.pairwise(filled[:10]):
        pairs = zip(records[header][:20], records[row], strict=False)
        if any(_QUALTRICS_COLUMNS.get(name_key(name)) == question != name for name, question in pairs):
            return TableHeading(row=header, names=records[header], skipped=row - header)
    return None


def _bed(records: list[Record], plain: TableHeading, wanted: Sequence[str]) -> TableHeading | None:
    """BED files of molecular phenotypes, as for QTL tools: a position, a name, and a column a sample."""
    keys = [name_key(name) for name in plain.names[:4]]
    if len(keys) < 4 or not all(key in names for key, names in zip(keys, _BED_POSITION, strict=False)):
        return None
    is_named = plain.names[3] not in wanted and keys[3] not in ("strand", "score", "width", "length")
    declared = Declared(label=3 if is_named else None, annotations=range(3), subjects_in="columns")
    return replace(plain, declared=declared)


def _plink(records: list[Record], plain: TableHeading, wanted: Sequence[str]) -> TableHeading | None:
    """PLINK's tables, such as `.raw`: IID names the subject, and the rest of the pedigree is annotation."""
    # R puts its row names before the first column.
    leading = list(itertools.takewhile({"", *_PLINK_PEDIGREE}.__contains__, map(name_key, plain.names)))
    if "iid" not in leading:
        return None
    declared = Declared(label=leading.index("iid"), annotations=range(len(leading)), subjects_in="rows")
    return replace(plain, declared=declared)


_CONVENTIONS = (_geo, _gct, _qualtrics, _bed, _plink)
