"""A matrix of mediators in each format and convention."""

import gzip
import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from scipy import sparse

from medtest.io.files._source import zstd
from tests.medtest.cli.fit_files.support import GENES, N, found, joined, read, right
from tests.medtest.io.files import r_files as r
from tests.medtest.io.notes import mentions, text_of


def tabs(table, **options):
    return table.to_csv(sep="\t", **options)


def geo(genes, accessions=None):
    def line(key, cells):
        return "\t".join([key, *(f'"{cell}"' for cell in cells)]) + "\n"

    top = '!Series_title\t"A study, of sorts"\n\n' + line("!Sample_title", genes.index)
    top += line("!Sample_geo_accession", accessions or genes.index)
    top += line("!Sample_description", ["Blood was drawn; " * 200] * N) * 6
    table = genes.set_axis(accessions or genes.index).T.rename_axis("ID_REF")
    return f"{top}!series_matrix_table_begin\n{tabs(table, quoting=2)}!series_matrix_table_end\n"


def gct(genes):
    table = genes.T.rename_axis("id")
    table.insert(0, "tss_distance", [1500, 20, 300])
    above = pd.DataFrame(
        [["na", *np.arange(N) % 3], ["na", *["liver"] * N]], ["dish", "organ"], table.columns
    )
    return f"#1.3\n3\t{N}\t1\t2\n" + tabs(pd.concat([above, table]).rename_axis("id"))


def bed(genes, **names):
    place = {"#chr": ["1", "1", "X"], "start": [99, 499, 7], "end": [100, 500, 8]}
    return tabs(pd.concat([pd.DataFrame(place | names), genes.T.reset_index(drop=True)], axis=1), index=False)


def plink(genes):
    pedigree = {"FID": np.roll(genes.index, 1), "IID": genes.index, "PAT": 0, "MAT": 0}
    pedigree |= {"SEX": 1 + np.arange(N) % 2, "PHENOTYPE": np.linspace(-1, 1, N)}
    return pd.DataFrame(pedigree, genes.index).join(genes).to_csv(sep=" ", index=False)


def h5ad(genes, path, store=np.asarray):
    obs = pd.DataFrame({"cells": np.linspace(3, 9, N), "tissue": "blood"}, genes.index)
    var = pd.DataFrame({"chrom": ["17", "7", "8"]}, GENES)
    layers = {"halved": genes.to_numpy() / 2}
    anndata.AnnData(store(genes.to_numpy()), obs, var, layers=layers).write_h5ad(path)


TEXTS = {
    "GEO": geo,
    "GEO, by titles": lambda m: geo(m, [f"GSM{index}" for index in range(N)]),
    "GCT 1.2": lambda m: f"#1.2\n3\t{N}\n" + tabs(m.T.assign(D="a b").set_index("D", append=True)),
    "GCT 1.3": gct,
    "GCT saved by a spreadsheet": lambda m: gct(m).replace("\t", ";").replace(".", ","),
    "BED": lambda m: bed(m, gene_id=GENES),
    "BED for QTLtools": lambda m: bed(m, pid=GENES, gid=["a", "a", "b"], strand=["+", "-", "+"]),
    "positions first": lambda m: bed(m, gene=GENES).replace("#chr\tstart\tend", "chrom\tpos\tlength"),
    "PLINK": plink,
    "PLINK 2": lambda m: "#" + plink(m).replace(" ", "\t"),
    "IDs last": lambda m: m.assign(barcode=m.index).to_csv(index=False),
    "row numbers from R": lambda m: m.reset_index(names="who").rename_axis("X").to_csv(),
}
WRITERS = {
    "Parquet with an index": lambda m, path: m.to_parquet(path),
    "Parquet with an index, transposed": lambda m, path: m.T.to_parquet(path),
    "Parquet with a named index": lambda m, path: m.rename_axis("sample").to_parquet(path),
    "h5ad": h5ad,
    "h5ad, by rows": lambda m, path: h5ad(m, path, sparse.csr_matrix),
    "h5ad, by columns": lambda m, path: h5ad(m, path, sparse.csc_matrix),
    "R matrix": lambda m, path: path.write_bytes(r.rds(r.matrix(m))),
    "R matrix, transposed": lambda m, path: path.write_bytes(r.rds(r.matrix(m.T))),
    "R sparse matrix": lambda m, path: path.write_bytes(r.rds(r.sparse_matrix(m.T, sparse.csc_array(m.T)))),
    "R data frame": lambda m, path: rdata.write_rds(path, r.plain_text(m.T)),
    "SPSS": lambda m, path: pyreadstat.write_sav(m.reset_index(names="who"), path),
    "GEO, compressed": lambda m, path: path.write_bytes(gzip.compress(geo(m).encode())),
    "zstd": lambda m, path: path.write_bytes(zstd.compress(m.to_csv().encode())),
}


