import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

MODEL = "--exposure arm --outcome y --method joint"
MEDIATORS = ["m1", "m2", "m3"]


@pytest.fixture
def study(medtest):
    rng = np.random.default_rng(5)
    arm = np.arange(40) % 2
    frame = pd.DataFrame(
        {"id": [f"{index:03d}" for index in range(40)], "arm": np.where(arm, "drug", "none")}
    )
    frame["site"] = rng.choice([1, 2, 10], 40)
    frame["city"] = rng.choice(["Genève", "Zürich"], 40)
    frame[MEDIATORS] = rng.normal(size=(40, 3)) + arm[:, None]
    frame["y"] = frame.m1 + rng.normal(size=40)
    frame.loc[3, "m2"] = np.nan
    frame.to_csv("study.csv", index=False)
    return frame


def statistics(run):
    return {row["mediator"]: (row["n"], row["zx"], row["zy"]) for row in run.json["mediators"]}


def by_statsmodels(frame, covariates="1", mediators=MEDIATORS):
    frame = frame.assign(x=(frame.arm == "none") * 1.0)
    expected = {}
    for name in mediators:
        first = smf.ols(f"{name} ~ x + {covariates}", frame).fit()
        second = smf.ols(f"y ~ {name} + x + {covariates}", frame).fit()
        expected[name] = pytest.approx((first.nobs, first.tvalues["x"], second.tvalues[name]))
    return expected


def test_the_published_example(medtest, shared_data):
    model = "--exposure condition --mediators linkedfate --outcome hypodescent"
    run = medtest(
        f"fit {shared_data / 'ho_et_al.csv'} {model} --reference 'condition=Low discrimination' --json"
    )
    (row,) = run.json["mediators"]
    values = [round(row[name], 3) for name in ("a", "se_a", "b", "se_b", "indirect")]
    assert (values, row["reject"], run.err) == ([0.772, 0.085, 0.187, 0.033, 0.144], True, "")


@pytest.mark.parametrize("name", ["study.csv", "german.csv", "study.xlsx", "study.parquet"])
def test_every_format_agrees_with_statsmodels(medtest, study, name):
    study.to_csv("german.csv", sep=";", decimal=",", encoding="utf-8-sig", na_rep="#N/A")
    study.to_excel("study.xlsx", startrow=2)
    study.to_parquet("study.parquet")
    run = medtest(f"fit {name} {MODEL} --mediators 'M*' --covariates site,city --categorical site --json")
    assert statistics(run) == by_statsmodels(study, "C(site) + city")
    assert run.json["reference"] == {"arm": "drug", "site": "1", "city": "Genève"}


def test_the_output_has_a_row_for_each_mediator_fitted_or_not(medtest, study):
    study.assign(flat=1, y=np.where(study.y > 0.5, "yes", "no")).to_csv("study.csv")
    run = medtest(f"fit study.csv {MODEL} --mediators flat m1 city --contrast drug none -o out.xlsx")
    out = pd.read_excel("out.xlsx", engine="openpyxl")
    assert list(out.mediator) == ["flat", "m1", "city"]
    assert out.note[0].startswith("not fitted: ")
    assert (out.a[1] > 0, out.df_y[1], out.adjusted.isna().sum()) == (True, np.inf, 1)
    assert "logistic" in run.out


def test_very_many_mediators_in_the_subjects_file(medtest, study):
    more = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 300))).add_prefix("m_")
    (wide := study.join(more)).to_csv("study.csv", index=False)
    found = statistics(medtest(f"fit study.csv {MODEL} --mediators 'm*' --json"))
    assert list(found) == [*MEDIATORS, *more]
    assert {name: found[name] for name in ("m2", "m_299")} == by_statsmodels(wide, mediators=["m2", "m_299"])


