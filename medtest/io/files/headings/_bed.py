"""BED files of molecular phenotypes, as QTL tools take them: a position, a name, and a column a sample."""

from collections.abc import Sequence
from dataclasses import replace

from medtest.io.files._source import Declared, name_key
from medtest.io.files.headings._heading import Heading, Record

_POSITION = ({"chr", "chrom", "chromosome"}, {"start", "chromstart"}, {"end", "chromend", "stop"})


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    keys = [name_key(name) for name in plain.names[:4]]
    if len(keys) < 4 or not all(key in names for key, names in zip(keys, _POSITION, strict=False)):
        return None
    is_named = plain.names[3] not in wanted and keys[3] not in ("strand", "score", "width", "length")
    declared = Declared(label=3 if is_named else None, annotations=range(3), subjects_in="columns")
    return replace(plain, declared=declared)
