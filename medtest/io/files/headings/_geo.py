"""GEO's series matrix: lines about the samples, then a table of probes by samples between two markers."""

from collections.abc import Sequence

from lookup.messages import Note
from medtest.io.files._source import Declared
from medtest.io.files.headings._heading import Heading, Record, filled_rows

_BEGIN, _END, _TITLES = "!series_matrix_table_begin", "!series_matrix_table_end", "!Sample_title"


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    keys = [record[0] if record else "" for record in records]
    if _BEGIN not in keys or not (below := filled_rows(records, keys.index(_BEGIN) + 1)):
        return None
    names = records[below[0]]
    titles = records[keys.index(_TITLES)] if _TITLES in keys else []
    notes: tuple[Note, ...] = ()
    if len(titles) == len(names) and set(wanted).isdisjoint(names[1:]) and set(wanted) & set(titles[1:]):
        names = [names[0], *titles[1:]]
        found = f"the samples are named by the line {_TITLES}, since no accession is a subject ID"
        notes = (Note("sample-titles", found),)
    declared = Declared(label=0, subjects_in="columns", notes=notes)
    return Heading(row=below[0], names=names, last_line=_END, declared=declared)
