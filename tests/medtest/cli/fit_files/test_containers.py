"""Files that hold both the subjects' columns and the matrix."""

import gzip
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from medtest import mediate, read_study
from medtest.io.studies import _subjects
from tests.effort import slow
from tests.medtest.cli.fit_files.support import GENES, MODEL, N, found, joined, right
from tests.medtest.io.files import r_files as r
from tests.medtest.io.notes import mentions, text_of

SYMBOLS = ["p53", "egfr", "myc"]
CASES = Path(__file__).parents[5] / "shared" / "cases" / "files"


def by_gene(study):
    return study.set_index("id")[GENES].T


def phenotypes(study):
    return {
        "arm": r.factor([["placebo", "drug"][arm] for arm in study.arm], ["placebo", "drug"]),
        "y": r.reals(study.y),
    }


def expression_set(study, ids=None):
    return r.s4(
        "ExpressionSet",
        assayData=r.environment(calls=r.matrix(by_gene(study) ** 2), exprs=r.matrix(by_gene(study))),
        phenoData=r.s4("AnnotatedDataFrame", data=r.frame(phenotypes(study), ids or list(study.id))),
        featureData=r.s4("AnnotatedDataFrame", data=r.frame({"symbol": r.strings(SYMBOLS)}, GENES)),
    )


def summarized(study, first=None, **features):
    values = by_gene(study)
    first = first or r.reals(values.to_numpy().ravel("F"), dim=r.integers(values.shape))
    squares = r.sparse_matrix(values, scipy.sparse.csc_array(values.to_numpy() ** 2))
    assays = r.s4("SimpleList", listData=r.members([first, squares], names=r.strings(["log", "calls"])))
    features = features or {
        "NAMES": r.strings(GENES),
        "elementMetadata": r.data_frame({"symbol": r.strings(SYMBOLS)}),
    }
    samples = r.data_frame(phenotypes(study), list(study.id))
    return r.s4("Experiment", assays=r.s4("SimpleAssays", data=assays), colData=samples, **features)


def ranges(starts, chromosomes, names=r.NULL, **columns):
    spans = r.s4("IRanges", start=r.integers(starts), width=r.integers([10] * len(starts)), NAMES=names)
    strand = r.runs(["+"], [len(starts)])
    return r.s4(
        "GRanges", seqnames=chromosomes, ranges=spans, strand=strand, elementMetadata=r.data_frame(columns)
    )


def ranged(study):
    places = ranges([5, 70, 9], r.runs(["chr2", "chr1"], [2, 1]), r.strings(GENES), symbol=r.strings(SYMBOLS))
    return summarized(study, rowRanges=places, NAMES=r.NULL)


def annotated(study):
    values = study[GENES].to_numpy()
    obs, var = study.set_index("id")[["arm", "y"]], pd.DataFrame({"symbol": SYMBOLS}, GENES)
    with anndata.settings.override(allow_write_nullable_strings=True):
        return anndata.AnnData(
            values, r.plain_text(obs), r.plain_text(var), layers={"calls": scipy.sparse.csr_array(values**2)}
        )


def old_anndata(study, path):
    """As AnnData 0.6 wrote it."""
    obs = np.rec.fromarrays(
        [study.id.to_numpy("S3"), 1 - study.arm.to_numpy("i1"), study.y], names="index,arm,y"
    )
    squares = scipy.sparse.csc_array(study[GENES].to_numpy() ** 2)
    with h5py.File(path, "w") as file:
        file["X"], file["obs"], file["uns/arm_categories"] = (
            study[GENES].to_numpy(),
            obs,
            [b"treated", b"control"],
        )
        file["var"] = np.rec.fromarrays(
            [np.array(GENES, "S4"), np.array(SYMBOLS, "S4")], names="index,symbol"
        )
        for part in ("data", "indices", "indptr"):
            file[f"layers/calls/{part}"] = getattr(squares, part)
        file["layers/calls"].attrs.update(h5sparse_format="csc", h5sparse_shape=squares.shape)


def in_r(make, pack=r.rds):
    return lambda study, path: path.write_bytes(pack(make(study)))


WRITERS = {
    "ExpressionSet": in_r(expression_set),
    "SummarizedExperiment": in_r(summarized),
    "Ranged, in a workspace": in_r(
        ranged, lambda value: r.workspace(other=r.frame({"k": r.reals([1])}, 1), se=value)
    ),
    "h5ad": lambda study, path: annotated(study).write_h5ad(path),
    "Zarr": lambda study, path: annotated(study).write_zarr(path),
    "old h5ad": old_anndata,
}


