"""A study: its specification, declared once, and the columns that it names, read once."""

from medtest.study._columns import Coding, Column, parse_number, plain_number, read_column
from medtest.study._data import StoredStudy, StudyData
from medtest.study._frames import Frame, is_frame
from medtest.study._identifiers import id_columns, imputation_columns, spelled, tells_subjects_apart
from medtest.study._mediators import Mediators, holds_values, without_codes
from medtest.study._missing import Codes, MissingCodes, names_meant
from medtest.study._options import ModelOptions, OutcomeName, Structure, Tails
from medtest.study._transforms import UNTRANSFORMED, transformed

__all__ = [
    "UNTRANSFORMED",
    "Codes",
    "Coding",
    "Column",
    "Frame",
    "Mediators",
    "MissingCodes",
    "ModelOptions",
    "OutcomeName",
    "StoredStudy",
    "Structure",
    "StudyData",
    "Tails",
    "holds_values",
    "id_columns",
    "imputation_columns",
    "is_frame",
    "names_meant",
    "parse_number",
    "plain_number",
    "read_column",
    "spelled",
    "tells_subjects_apart",
    "transformed",
    "without_codes",
]
