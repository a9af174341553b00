import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import lookup
from medtest import stores
from tests.lookup.store.support import FIRST, LATER, solved

PAGE = Path(__file__).resolve().parents[3] / "docs" / "stores.md"


def read(path):
    return np.genfromtxt(path, delimiter=",", missing_values="NA")


def test_every_number_comes_back_exactly(medtest, store):
    facts = medtest(f"store export --store {store} --alpha 0.01 -o grid.csv --json").json
    assert (facts["table_id"], facts["extent"]) == (solved(FIRST[1]).id, solved(FIRST[1]).extent)
    assert np.array_equal(read("grid.csv"), solved(FIRST[1]).probabilities)
    medtest(f"store export --store {store} --method bayes-pvalue -o family.csv")
    assert np.array_equal(read("family.csv"), solved(FIRST[-1]).pvalues, equal_nan=True)
    assert "NA" in Path("family.csv").read_text()
    done = medtest(f"store export --store {store} --id {solved(LATER[1]).id[:8]} --region -o -")
    assert np.array_equal(read(done.out.splitlines()), solved(LATER[1]).region)
    assert "normal scale" in done.err


def test_the_layout_is_that_of_the_r_package(shared_data, tmp_path):
    stores.export(lookup.load(0.05, K=64), tmp_path / "grid.csv")
    ours, theirs = read(tmp_path / "grid.csv"), read(shared_data / "r_map_01_0.05.csv")
    assert ours.shape == theirs.shape
    assert np.mean(abs(ours - theirs) > 0.01) < 0.01


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_lines_of_r_in_the_manual_decide_as_python_does(medtest):
    medtest("store export --alpha 0.05 --K 64 --region -o grid.csv")
    z = np.random.default_rng(0).normal(scale=2.5, size=(20_000, 2))
    np.savetxt("z.txt", z)
    code = re.search(r"```r\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    code += 'z <- read.table("z.txt"); write(as.integer(rejects(z[[1]], z[[2]])), "decided.txt", 1)'
    subprocess.run(["Rscript", "-"], input=code, text=True, check=True)
    expected = lookup.mediation_test(*z.T, table=lookup.load(0.05, K=64)).reject
    assert np.array_equal(np.loadtxt("decided.txt"), expected)


@pytest.mark.parametrize(
    ("options", "code", "named"),
    [
        ("--id zz -o grid.csv", 2, "no tables .*'zz'"),
        ("--id '' -o grid.csv", 2, "6 tables .*version 2"),
        ("--id ab --alpha 0.05 -o grid.csv", 2, "--id "),
        ("--method bayes-pvalue --region -o grid.csv", 2, "--region "),
        ("--K 32 -o grid.csv", 2, r"K\W+32"),
        ("-o absent/grid.csv", 1, "absent"),
        ("-o grid.xlsx", 2, r"\.csv.*grid\.xlsx"),
    ],
)
def test_a_wrong_request_writes_nothing(medtest, store, options, code, named):
    assert re.search(named, medtest(f"store export --store {store} {options}", code=code).err)
    assert not list(Path().glob("grid.*"))
