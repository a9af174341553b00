"""Joining a matrix to the subjects."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.medtest.cli.fit_files.support import GENES, MODEL, N, found, joined, read, right
from tests.medtest.io.notes import mentions, warns


@pytest.mark.parametrize(
    ("counter", "ids"),
    [("X", "sample"), ("", "sample"), ("id", "sample"), ("n", "proband"), ("subject", "k")],
)
@pytest.mark.parametrize("width", [0, 300])
def test_the_join_does_not_choose_between_two_columns(medtest, study, numbered, counter, ids, width):
    more = pd.DataFrame(np.random.default_rng(0).normal(size=(N, width))).add_prefix("m")
    table = numbered.join(more).rename(columns={"sample": ids})
    table.set_axis(range(1, N + 1)).to_csv("matrix.csv", index_label=counter)
    assert mentions(
        joined(medtest, "matrix.csv", code=1).err, f"'{counter or '@1'}' and '{ids}'", "--matrix-id"
    )
    run = joined(medtest, "matrix.csv", f"--matrix-id {ids}")
    assert (list(found(run)), run.err) == ([*GENES, *more], "")
    assert found(run)["EGFR"] == right(study)["EGFR"]


def test_a_row_counter_is_not_joined_where_the_ids_are_spelled_otherwise(medtest, numbered):
    numbered.assign(sample="S" + numbered["sample"].astype(str)).set_axis(range(1, N + 1)).to_csv(
        "matrix.csv", index_label="no"
    )
    assert mentions(joined(medtest, "matrix.csv", code=1).err, "column 'no'", "rows", "--matrix-id")


NUMBERED = {
    "IID": lambda m: (
        m.rename(columns={"sample": "IID"}).set_axis(range(1, N + 1)).rename_axis("FID").to_csv()
    ),
    "id": lambda m: m.sort_values("sample").rename(columns={"sample": "id"}).to_csv(),
    "sample": lambda m: m.sort_values("sample").set_axis(range(1, N + 1)).to_csv(index_label="X"),
}


@pytest.mark.parametrize("column", NUMBERED)
def test_the_join_says_which_column_it_used(medtest, study, numbered, column):
    Path("matrix.csv").write_text(NUMBERED[column](numbered))
    run = joined(medtest, "matrix.csv")
    assert (found(run), run.err) == (right(study), "")
    notes = read("subjects.csv --id id --matrix matrix.csv").notes
    assert notes[0].code == "matrix-joined"
    assert mentions(notes[0], f"{N} subjects", "by 'id'", f"column '{column}'", "matrix.csv")


def test_evenly_spaced_ids_in_a_pandas_index(medtest, study, numbered):
    numbered.sort_values("sample")[GENES].set_axis(pd.RangeIndex(1, N + 1, name="id")).to_parquet("m.parquet")
    assert found(joined(medtest, "m.parquet")) == right(study)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [200, 1100])
def test_counts_are_not_taken_for_ids(numbered, width):
    rng = np.random.default_rng(1)
    counts = pd.DataFrame(rng.poisson(rng.uniform(1, 200, width) * rng.gamma(2, 0.5, (N, width))))
    counts = counts.add_prefix("g").set_axis(pd.Index(range(1, N + 1), name="subject"))
    counts.to_csv("matrix.csv")
    counts.to_parquet("matrix.parquet")
    for name in ("matrix.csv", "matrix.parquet"):
        study = read(f"subjects.csv --id id --matrix {name}")
        np.testing.assert_array_equal(study.model["mediators"], counts)


@pytest.mark.parametrize("design", ["--imputation", "--cluster"])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_subject_with_several_rows_gets_its_mediators_in_each(study, genes, design, transposed):
    copies = pd.concat([study.assign(copy=1), study.assign(copy=2)]).sample(frac=1, random_state=0)
    copies.to_csv("subjects.csv", index=False)
    (genes.drop("P04").T if transposed else genes.drop("P04")).to_csv("matrix.csv")
    with warns("subjects-not-in-matrix", f"1 of {N} ", "'P04'"):
        got = read(f"subjects.csv --id id --matrix matrix.csv {design} copy")
    kept = copies[copies.id != "P04"]
    np.testing.assert_array_equal(got.model["mediators"], kept[GENES])
    np.testing.assert_array_equal(got.data["y"], kept.y)
    assert got.model[design[2:]] == "copy"


def test_a_subject_twice_in_one_imputation_is_refused(medtest, study):
    pd.concat([study, study[:1]]).assign(copy=1).to_csv("study.csv", index=False)
    line = f"fit study.csv {MODEL} --mediators MYC --id id"
    assert "each imputation" in medtest(f"{line} --imputation copy", code=1).err
    assert mentions(medtest(line, code=1).err, "--cluster", "--imputation")


def test_patterns_pass_over_the_columns_of_the_design(study):
    study.assign(w=1, age=2, age2=3).to_csv("study.csv", index=False)
    model = read("study.csv --id id --weights W --outcome-covariates age* --mediators *").model
    assert (model["weights"], model["outcome_covariates"], model["mediators"]) == (
        "w",
        ("age", "age2"),
        GENES,
    )
