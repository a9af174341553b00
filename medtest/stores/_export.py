"""One table as CSV, in the layout of the grids of the R package mediation.test."""

from os import PathLike
from pathlib import Path

import numpy as np

from lookup import PValueTable, Table
from lookup.inputs import check_flag
from lookup.messages import Option
from medtest.io import atomic_output


def export(table: Table | PValueTable, path: str | PathLike[str], *, region: bool = False) -> None:
    """Write a table of two paths as CSV, in the layout of the R package mediation.test.

    There are 2K × 2K cells and no header. Rows follow zx and columns zy, both ascending, and the cells divide
    [−table.extent, table.extent] equally. Every number is written exactly.

    Parameters
    ----------
    table
        From `medtest.load` or the solver. A `Table` is written as probabilities of rejecting. A `PValueTable`
        is written as p-values, with NA where the joint p-value applies.
    path
        The file to write. It appears whole or not at all.
    region
        Write the non-random test of a `Table`, as 0 and 1, in place of the probabilities.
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
        raise ValueError(
            f"{Option('region', True)} applies to a single table; a nested family is exported as p-values"
        )
    else:
        cells = table.pvalues
    with atomic_output(Path(path)) as file:
        for row in cells.astype(np.float64).tolist():
            file.write(
                (",".join(repr(x).removesuffix(".0") for x in row).replace("nan", "NA") + "\n").encode()
            )