@pytest.mark.parametrize("form", [*TEXTS, *WRITERS])
def test_a_matrix_in_any_format_gives_the_clean_answer_and_no_warning(medtest, study, genes, form):
    path = Path("matrix.h5ad")
    WRITERS[form](genes, path) if form in WRITERS else path.write_text(TEXTS[form](genes))
    run = joined(medtest, path)
    assert (found(run), run.err) == (right(study), "")


@pytest.mark.parametrize("form", [geo, gct, plink])
def test_a_convention_holds_in_a_workbook_too(medtest, study, genes, form):
    rows = [re.split("\t" if form is not plink else " ", line) for line in form(genes).split("\n")]
    rows = [row + [None] * (max(map(len, rows)) - len(row)) for row in rows]
    pd.DataFrame(rows).replace('"', "", regex=True).to_excel("matrix.xlsx", header=False, index=False)
    assert found(joined(medtest, "matrix.xlsx")) == right(study)


@pytest.mark.parametrize(("form", "lines", "message"), [(geo, 2, "cut short"), (gct, 1, "declares 3")])
def test_a_matrix_that_lost_its_last_rows_is_refused(medtest, genes, form, lines, message):
    Path("matrix.txt").write_text("".join(form(genes).splitlines(True)[:-lines]))
    assert message in joined(medtest, "matrix.txt", code=1).err


def test_annotations_follow_the_mediators_that_are_chosen(genes):
    Path("matrix.bed").write_text(bed(genes, gene_id=GENES))
    study = read("subjects.csv --id id --matrix matrix.bed --mediators MYC TP53")
    assert study.annotations.rows(named=True) == [
        {"chr": "X", "start": 7, "end": 8},
        {"chr": "1", "start": 99, "end": 100},
    ]
    assert study.notes[0].code == "matrix-joined"
    assert mentions(study.notes[0], "header", "matrix.bed", "'gene_id'")
    h5ad(genes, "matrix.h5ad")
    study = read("subjects.csv --id id --matrix matrix.h5ad --mediators MYC TP53 --matrix-sheet halved")
    assert study.annotations.to_dict(as_series=False) == {"chrom": ["8", "17"]}
    np.testing.assert_array_equal(study.model["mediators"], genes[["MYC", "TP53"]] / 2)


def test_mediators_with_only_a_position_are_named_by_it(medtest, genes):
    Path("matrix.bed").write_text(bed(genes))
    assert list(found(joined(medtest, "matrix.bed"))) == ["1:99-100", "1:499-500", "X:7-8"]


@pytest.mark.parametrize("transposed", [False, True])
def test_annotations_of_subjects_are_left_out_aloud(medtest, study, genes, transposed):
    above = pd.DataFrame({"Batch": np.arange(N) % 4, "diagnosis": "well", "y": 0.5}, genes.index)
    table = above.join(genes)
    (table.T if transposed else table).to_csv("matrix.csv")
    run = joined(medtest, "matrix.csv")
    assert found(run) == right(study)
    assert ": 'Batch', 'y'." in text_of(run.json, "names-left-out")
    assert text_of(run.json, "text-left-out").endswith(": 'diagnosis'")
    assert list(found(joined(medtest, "matrix.csv", "--mediators Batch MYC"))) == ["Batch", "MYC"]
