"""The files of a study: a table of subjects, and perhaps a matrix of their mediators."""

from medtest.io.studies._study import check_files, column_names, load_study

__all__ = ["check_files", "column_names", "load_study"]
