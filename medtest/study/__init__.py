"""A study's data in memory: frames, columns and mediators, read without guessing."""

from medtest.options import as_names
from medtest.study._columns import Coding, Column, parse_number, plain_number, read_column
from medtest.study._frames import Frame, check_same_subjects
from medtest.study._mediators import Mediators
from medtest.study._missing_codes import suspect_codes
from medtest.study._subjects import repeated_subjects, tells_subjects_apart

__all__ = [
    "Coding",
    "Column",
    "Frame",
    "Mediators",
    "as_names",
    "check_same_subjects",
    "parse_number",
    "plain_number",
    "read_column",
    "repeated_subjects",
    "suspect_codes",
    "tells_subjects_apart",
]
