"""What the results of `mediate` and `scan` share: a decision for each row of a table."""

import numpy as np
from numpy.typing import NDArray

from lookup import MultipleResult
from lookup.inputs import Bools, Floats
from medtest.decisions._decisions import Decisions
from medtest.screens import ScreenResult


class WithDecisions:
    decisions: Decisions

    @property
    def test(self) -> MultipleResult | ScreenResult:
        """The decisions: the result of `multiple_test`, or with `screen=` that of `screen`."""
        return self.decisions.result

    @property
    def reject(self) -> Bools:
        """Whether each row's null of no mediation is rejected."""
        return self.test.reject

    @property
    def pvalue(self) -> Floats | None:
        """Each row's p-value before any correction; None for a method that has none."""
        return self.test.pvalue

    @property
    def adjusted(self) -> Floats | None:
        """The smallest error rate of the family at which each row is rejected, if the method has one."""
        return self.test.adjusted

    @property
    def missing(self) -> Bools:
        """Whether each row went untested, for want of a statistic."""
        return self.test.missing

    @property
    def inflation_applied(self) -> tuple[float, ...] | None:
        """The variance that each path was corrected for, at least 1; None if there was no correction."""
        return self.test.inflation_applied

    @property
    def inflation_estimated(self) -> tuple[float, ...] | None:
        """Each path's estimated null variance, NaN if it cannot be told; None if it was not estimated."""
        return self.test.inflation_estimated

    def row_names(self, rows: NDArray[np.intp]) -> list[str]:
        """What the printed table calls some rows.

        Parameters
        ----------
        rows : array of int
            Their positions, from 0.

        Returns
        -------
        list of str
            The mediator's name; for a scan, the first cell that labels the row, or else the row's number.
        """
        return self._row_names(np.asarray(rows, dtype=np.intp))

    def _row_names(self, rows: NDArray[np.intp]) -> list[str]:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.reject)

    def __bool__(self) -> bool:
        raise TypeError("a result is neither true nor false; use its .reject")