LAYOUTS = {
    "rows": lambda m: m.to_csv(),
    "rows, other heading": lambda m: m.rename_axis("sample").to_csv(),
    "rows, numbered": lambda m: m.reset_index().to_csv(),
    "rows, with remarks": lambda m: m.assign(remark="checked").to_csv(),
    "columns": lambda m: m.T.to_csv(sep="\t"),
    "columns, as R writes": lambda m: m.T.to_csv(sep=" ", na_rep="NA", index_label=False),
    "columns, numbered": lambda m: m.T.rename_axis("probe").reset_index().to_csv(),
    "columns, names last": lambda m: m.T.assign(probe=m.columns).to_csv(index=False),
    "columns, annotated": lambda m: "Beta values\n" + m.T.assign(gene="TP53").to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_matrix_in_either_orientation_is_joined_by_id(medtest, study, layout):
    matrix = study.set_index("id")[MEDIATORS].sample(frac=1, random_state=1).drop("007")
    matrix.loc["stranger"] = 1.0
    Path("matrix.txt").write_text(LAYOUTS[layout](matrix))
    run = medtest(f"fit study.csv {MODEL} --covariates city --matrix matrix.txt --id id --json")
    assert statistics(run) == by_statsmodels(study.drop(7), "city")
    absent = run.notes["subjects-not-in-matrix"]
    assert absent["warning"] and re.search(r"1 of 40 .*matrix\.txt.*'007'", absent["text"])
    assert "'stranger'" in run.err
    chosen = medtest(f"fit study.csv {MODEL} --matrix matrix.txt --id id --mediators m3 'm[1]' --json")
    assert list(statistics(chosen)) == ["m3", "m1"]


@pytest.mark.parametrize(
    ("matrix", "named"),
    [
        ("id,m\n001,1\n002,2\n001,3\n", "row 4, column 'id'.*'001'.*row 2"),
        ("m,001,002,001\na,1,2,3\n", "'001'.*column 4.*column 2"),
        ("id,m\n001,1\n2,2\n", "'2'.*column 'id'.*'002'"),
        ("id,m\na,1\nb,2\n", "'000'.*'a', 'b'.*--id"),
        ("id,m\n001,1\n,2\n", "row 3, column 'id'.*blank"),
        ("m,001,002\n,ng,ng\na,1,2\n", "row 2, column 'm'.*blank"),
        ("m,001,002\na,1,2\nb,1,<LOD\n", "row 3, column '002': '<LOD'.*bound"),
        ("m,001,002\n003,1,2\n", "--subjects-in"),
        ("001,002\n1,2\n", "matrix.csv.*mediator names"),
        (",sample,m\n1,11,1\n2,12,2\n", "'@1'.*'sample'.*--matrix-id"),
    ],
)
def test_a_doubtful_matrix_is_refused(medtest, study, matrix, named):
    Path("matrix.csv").write_text(matrix)
    err = medtest(f"fit study.csv {MODEL} --matrix matrix.csv --id id", code=1).err
    assert re.search(named, err)


@pytest.mark.parametrize(
    ("column", "cell", "named"),
    [
        ("m1", "<0.1", "'<0.1'.*bound"),
        ("y", "inf", "'inf'.*infinite"),
        ("site", "two", "'two'.*--na"),
        ("id", "001", "'001'.*row 3"),
        *(("arm", typed, f"{typed!r}.*'drug'") for typed in ("Drug", "drug.", "ｄｒｕｇ")),
    ],
)
def test_a_wrong_cell_is_named(medtest, study, column, cell, named):
    study = study.astype(object)
    study.loc[9, column] = cell
    study.to_csv("study.csv", index=False)
    err = medtest(f"fit study.csv {MODEL} --mediators m1 --covariates site --id id", code=1).err
    assert re.search(f"study.csv, row 11, column '{column}': .*{named}", err)


def test_accents_in_either_form_are_one_level_and_a_stray_level_is_pointed_out(medtest, study):
    line = f"fit study.csv {MODEL} --mediators m1 m2 m3 --covariates city --json"
    study.assign(city=[unicodedata.normalize("NFD", study.city[0]), *study.city[1:]]).to_csv("study.csv")
    assert statistics(medtest(line)) == by_statsmodels(study, "city")
    study.assign(city=["Zurik", *study.city[1:]]).to_csv("study.csv")
    doubtful = medtest(line).notes["doubtful-groups"]
    assert doubtful["warning"] and "'Zurik'" in doubtful["text"] and "Genève" not in doubtful["text"]


def test_measurements_with_units_are_not_taken_for_groups(medtest, study):
    study.assign(weight=[f"{60 + index // 2} kg" for index in range(40)]).to_csv("study.csv")
    err = medtest(f"fit study.csv {MODEL} --mediators m1 --covariates weight", code=1).err
    assert "column 'weight': '60 kg'" in err and "--categorical weight" in err


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("", "--mediators.*--matrix"),
        ("--matrix study.csv", "--matrix .*--id"),
        ("--mediators m1 --subjects-in rows", "--subjects-in .*--matrix"),
        ("--mediators m1 --reference drug", "--reference .*COLUMN=LEVEL.*'drug'"),
        ("--mediators m1 --categorical site", "--categorical.*'site'"),
        ("--mediators m1 --exposure site", "--exposure.*twice"),
    ],
)
def test_wrong_usage(medtest, study, words, named):
    assert re.search(named, medtest(f"fit study.csv {MODEL} {words}", code=2).err)
