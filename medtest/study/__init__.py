"""A study: its specification, declared once, and the columns that it names, read once."""

from medtest.study._columns import (
    Codes,
    Coding,
    Column,
    MissingCodes,
    names_meant,
    parse_number,
    plain_number,
    read_column,
)
from medtest.study._combinations import manual_table
from medtest.study._data import StoredStudy, StudyData
from medtest.study._frames import (
    Frame,
    id_columns,
    imputation_columns,
    is_frame,
    spelled,
    tells_subjects_apart,
)
from medtest.study._matrix import PIECE_CELLS, LazyMatrix, Spool
from medtest.study._mediators import StoredMediators, by_mediators, holds_values, without_codes
from medtest.study._options import ModelOptions, OutcomeName, Structure, Tails
from medtest.study._passes import BLOCK_CELLS, block_spans, each_block, on_cluster, read_at, using_workers
from medtest.study._source import Changed, Chunk, ComputedMediators, Mediators
from medtest.study._transforms import UNTRANSFORMED, transformed

__all__ = [
    "BLOCK_CELLS",
    "PIECE_CELLS",
    "UNTRANSFORMED",
    "Changed",
    "Chunk",
    "Codes",
    "Coding",
    "Column",
    "ComputedMediators",
    "Frame",
    "LazyMatrix",
    "Mediators",
    "MissingCodes",
    "ModelOptions",
    "OutcomeName",
    "Spool",
    "StoredMediators",
    "StoredStudy",
    "Structure",
    "StudyData",
    "Tails",
    "block_spans",
    "by_mediators",
    "each_block",
    "holds_values",
    "id_columns",
    "imputation_columns",
    "is_frame",
    "manual_table",
    "names_meant",
    "on_cluster",
    "parse_number",
    "plain_number",
    "read_at",
    "read_column",
    "spelled",
    "tells_subjects_apart",
    "transformed",
    "using_workers",
    "without_codes",
]
