"""Tables read as a study: its subjects, and a matrix of mediators joined to them."""

from medtest.io.studies._columns import Column
from medtest.io.studies._join import Join
from medtest.io.studies._matrix import Matrix, read_matrix
from medtest.io.studies._subjects import Roles, Subjects, read_subjects

__all__ = ["Column", "Join", "Matrix", "Roles", "Subjects", "read_matrix", "read_subjects"]
