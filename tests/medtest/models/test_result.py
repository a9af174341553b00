"""`PathFit`: frozen, printable, convertible, and ready for the tests."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lookup
from tests.medtest.checks.support import mentions
from tests.medtest.models.support import assert_same, fit, study


def test_it_is_frozen_and_its_columns_are_copies():
    result = fit(*study())
    with pytest.raises(FrozenInstanceError):
        result.zx = None
    for values in (result.zx, result.df[1], result.names):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
    result.to_dict()["zx"][:] = 0
    assert result.zx.all()
    assert_same(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_columns_make_a_data_frame(frame):
    data, matrix = study()
    matrix[:, 1] = 0
    result = fit(data, matrix)
    table = frame(result.to_dict())
    assert list(table["mediator"]) == ["m0", "m1", "m2", "m3"]
    assert list(table["reason"] == "") == [True, False, True, True]
    np.testing.assert_array_equal(table["df_y"], [113, np.nan, 113, 113])


def test_the_summary_states_the_model_and_shows_the_strongest():
    data, matrix = study(mediators=500)
    matrix[:, 100:200] = 1
    matrix[:, 333] += 2 * data["y"] + 9 * data["x"]
    text = str(fit(data, matrix, robust=True))
    for words in ("400 500", "site 'east'", "HC3", "m100 m101 m102 97"):
        assert any(mentions(line, words) for line in text.splitlines())
    lines = text.splitlines()
    assert len(lines) < 25
    assert next(line for line in lines if line[:1] == "m" and line[1].isdigit()).startswith("m333 ")


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("test", ["mediation_test", "multiple_test"])
def test_the_statistics_go_straight_into_the_tests(test, binary):
    data, matrix = study(n=500, binary=binary, missing=0.1)
    matrix[:, 1] = np.nan
    result = fit(data, matrix)
    decision = getattr(lookup, test)(result.zx, result.zy, df=result.df)
    assert decision.missing.tolist() == [False, True, False, False]
    assert decision.reject[:2].tolist() == [True, False]
