"""PLINK's tables, such as `.raw`: the subject is IID, and the rest of the pedigree measures nothing."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from medtest.io.files._source import Declared, name_key
from medtest.io.files.headings._heading import Heading, Record

_PEDIGREE = {"fid", "iid", "sid", "pat", "mat", "sex", "phenotype"}


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    # R puts its row names before the first column.
    leading = list(itertools.takewhile({"", *_PEDIGREE}.__contains__, map(name_key, plain.names)))
    if "iid" not in leading:
        return None
    declared = Declared(label=leading.index("iid"), annotations=range(len(leading)), subjects_in="rows")
    return replace(plain, declared=declared)
