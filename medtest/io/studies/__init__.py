"""The files of a study: a table of subjects, and perhaps a matrix of their mediators."""

from medtest.io.studies._study import Study

__all__ = ["Study"]
