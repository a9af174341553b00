"""Files to studies or statistics, and results to files. The sub-packages need the extra [cli]."""

from medtest.io._errors import FileError, FileWarning
from medtest.io._names import distinct_names
from medtest.io._options import FileOptions, StudyFileOptions

__all__ = ["FileError", "FileOptions", "FileWarning", "StudyFileOptions", "distinct_names"]
