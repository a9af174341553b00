"""A study: its specification, declared once, and the columns that it names, read once."""

from medtest.study._columns import Coding, Column, parse_number, plain_number, read_column
from medtest.study._data import StoredStudy, StudyData
from medtest.study._fields import OutcomeName, Structure, Tails
from medtest.study._frames import Frame, is_frame
from medtest.study._grid import PIECE_CELLS, LazyMatrix
from medtest.study._identifiers import id_columns, imputation_columns, spelled, tells_subjects_apart
from medtest.study._mediators import holds_values, without_codes
from medtest.study._missing import Codes, MissingCodes, names_meant
from medtest.study._options import ModelOptions
from medtest.study._passes import block_spans, each_block, on_cluster, using_workers
from medtest.study._source import Changed, Chunk, Mediators
from medtest.study._spool import Spool
from medtest.study._stored import StoredMediators, by_mediators
from medtest.study._transforms import UNTRANSFORMED, transformed

__all__ = [
    "PIECE_CELLS",
    "UNTRANSFORMED",
    "Changed",
    "Chunk",
    "Codes",
    "Coding",
    "Column",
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
    "names_meant",
    "on_cluster",
    "parse_number",
    "plain_number",
    "read_column",
    "spelled",
    "tells_subjects_apart",
    "transformed",
    "using_workers",
    "without_codes",
]