@pytest.mark.filterwarnings("ignore:.*zarr v2")
@pytest.mark.parametrize("kind", [slow(kind) if kind == "Zarr" else kind for kind in WRITERS])
def test_one_file_is_all_that_it_takes(medtest, study, kind, monkeypatch):
    WRITERS[kind](study, Path("all"))
    run = medtest(f"fit all {MODEL}")
    assert found(run) == right(study)
    assert [row["symbol"] for row in run.json["mediators"]] == SYMBOLS
    assert "--assay calls" in text_of(run.json, "assay-chosen")
    assert not run.err
    assert found(joined(medtest, "all")) == right(study)

    monkeypatch.setattr(_subjects, "MOST_INSPECTED", 1)
    result = mediate(
        read_study("all", assay="calls"),
        exposure="arm",
        outcome="y",
        mediators=["MYC", "TP53"],
        method="joint",
    )
    squares = study.assign(**{gene: study[gene] ** 2 for gene in GENES})
    assert list(zip(result.fit.zx, result.fit.zy, strict=True)) == list(
        right(squares, ["MYC", "TP53"]).values()
    )
    assert result.to_dict()["symbol"].tolist() == ["myc", "p53"]


def test_positions_reach_the_output(medtest, study):
    exons = ranges([5, 40, 70, 9, 3], r.runs(["chr2", "chr1", "chrX"], [3, 1, 1]))
    parts = r.s4("PartitioningByEnd", end=r.integers([2, 3, 5]), NAMES=r.strings(GENES))
    listed = summarized(study, rowRanges=r.s4("CompressedGRangesList", unlistData=exons, partitioning=parts))
    for value, expected in (
        (ranged(study), [("chr2", 5, 14), ("chr2", 70, 79), ("chr1", 9, 18)]),
        (listed, [("chr2", 5, 49), ("chr2", 70, 79), (None, None, None)]),
    ):
        Path("se.rds").write_bytes(r.rds(value))
        rows = medtest(f"fit se.rds {MODEL}").json["mediators"]
        assert [(row["seqnames"], row["start"], row["end"]) for row in rows] == expected


def test_what_cannot_be_read_of_an_experiment_is_named(medtest, study):
    on_disk = r.s4("DelayedMatrix", seed=r.s4("HDF5ArraySeed", filepath=r.strings(["assays.h5"])))
    for value, words, named in (
        (summarized(study), "--assay counts", ("'counts'", "'log', 'calls'")),
        (summarized(study, on_disk), "", ("'DelayedMatrix'", "as.matrix()")),
        (expression_set(study, list(study.id)[::-1]), "", ("'exprs'", "order")),
        (summarized(study, NAMES=r.strings(GENES[:2])), "", ("'log'", "validObject")),
        (r.frame(phenotypes(study), N), "--assay log", ("se.rds", "--assay")),
    ):
        Path("se.rds").write_bytes(r.rds(value))
        assert mentions(medtest(f"fit se.rds {MODEL} {words}", code=1).err, *named)


def test_a_table_is_read_from_beside_a_fitted_model(medtest, study):
    table = {name: r.reals(study[name]) for name in ("arm", "y", *GENES)}
    model = r.fitted_model(r.frame({**table, "y": r.reals(study.y**2)}, N))
    others = {f"v{index}": r.reals([index]) for index in range(1200)}
    Path("work.RData").write_bytes(r.workspace(fit=model, **others, data=r.frame(table, N)))
    assert found(medtest(f"fit work.RData {MODEL} --mediators {' '.join(GENES)}")) == right(study)


def series_matrix(study, table=True):
    """The characteristics change lines from sample to sample, and one sample lacks one."""
    accessions = [f"GSM{index}" for index in range(N)]
    traits = [
        [f"arm: {arm}", f"y: {y}"][:: 1 - 2 * (i % 2)]
        for i, (arm, y) in enumerate(zip(study.arm, study.y, strict=True))
    ]
    traits[4][1] = ""
    lines = [
        ["!Series_title", "Time, dose; and more"],
        ["!Sample_title", *study.id],
        ["!Sample_geo_accession", *accessions],
        *(["!Sample_characteristics_ch1", *cells] for cells in zip(*traits, strict=True)),
        ["!Sample_characteristics_ch2", *["arm: reference; dye: Cy3"] * N],
        ["!series_matrix_table_begin"],
        ["ID_REF", *accessions],
    ]
    text = "".join("\t".join([key, *(f'"{cell}"' for cell in cells)]) + "\n" for key, *cells in lines)
    return text + by_gene(study).to_csv(sep="\t", header=False) * table + "!series_matrix_table_end\n"


