"""The subjects' file in each format, with its labels and missing codes."""

import sys
import zipfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata

from tests.medtest.cli.fit_files.support import GENES, MODEL, N, found, joined, read, right
from tests.medtest.io.files import r_files as r
from tests.medtest.io.files.r_files import plain_text
from tests.medtest.io.notes import mentions, warns


def r_frame(table):
    columns = {name: r.reals(table[name]) for name in table.drop(columns="id")}
    return r.frame({"id": r.strings(table.id), **columns}, len(table))


def zip_of(write):
    def zipped(table, path):
        write(table, Path("inner"))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write("inner")

    return zipped


def qualtrics(table, rows):
    table = table.rename(columns={"id": "ResponseId"})
    questions = ["Response ID", *(f"How much,\nof {name}?" for name in table.columns[1:])]
    above = pd.DataFrame([questions, [f'{{"ImportId":"{name}"}}' for name in table]], columns=table.columns)
    return pd.concat([above[:rows], table])


SUBJECTS = {
    "text": lambda t, path: t.to_csv(path, float_format="%.3f"),
    "text with decimal commas": lambda t, path: t.to_csv(path, sep=";", decimal=","),
    "Qualtrics": lambda t, path: qualtrics(t, 2).to_csv(path, index=False),
    "Qualtrics workbook": lambda t, path: qualtrics(t, 1).to_excel(path, index=False),
    "Parquet of 32 bits": lambda t, path: t.astype({"EGFR": "float32"}).to_parquet(path),
    "SPSS": pyreadstat.write_sav,
    "SPSS, compressed": lambda t, path: pyreadstat.write_sav(t, path, compress=True),
    "SPSS, portable": lambda t, path: pyreadstat.write_por(t.rename(columns=str.upper), path),
    "SPSS in a zip": zip_of(pyreadstat.write_sav),
    "Stata": pyreadstat.write_dta,
    "Stata 10": lambda t, path: t.to_stata(path, version=114),
    "SAS transport": pyreadstat.write_xport,
    "rds": lambda t, path: rdata.write_rds(path, plain_text(t)),
    "rds in ASCII": lambda t, path: rdata.write_rds(
        path, plain_text(t), file_format="ascii", compression=None
    ),
    "RData": lambda t, path: rdata.write_rda(
        path, {"other": plain_text(t[["id"]]), "d": plain_text(t), "n": 3}, compression="xz"
    ),
    "h5ad": lambda t, path: anndata.AnnData(
        t[GENES].to_numpy("float32"), t.set_index("id")[["arm", "y"]], pd.DataFrame(index=GENES)
    ).write_h5ad(path),
}


@pytest.mark.parametrize("form", SUBJECTS)
def test_subjects_in_any_format_with_a_code_for_missing_values(medtest, study, form):
    coded = study.copy()
    coded.loc[[2, 5], "EGFR"], coded.loc[7, "y"] = [-999, -99.9], -999
    SUBJECTS[form](coded, Path("study.xlsx"))
    run = medtest(f"fit study.xlsx {MODEL} --mediators TP53 EGFR MYC --na -999.00 --na=−99,9")
    assert (found(run), run.err) == (right(coded.replace([-999, -99.9], np.nan)), "")


@pytest.mark.parametrize("form", ["SPSS", "Stata", "SAS transport", "rds"])
def test_scan_reads_the_same_formats(medtest, study, form):
    SUBJECTS[form](study, Path("pairs"))
    medtest("scan pairs --z TP53 EGFR --method joint -o out.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out.csv")[list(study)], study, check_dtype=False)


@pytest.mark.parametrize("form", ["SPSS", "Stata", "SAS transport", "rds", "h5ad", "SPSS in a zip"])
def test_a_file_cut_short_is_refused(medtest, study, form):
    SUBJECTS[form](study, path := Path("study.h5ad"))
    path.write_bytes(path.read_bytes()[:-250])
    assert " again" in medtest(f"fit {path} {MODEL} --mediators MYC", code=1).err


@pytest.mark.parametrize(
    ("form", "library"), [("SPSS", "pyreadstat"), ("rds", "rdata.parser"), ("h5ad", "h5py")]
)
def test_a_missing_library_is_named_with_its_extra(medtest, study, monkeypatch, form, library):
    SUBJECTS[form](study, Path("study.h5ad"))
    monkeypatch.setitem(sys.modules, library, None)
    assert "[formats]" in medtest(f"fit study.h5ad {MODEL} --mediators MYC", code=1).err


DOSES = {1: "placebo", 2: "low", 10: "high"}


