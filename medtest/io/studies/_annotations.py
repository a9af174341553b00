"""Recognising the parts of a matrix that are not mediators: row numbers, IDs and annotations."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from medtest.io.files._blocks import FileBlock, Indices
from medtest.io.files._cells import as_floats, as_text, is_gap, is_word
from medtest.io.files._source import Source, name_key
from medtest.study import tells_subjects_apart

# The labels of a wide table are looked for among this many columns at each end.
_EDGE = 12
# What R, pandas and their readers call a column that had no name.
_UNNAMED = re.compile(r"|X(\.?1)?|V1|\.\.\.1|Unnamed: \d+|__index_level_0__|index|row_names|obs_names")
_OF_SUBJECTS = (
    "sex gender age batch plate well slide array lane run runorder injectionorder group class condition "
    "phenotype sentrixid sentrixposition"
)
# The totals that HTSeq and STAR list among the genes.
_UNCOUNTED = (
    "__no_feature __ambiguous __too_low_aQual __not_aligned __alignment_not_unique "
    "N_unmapped N_multimapping N_noFeature N_ambiguous"
)
_NO_MEDIATORS = frozenset(
    [*_OF_SUBJECTS.split(), *(name.replace("_", "") for name in _UNCOUNTED.lower().split())]
)
_CHROMOSOME = ("chr", "chrom", "chromosome", "seqnames")
_POSITION = ("start", "chromstart", "end", "chromend", "stop", "pos", "position", "bp", "mapinfo", "tss")
_OF_MEDIATORS = (*_CHROMOSOME, *_POSITION, "strand", "length", "width", "score", "cm", "(c)m")


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(name))


def is_id_name(name: str) -> bool:
    return tells_subjects_apart(name) or bool(re.search(r"[ ._-](?i:id|name)$|[a-z]I[dD]$", name))


def is_position(name: str) -> bool:
    return name_key(name) in _OF_MEDIATORS


def annotation_names(names: Sequence[str], taken: Sequence[str]) -> list[int]:
    """The positions of names that are not mediators': batch, sex and the like, and those in `taken`."""
    text = pl.Series(names, dtype=pl.String)
    keys = text.str.to_lowercase().str.replace_all("[ ._]", "")
    return (keys.is_in(list(_NO_MEDIATORS)) | text.is_in(taken)).arg_true().to_list()


def is_whole(cells: pl.Series) -> bool:
    return bool(cells.str.contains(r"^\d+$").all())


def counts_rows(cells: pl.Series) -> bool:
    """Whether cells of text run 1, 2, 3 or 0, 1, 2."""
    return any(cells.equals(pl.Series(np.arange(len(cells)) + start).cast(pl.String)) for start in (0, 1))


def _is_text(cells: pl.Series, missing: tuple[str, ...]) -> bool:
    """Whether cells hold words, and no number."""
    words = is_word(cells, missing)
    return bool(words.any() and (words | is_gap(cells, missing)).all())


def text_columns(source: Source, first: FileBlock, columns: Indices) -> list[int]:
    """Those of `columns` that hold words and no number in the first block."""
    if source.stored is not None:
        columns = columns[source.stored.places[columns] < 0]
    if not len(columns):
        return []
    runs = list(first.runs(columns))
    if len(runs) == len(columns):
        unsure = [index for index, run in enumerate(runs) if not run.dtype.is_numeric()]
        tops = pl.Series([as_text(runs[index][:1])[0] for index in unsure], dtype=pl.String)
    else:
        unsure, tops = list(range(len(columns))), runs[0].gather_every(len(first.rows))
    unsure = [unsure[index] for index in as_floats(tops).is_null().arg_true()]
    if not unsure:
        return []
    cells, missing = pl.concat(map(as_text, first.runs(columns[unsure]))), source.options.missing
    word = is_word(cells, missing).to_numpy().reshape(len(unsure), -1)
    gap = is_gap(cells, missing).to_numpy().reshape(len(unsure), -1)
    return list(columns[unsure][(word | gap).all(axis=1) & word.any(axis=1)].tolist())


def text_rows(source: Source, block: FileBlock, columns: Indices) -> Indices:
    """The rows of a block that hold words and no number, unless they repeat the header."""
    cells, missing = pl.concat(map(as_text, block.runs(columns))), source.options.missing
    numeric = as_floats(cells).is_not_null().to_numpy().reshape(len(columns), -1).any(axis=0)
    header = [source.names[index] for index in columns]
    rows = ((row, cells.gather_every(len(block.rows), int(row))) for row in np.flatnonzero(~numeric))
    return np.array(
        [row for row, texts in rows if _is_text(texts, missing) and texts.to_list() != header], np.int64
    )


def at_the_ends(columns: Sequence[int]) -> list[int]:
    return [*columns[:_EDGE], *columns[_EDGE:][-_EDGE:]]


def naming_columns(source: Source, first: FileBlock, free: Sequence[int]) -> list[int]:
    """Choose among the `free` columns the one that names the mediators, or those of their position."""
    cells = {index: as_text(first.column(index)) for index in at_the_ends(free)}
    candidates = [index for index in cells if not is_position(source.names[index])]
    varied = [index for index in candidates if 2 * cells[index].n_unique() > len(first.rows)]
    texts = [index for index in varied if _is_text(cells[index], ())]
    # Numbers can name mediators too, as Entrez IDs and masses do, but only from the first column.
    if 0 in varied and not (texts and (_numbers_rows(source, cells[0]) or _is_fraction(cells[0]))):
        return [0]
    if texts:
        return texts[:1]
    keys = {index: name_key(source.names[index]) for index in cells}
    position = [index for index in cells if keys[index] in _POSITION]
    if position and (chromosome := [index for index in cells if keys[index] in _CHROMOSOME]):
        return [chromosome[0], *position[:2]]
    return [(varied or candidates or list(cells))[0]]


def _numbers_rows(source: Source, cells: pl.Series) -> bool:
    """Whether the first column counts the rows, or did so before some were removed."""
    rising = is_whole(cells) and as_floats(cells).is_sorted()
    return counts_rows(cells) or (rising and is_unnamed(source.names[0]))


def _is_fraction(cells: pl.Series) -> bool:
    return bool(cells.str.contains(r"^-?\d*[.,]\d+(e|$)").any())


def about_columns(source: Source, columns: Indices) -> pl.DataFrame:
    """The file's annotations of these columns, with a row for each."""
    if (about := source.declared.about_columns) is None or about.is_empty():
        return pl.DataFrame()
    places = pl.Series(columns - (len(source.names) - about.height))
    return about.select(pl.all().gather(places.set(places < 0, None)))


def as_annotation(name: str, cells: pl.Series) -> pl.Series:
    """Prepare an annotation for the output: positions become numbers, and other text stays as typed."""
    cells = cells.rename(name.lstrip("#").strip())
    if cells.dtype != pl.String or name_key(name) in _CHROMOSOME or not is_position(name):
        return cells
    return cells.cast(pl.Int64) if cells.str.contains(r"^(0|[1-9]\d{0,14})$").all() else cells
