"""What the results that are tables share."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lookup.messages import data_frame, needs_extra
from medtest.document import Printed

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


class Tabular(Printed):
    def to_dict(self) -> dict[str, NDArray[Any]]:
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """Those of `to_dict`. One that was read from a file may still be a polars Series."""
        return self.to_dict()

    def to_pandas(self) -> "pd.DataFrame":
        """The columns of `to_dict`.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self.to_dict())

    def to_polars(self) -> "pl.DataFrame":
        """The columns of `to_dict`, with null for NaN and the mediators' names as text.

        Returns
        -------
        polars.DataFrame
        """
        return as_frame(self._columns())


def as_frame(columns: dict[str, Any], rows: slice = slice(None)) -> "pl.DataFrame":
    with needs_extra("cli", "to_polars"):
        import polars as pl

    return pl.DataFrame(
        pl.Series(name, [None if cell is None else str(cell) for cell in column[rows].tolist()], pl.String)
        if isinstance(column, np.ndarray) and column.dtype == object
        else pl.Series(name, column[rows], nan_to_null=True)
        for name, column in columns.items()
    )
