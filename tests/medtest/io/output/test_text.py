import io

import numpy as np
import polars as pl
import pytest

from medtest.io import output
from medtest.io.output import Lines, TextWriter


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
@pytest.mark.parametrize("bits", [2, 16])
def test_rows_that_are_formatted_once_equal_those_that_are_formatted_each(
    monkeypatch, separator, decimal, bits
):
    monkeypatch.setattr(output, "_HASH_BITS", bits)
    rng, rows = np.random.default_rng(0), 6000
    p = rng.choice([0.0, -0.0, 1e-300, 0.25, np.nan, *rng.random(20)], rows)
    beside = pl.DataFrame(
        {
            "p": p,
            "adjusted": p * rng.choice([1, 2], rows, p=[0.9, 0.1]),
            "reject": rng.random(rows) < 0.1,
            "note": pl.Series([None, 'a, "b"; c\nd', "plain"]).gather(rng.choice(3, rows, p=[0.8, 0.1, 0.1])),
        },
        nan_to_null=True,
    )
    ids = pl.Series("id", np.arange(rows)).cast(pl.String)
    written = []
    for part in (Lines(ids, beside), ids.to_frame().hstack(beside)):
        stream = io.BytesIO()
        TextWriter(separator, decimal, for_spreadsheet=True).write(
            stream.write, ["id", *beside.columns], [part]
        )
        written.append(stream.getvalue())
    assert written[0] == written[1]
    assert len(output._representatives(beside)[0]) < rows
