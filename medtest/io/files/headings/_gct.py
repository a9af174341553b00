"""GCT 1.2 and 1.3: a version, the sizes, and a table of genes by samples with annotations on both sides."""

import re
from collections.abc import Sequence

from medtest.io.files._source import Declared
from medtest.io.files.headings._heading import Heading, Record, filled_rows


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    filled = filled_rows(records)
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
    return Heading(row=header, names=records[header], skipped=last - header, declared=declared)