def test_a_series_matrix_has_its_subjects_in_its_header(medtest, study, genes):
    Path("gse.txt.gz").write_bytes(gzip.compress(series_matrix(study).encode()))
    run, expected = medtest(f"fit gse.txt.gz {MODEL}"), right(study.drop(index=4))
    assert (found(run), run.err) == (expected, "")
    assert list(found(medtest(f"fit gse.txt.gz {MODEL} --mediators 'M*'"))) == ["MYC"]
    assert {"arm", "arm_ch2", "dye_ch2", "title"} <= set(read_study("gse.txt.gz").columns)

    Path("empty.txt").write_text(series_matrix(study, table=False))
    genes.to_csv("counts.csv")
    assert found(medtest(f"fit empty.txt {MODEL} --matrix counts.csv --id title")) == expected


def test_a_data_set_has_its_subjects_in_subsets(medtest, study):
    study["id"], study["y"] = [f"GSM{index}" for index in range(N)], study.y.round()
    lines = ["^DATABASE = Geo", "!Database_name = Gene Expression Omnibus (GEO)", "^DATASET = GDS1"]
    for trait in ("arm", "y"):
        for level, members in study.groupby(trait).id:
            lines += [
                "^SUBSET = GDS1_1",
                f"!subset_description = {level}",
                f"!subset_sample_id = {','.join(members)}",
                f"!subset_type = {trait}",
            ]
    lines += ["^DATASET = GDS1", *(f"#{name} = Value for {name}: one; src: blood" for name in study.id)]
    study.loc[7, "MYC"] = np.nan
    table = by_gene(study).rename_axis("ID_REF").assign(**{"Gene ID": [7157, 1956, 4609]})
    table.insert(0, "IDENTIFIER", SYMBOLS)
    lines += ["!dataset_table_begin", table.to_csv(sep="\t", na_rep="null") + "!dataset_table_end\n"]
    Path("gds.soft").write_text("\n".join(lines))
    run = medtest(f"fit gds.soft {MODEL}")
    assert (found(run), run.err) == (right(study), "")
    assert {"IDENTIFIER": "p53", "Gene ID": "7157"}.items() <= run.json["mediators"][0].items()


@pytest.mark.parametrize(
    ("names", "codes"),
    [
        (["1-Mar", "TP53", "1-Mar"], ["names-as-dates", "repeated-names"]),
        (["TP53", "MYC", "MYC"], ["repeated-names"]),
        *(
            ([odd, "TP53", "MYC"], ["names-as-dates"])
            for odd in ("Sep-02", "02. Mrz", "2024-03-01", "3/1/2024", "45352")
        ),
        (["MARCH1", "SEPT2", "OCT4"], []),
        (["Oct-4", "1-MAG", "5-HT"], []),
        (["45352", "7157", "MYC"], []),
        (["2024-03-01", "2024-03-08", "2024-03-15"], []),
    ],
)
@pytest.mark.filterwarnings("ignore::medtest.FileWarning")
def test_dates_and_repeats_among_names_get_a_warning(study, genes, names, codes):
    genes.set_axis(names, axis=1).T.to_csv("matrix.csv")
    study.set_axis(["id", "arm", *names, "y"], axis=1).drop(columns="id").to_csv("table.csv", index=False)
    for files, mediators in (
        (read_study("subjects.csv", matrix="matrix.csv", id="id"), None),
        ("table.csv", "*"),
    ):
        result = mediate(files, exposure="arm", outcome="y", mediators=mediators, method="joint")
        assert [note.code for note in result.notes if note.warning] == codes
        assert len(result) == 3


@pytest.mark.skipif(not CASES.is_dir(), reason="needs ../shared/cases")
@pytest.mark.parametrize(
    ("name", "expected"), [("geo_with_phenotypes.txt", (3.54, 15.80)), ("expression_set.rds", (3.519, 5.610))]
)
def test_the_shared_cases(medtest, name, expected):
    by_command = found(medtest(f"fit {CASES / name} --exposure x --outcome y --json"))
    fit = mediate(read_study(CASES / name), exposure="x", outcome="y").fit
    assert by_command["gB"] == pytest.approx(expected, abs=0.005)
    assert list(by_command.values()) == list(zip(fit.zx, fit.zy, strict=True))