def write_labelled(form, table, path):
    """`arm` has the labels DOSES, and the third subject's MYC is declared missing."""
    table = table.assign(MYC=table.MYC.where(table.index != 2, 97))
    if form == "SPSS":
        declared = {"MYC": [{"lo": 90, "hi": 99}]}
        pyreadstat.write_sav(table, path, variable_value_labels={"arm": DOSES}, missing_ranges=declared)
    elif form == "Stata":
        table["MYC"] = table.MYC.astype(object).where(table.index != 2, "a")
        labels = {"arm": DOSES, "MYC": {"a": "refused"}}
        pyreadstat.write_dta(table, path, variable_value_labels=labels, missing_user_values={"MYC": ["a"]})
    else:
        labels = r.reals(list(DOSES), names=r.strings(list(DOSES.values())))
        arm = r.reals(table.arm, labels=labels, class_=r.strings(["haven_labelled"]))
        if form == "factor":
            arm = r.factor(list(table.arm.map(DOSES)), list(DOSES.values()))
        columns = {"arm": arm, "y": r.reals(table.y), "MYC": r.reals(table.MYC, na_range=r.reals([90, 99]))}
        path.write_bytes(r.rds(r.frame(columns, N)))


@pytest.mark.parametrize("form", ["SPSS", "Stata", "haven", "factor"])
def test_labels_make_groups_in_their_own_order(medtest, study, form):
    study["arm"] = np.resize([10, 1, 2], N)
    write_labelled(form, study, Path("study"))
    study = study.assign(high=study.arm == 10, low=study.arm == 2, MYC=study.MYC.drop(2))
    expected = right(study, ["MYC"], ("high", "low"))
    line = f"fit study {MODEL} --mediators MYC"
    assert read("study --mediators MYC").data["arm"].dtype == pl.Enum(["placebo", "low", "high"])
    assert found(medtest(f"{line} --contrast high placebo")) == expected
    if form != "factor":
        assert read("study --mediators MYC --contrast 10.0 1").model["contrast"] == ("high", "placebo")
        assert found(medtest(f"{line} --numeric arm")) == right(study, ["MYC"])
    assert read("study --mediators MYC --na low").data["arm"].null_count() == N // 3


def test_a_labelled_scale_is_numbers_unless_it_is_an_ordinal_outcome(study):
    scale = dict(enumerate(["never", "rarely", "often", "always"], start=1))
    study = study.assign(y=np.resize([4, 1, 3, 2], N), MYC=np.resize([1, 2, 3, 4, 8], N))
    labels = {"y": scale, "MYC": scale | {8: "Don't know"}}
    pyreadstat.write_sav(study, "study.sav", variable_value_labels=labels)
    with warns("missing-label", ": 6 ", "Don't know", "'MYC': [8]"):
        plain = read("study.sav --mediators MYC")
    np.testing.assert_array_equal([plain.data["y"], plain.data["MYC"]], [study.y, study.MYC])
    ordinal = read("study.sav --mediators MYC --outcome-model ordinal --na 8").data["y"]
    assert (ordinal.dtype, ordinal[0]) == (pl.Enum(list(scale.values())), "always")


def test_sas_takes_its_labels_from_the_catalog_beside_it(study, monkeypatch):
    pyreadstat.write_xport(study, "study.xpt", variable_format={"arm": "ARMS8."})
    Path("formats.sas7bcat").touch()
    # No library writes a catalog.
    catalog = pyreadstat.metadata_container(value_labels={"ARMS.": {0.0: "usual care", 1.0: "new"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, catalog))
    arm = read("study.xpt --mediators MYC").data["arm"]
    assert (arm.dtype, list(arm[:2])) == (pl.Enum(["usual care", "new"]), ["usual care", "new"])


def test_a_workspace_gives_each_side_its_own_object(medtest, study, genes):
    subjects = r_frame(study[["id", "arm", "y"]])
    Path("all.RData").write_bytes(r.workspace(pheno=subjects, betas=r.matrix(genes.T), n=r.reals([1])))
    line = f"fit all.RData {MODEL} --id id --matrix all.RData"
    assert mentions(medtest(line, code=1).err, "'pheno', 'betas'", "--matrix-sheet")
    assert found(medtest(f"{line} --matrix-sheet betas")) == right(study)
    Path("model.rds").write_bytes(r.rds(r.members([r.reals([1])], class_=r.strings(["lm"]))))
    assert mentions(joined(medtest, "model.rds", code=1).err, "model.rds", "'lm'", "saveRDS")


def test_the_columns_of_r_keep_their_meaning(medtest):
    columns = {
        "big": r.reals(np.array([2**53 + 1, -(2**63)]).view(np.float64), class_=r.strings(["integer64"])),
        "day": r.reals([18263, np.nan], class_=r.strings(["Date"])),
        "site": r.factor([None, "Zürich"], ["Zürich"]),
        "zx": r.reals([1.5, 2], dim=r.integers([2, 1])),
        "zy": r.integers([3, None]),
    }
    Path("pairs.rds").write_bytes(r.rds(r.frame(columns, ["a", "b"])))
    lines = medtest("scan pairs.rds --z zx zy --method joint -o -").out.replace("\t", ",").splitlines()
    assert [line.split(",")[:6] for line in lines] == [
        ["row_names", *columns],
        ["a", str(2**53 + 1), "2020-01-02", "", "1.5", "3"],
        ["b", "", "", "Zürich", "2.0", ""],
    ]
