"""A study: its specification, declared once, and the columns that it names, read once."""

from medtest.study._columns import Coding, Column, parse_number, plain_number, read_column
from medtest.study._data import StoredStudy, StudyData
from medtest.study._frames import Frame, is_frame
from medtest.study._identifiers import id_columns, imputation_columns, spelled, tells_subjects_apart
from medtest.study._mediators import Mediators
from medtest.study._options import ModelOptions, OutcomeName, Structure, Tails
from medtest.study._transforms import UNTRANSFORMED, transformed

__all__ = [
    "UNTRANSFORMED",
    "Coding",
    "Column",
    "Frame",
    "Mediators",
    "ModelOptions",
    "OutcomeName",
    "StoredStudy",
    "Structure",
    "StudyData",
    "Tails",
    "id_columns",
    "imputation_columns",
    "is_frame",
    "parse_number",
    "plain_number",
    "read_column",
    "spelled",
    "tells_subjects_apart",
    "transformed",
]
