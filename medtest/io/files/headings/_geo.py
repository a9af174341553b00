"""GEO's series matrix and data set (GDS SOFT): lines about the samples, then a table of probes by samples."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from lookup.messages import Note
from medtest.io._names import distinct_names
from medtest.io.files._source import Declared
from medtest.io.files.headings._heading import Heading, Record, filled_rows

_ACCESSION, _TITLES = "geo_accession", "!Sample_title"
_SERIES, _DATA_SET = "!series_matrix_table", "!dataset_table"

_Traits = dict[str, dict[int, str]]
"""By name, a trait's text for the position of each sample that has it."""


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    keys = [record[0] if record else "" for record in records]
    for kind, read in ((_SERIES, _series), (_DATA_SET, _data_set)):
        if f"{kind}_begin" in keys and (below := filled_rows(records, keys.index(f"{kind}_begin") + 1)):
            names, declared = read(
                [record for record in records[: below[0]] if record], records[below[0]], wanted
            )
            return Heading(row=below[0], names=names, last_line=f"{kind}_end", declared=declared)
    return None


def _series(above: list[Record], names: Record, wanted: Sequence[str]) -> tuple[Record, Declared]:
    lines = [record for record in above if record[0].startswith("!Sample_") and len(record) == len(names) > 1]
    traits: _Traits = defaultdict(dict)
    # The characteristics come first, so that they keep their names.
    for key, *cells in sorted(lines, key=lambda record: "characteristics" not in record[0]):
        for sample, cell in enumerate(cells):
            for name, text in _entries(key.removeprefix("!Sample_"), cell):
                _add(traits[name], sample, text)
    titles = next((record for record in lines if record[0] == _TITLES), [""])
    notes, label = [], _ACCESSION
    if set(wanted).isdisjoint(names[1:]) and set(wanted) & set(titles[1:]):
        names, label = [names[0], *titles[1:]], "title"
        found = f"the samples are named by the line {_TITLES}, since no accession is a subject ID"
        notes.append(Note("sample-titles", found))
    samples = _table(label, names[1:], traits) if traits else None
    return names, Declared(label=0, subjects_in="columns", samples=samples, notes=tuple(notes))


def _entries(key: str, cell: str) -> Iterator[tuple[str, str]]:
    """The traits in one cell, as (name, value). Which a line holds may differ from sample to sample."""
    if not key.startswith("characteristics") or ":" not in cell:
        yield key, cell
        return
    channel = key.removeprefix("characteristics").removesuffix("_ch1")
    parts = cell.split(";")
    for part in parts if all(": " in part for part in parts) else [cell]:
        name, _, text = part.partition(": " if ": " in part else ":")
        yield name.strip() + channel, text.strip()


def _data_set(above: list[Record], names: Record, wanted: Sequence[str]) -> tuple[Record, Declared]:
    """The header and the traits of a GEO data set, where each subset of the samples is a trait's level."""
    subsets: list[dict[str, str]] = [{}]
    for record in above:
        key, _, text = record[0].partition("=")
        if key.startswith("^"):
            subsets.append({})
        subsets[-1][key.strip()] = text.strip()
    accessions = [name for name in names if name.startswith("GSM")]
    traits: _Traits = defaultdict(dict)
    for subset in filter(lambda own: {"!subset_type", "!subset_description"} <= own.keys(), subsets):
        members = set(map(str.strip, subset.get("!subset_sample_id", "").split(",")))
        for sample in (index for index, name in enumerate(accessions) if name in members):
            _add(traits[subset["!subset_type"]], sample, subset["!subset_description"])
    annotations = [index for index, name in enumerate(names) if index and not name.startswith("GSM")]
    samples = _table(_ACCESSION, accessions, traits) if traits else None
    return names, Declared(label=0, annotations=annotations, subjects_in="columns", samples=samples)


def _add(trait: dict[int, str], sample: int, text: str) -> None:
    if text and trait.setdefault(sample, text) != text:
        trait[sample] += f"; {text}"


def _table(label: str, ids: Record, traits: _Traits) -> pl.DataFrame:
    columns = {name: [own.get(index) for index in range(len(ids))] for name, own in traits.items() if own}
    if columns.get(label) == ids:
        del columns[label]
    names = distinct_names([label, *columns])
    return pl.DataFrame([ids, *columns.values()], dict.fromkeys(names, pl.String), orient="col")
