"""One table as CSV, in the layout of the grids of the R package mediation.test."""

from os import PathLike
from pathlib import Path

import numpy as np

from lookup import PValueTable, Table
from lookup.inputs import check_flag
from medtest.io._atomic import atomic_output


def export(table: Table | PValueTable, path: str | PathLike[str], *, region: bool = False) -> None:
    """Write the 2K × 2K cells with no header: rows follow zx and columns zy, both ascending.

    The cells divide [−table.extent, table.extent] equally. They hold the probabilities of rejecting, as the R
    package's do, or with `region` the non-random test's 0 and 1. Those of a nested family hold p-values, and
    NA where the joint p-value applies. Every number is written exactly.
    """
    if not isinstance(table, Table | PValueTable):
        raise ValueError(f"table must be a table from medtest.load; got {table!r:.60}")
    if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
        raise ValueError(f"a table is exported as plain CSV: give a name that ends in .csv, not {path}")
    if table.paths != 2:
        raise ValueError(
            "a table of three paths is a cube, which has no layout as a grid: read its `edges` and cells in "
            "Python, or with any reader of Zarr"
        )
    if isinstance(table, Table):
        cells = table.region if check_flag("region", region) else table.probabilities
    elif region:
        raise ValueError("region=True applies to a single table; a nested family is exported as p-values")
    else:
        cells = table.pvalues
    with atomic_output(Path(path)) as file:
        for row in cells.astype(np.float64).tolist():
            file.write(
                (",".join(repr(x).removesuffix(".0") for x in row).replace("nan", "NA") + "\n").encode()
            )
