"""P-values that hold in the far tail, where the shapes of two variables make Student's law wrong."""

from medtest.models.tails._path import PathTail, Tail
from medtest.models.tails._saddlepoint import normal_score
from medtest.models.tails._sides import mediator_shapes, outcome_tail, regressor_tail, tails_together
from medtest.models.tails._student import two_sided

__all__ = [
    "PathTail",
    "Tail",
    "mediator_shapes",
    "normal_score",
    "outcome_tail",
    "regressor_tail",
    "tails_together",
    "two_sided",
]
