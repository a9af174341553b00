"""Files to studies or statistics, and results to files. The public submodules need the extra [cli]."""

from medtest.io._atomic import atomic_output, check_output
from medtest.io._errors import FileError, FileWarning
from medtest.io._names import distinct_names
from medtest.io._options import COLUMNS, WAYS, FileOptions, StudyFileOptions, SummaryOptions, for_paths
from medtest.io._published import statistics_from_p

__all__ = [
    "COLUMNS",
    "WAYS",
    "FileError",
    "FileOptions",
    "FileWarning",
    "StudyFileOptions",
    "SummaryOptions",
    "atomic_output",
    "check_output",
    "distinct_names",
    "for_paths",
    "statistics_from_p",
]
