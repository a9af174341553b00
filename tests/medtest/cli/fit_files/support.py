"""A small study for `medtest fit`, whose right statistics come from statsmodels."""

from types import SimpleNamespace
from unittest import mock

import polars as pl
import pytest
import statsmodels.api as sm

from medtest import read_study
from medtest.cli._main import parse
from medtest.cli._options import given
from medtest.io import StudyFileOptions
from medtest.study import Mediators, ModelOptions, StudyData

MODEL = "--exposure arm --outcome y --method joint --json"
GENES = ["TP53", "EGFR", "MYC"]
N = 30


def right(frame, mediators=GENES, exposure=("arm",)):
    expected = {}
    for name in mediators:
        rows = frame[[*exposure, name, "y"]].dropna().astype(float)
        zx = sm.OLS(rows[name], sm.add_constant(rows[list(exposure)])).fit().tvalues[exposure[0]]
        zy = sm.OLS(rows.y, sm.add_constant(rows[[*exposure, name]])).fit().tvalues[name]
        expected[name] = pytest.approx((zx, zy), rel=1e-5)
    return expected


def found(run):
    return {row["mediator"]: (row["zx"], row["zy"]) for row in run.json["mediators"]}


def joined(medtest, matrix, words="", code=0):
    return medtest(f"fit subjects.csv {MODEL} --id id --matrix {matrix} {words}", code=code)


def read(words):
    """The columns as they come from the files, and the options as those spell them."""
    args = parse(f"fit {words} {MODEL}".split())
    study = read_study(args.file, **given(args, StudyFileOptions))
    with (
        mock.patch.object(StudyData, "read", wraps=StudyData.read) as spy,
        study.load(ModelOptions(**given(args, ModelOptions))) as loaded,
    ):
        data, options = spy.call_args.args
        annotations = pl.DataFrame(loaded.annotations)
        model = dict(vars(options))
        if isinstance(matrix := options.mediators, Mediators):
            model |= {"mediators": matrix.values(0, len(matrix)).T, "names": matrix.names}
        return SimpleNamespace(data=data, model=model, notes=loaded.notes, annotations=annotations)
