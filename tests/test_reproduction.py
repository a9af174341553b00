"""The quick reproduction, run as a user runs it, and checked against the paper and against exact values."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import medtest
from scripts.reproduction import cells, departures, false_positives, published_grids, regions, scenarios
from scripts.reproduction.grid_program import solve_on_grid
from scripts.reproduction.run import QUICK, reproduce

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "reproduce_paper.py"


def run_script(*arguments, cwd):
    return subprocess.run([sys.executable, SCRIPT, *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    done = run_script("--quick", "--out", "new/results", "--r-grids", "absent", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / "new" / "results"


@pytest.fixture(scope="module")
def short_parts(tmp_path_factory):
    """The same run, with the same seeds, but without its three long parts."""
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        for part in (regions, scenarios, departures):
            patch.setattr(part, "run", lambda *arguments: ())
        reproduce(folder, Path("absent"), quick=True)
    return folder


def read(out, name):
    """A CSV file by column: numbers where they all are, else text."""
    with (out / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    columns = {}
    for key, values in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[key] = np.array([float(value or "nan") for value in values])
        except ValueError:
            columns[key] = np.array(values)
    return columns


def assert_binomial(rates, exact, trials):
    low, high = stats.binom.interval(1 - 1e-5, trials, exact)
    counts = np.round(rates * trials)
    assert ((low <= counts) & (counts <= high)).all(), (rates, exact)


@pytest.mark.slow
def test_every_figure_is_drawn(out):
    for name in ("regions", "paper-regions", "power-surface", "null-densities", "pvalues", "scenarios"):
        with Image.open(out / f"{name}.png") as image:
            pixels = np.asarray(image.convert("RGB"), dtype=int)
        assert np.mean(np.ptp(pixels, axis=2) > 30) > 0.003, f"{name} has next to no colour"


@pytest.mark.slow
def test_minimax_power_is_alpha_on_the_axes_and_more_elsewhere(out):
    surface = read(out, "power-surface")
    assert surface["lowest on the axes"] == pytest.approx(0.05, abs=1e-12)
    assert surface["highest on the axes"] == pytest.approx(0.05, abs=1e-12)
    assert surface["lowest off the axes"] > 0.05 + 1e-9


def test_sobel_statistic_has_variance_a_quarter_at_the_origin(short_parts):
    laws = read(short_parts, "null-densities")
    variances = laws["variance of Sobel's statistic"]
    assert variances[0] == pytest.approx(0.25, abs=0.015)
    assert (np.diff([*variances, 1]) > 0).all()
    for method in ("sobel", "joint"):
        exact = medtest.power(10 * laws["δx"], 0, method=method)
        assert_binomial(laws[f"{method} rejects"], exact, QUICK.samples)


def test_pvalues_lie_between_uniform_and_joint(short_parts):
    laws = read(short_parts, "pvalues")
    assert_binomial(laws["simulated"], laws["exact"], 10_000)
    joint, t = laws["method"] == "joint", laws["t"]
    assert laws["exact"][joint] == pytest.approx(t[joint] ** 2)
    assert ((t**2 < laws["exact"]) & (laws["exact"] <= t))[~joint].all()


@pytest.mark.slow
def test_student_scenario_matches_exact_power(out):
    simulated, exact = read(out, "scenario-d"), read(out, "scenario-d-exact")
    tests = list(simulated)[2:]
    assert len(tests) == 11
    for name in tests:
        assert_binomial(simulated[name], exact[name], QUICK.samples)
        assert exact[name].max() <= 0.05 * (1 + (2e-5 if name in ("vgvg", "minimax-pvalue") else 1e-12))


@pytest.mark.slow
@pytest.mark.parametrize(("letter", "last"), [("a", (0.4, 0.4)), ("b", (0.6, 0.2)), ("c", (0.8, 0))])
def test_normal_scenarios_match_sums_over_the_noncentral_t(out, letter, last):
    rates = read(out, f"scenario-{letter}")
    assert (rates["δx"][-1], rates["δy"][-1]) == last
    law = cells.noncentral_t(49)

    def masses(edges):
        return (cells.masses(edges, np.sqrt(50) * rates[path], law) for path in ("δx", "δy"))

    x, y = masses(stats.norm.ppf(np.arange(1, 40) / 40))
    assert_binomial(rates["minimax"], (x * (y + y[:, ::-1])).sum(axis=1), QUICK.samples)
    assert_binomial(rates["joint"], (x[:, 0] + x[:, -1]) * (y[:, 0] + y[:, -1]), QUICK.samples)
    for name, loss in (("bayes 0-1", "0-1"), ("bayes quadratic", "quadratic")):
        table = medtest.load(0.05, K=64, loss=loss)
        x, y = masses(table.edges)
        assert_binomial(rates[name], (x @ cells.framed(table.probabilities) * y).sum(axis=1), QUICK.samples)


def test_false_positive_rates_match_their_exact_means(short_parts):
    table = read(short_parts, "false-positives")
    cutoff, exact = table["cutoff"], table["exact mean"]
    assert_binomial(table["mean"] * cutoff, exact * cutoff, 100_000 * QUICK.replications)
    assert exact[table["method"] == "minimax"] == pytest.approx(1, abs=1e-6)
    assert (exact[table["method"] == "bayes-pvalue"] <= 1).all()
    joint = table["method"] == "joint"
    one_path = 2 * stats.norm.sf(stats.norm.isf(cutoff[joint] / 2), scale=np.sqrt(1 + 200 * 0.1**2))
    assert exact[joint] == pytest.approx(0.998 * cutoff[joint] + 0.002 * one_path, rel=1e-5)


def test_a_seed_fixes_the_simulation():
    first, again, other = (
        next(false_positives.run(np.random.default_rng(seed), 2)).rows for seed in (1, 1, 2)
    )
    assert first == again != other


def test_data_example_has_the_published_decisions(short_parts):
    table = read(short_parts, "data-example")
    rejecting = set(table["test"][table["rejects"] == "True"]) - {
        "bayes-pvalue",
        "bayes-pvalue without islands",
    }
    assert rejecting == {"minimax", "minimax truncated", "minimax-pvalue", "vgvg"}
    assert (table["rejects"] == table["paper rejects"]).sum() == 9
    normal, student = (dict(zip(table["test"], table[key], strict=True)) for key in ("p", "p with df = 127"))
    assert [round(normal[name], 3) for name in ("minimax", "joint", "sobel")] == [0.039, 0.113, 0.255]
    assert [round(student[name], 3) for name in ("minimax", "joint")] == [0.039, 0.115]


@pytest.mark.slow
def test_grid_constraints_leak_and_our_tables_do_not(out):
    table = read(out, "grid-only")
    assert (abs(table["at the grid points"]) < 1e-6).all()
    assert (table["between them"] > 1e-5).all()
    assert (table["ours"] <= 0).all()
    assert ((table["share of gain given up"] > 0) & (table["share of gain given up"] < 1e-3)).all()


@pytest.mark.slow
def test_only_tables_for_the_noncentral_t_keep_their_size(out):
    student, shifted = read(out, "student"), read(out, "shifted-t")
    assert student["normal table, t mapped to z"] == pytest.approx([0.05015, 0.0512, 0.0532], abs=1e-4)
    assert (student["our table for df"] <= 0.05 + 1e-10).all()
    assert shifted["shifted t"] == pytest.approx(0.05, abs=1e-5)
    assert (shifted["noncentral t"][shifted["loss"] != "0-1"] > 0.0502).all()


@pytest.mark.slow
def test_ties_pass_bonferroni_by_the_formula_only(out):
    ties = read(out, "ties")
    assert ties["the paper's formula"][ties["decimals"] == "2"] > 2_000
    for method in ("minimax", "bayes", "bayes-pvalue"):
        assert ties[method].max() <= 1


@pytest.mark.slow
def test_the_smaller_departures(out):
    losses, powers, nesting, zero = (read(out, name) for name in ("losses", "non-random", "nesting", "zero"))
    assert np.diff(losses["(1, 1)"]) < 0 < np.diff(losses["(3, 3)"])
    assert (powers["fractions zeroed"] < powers["ours"]).all()
    assert (powers["ours"] < powers["randomised"]).all()
    assert nesting["as written, at least"] > 0.049
    assert nesting["ours"] <= 0.01
    assert zero["bayes quadratic"].tolist() == zero["minimax"].tolist() == ["False", "True"]


def test_absent_grids_are_skipped_with_a_reason(short_parts):
    assert "absent lacks r_map_01_0.05.csv" in (short_parts / "report.md").read_text(encoding="utf-8")
    assert not (short_parts / "r-grids.csv").exists()


def test_published_grids_leak_between_their_points(shared_data):
    (sheet,) = published_grids.run(shared_data)
    assert len(sheet.rows) == 3
    for row in sheet.rows:
        assert row["size − α at the grid points"] < 1e-9
        assert 7e-7 < row["size − α between them"] < 2e-6
        assert row["our size − α"] <= 0
        assert row["cells unlike ours"] < 0.005 * 128**2
    for row in sheet.rows[1:]:
        assert row["cells unlike the bounded loss"] > 2 * row["cells unlike ours"]


def test_a_grid_of_the_wrong_shape_is_refused(tmp_path):
    for name in ("01_0.05", "quad_0.05", "quad_0.05_0.1"):
        (tmp_path / f"r_map_{name}.csv").write_text("0,1\n1,0\n")
    with pytest.raises(ValueError, match=r"shape \(2, 2\); give a headerless 128×128"):
        list(published_grids.run(tmp_path))


@pytest.mark.parametrize(("loss", "gain"), [("0-1", 0.11528405), ("quadratic-unbounded", 3.168005)])
def test_grid_program_reaches_the_gain_of_the_published_grids(loss, gain):
    assert solve_on_grid(0.05, loss).gain == pytest.approx(gain, rel=1e-6)


@pytest.mark.parametrize("df", [5, 10, 49])
def test_quadrature_of_the_noncentral_t_agrees_with_scipy(df):
    edges, deltas = np.linspace(-1, 12, 27), np.linspace(0, 4, 5)[:, None]
    assert cells.noncentral_t(df)(edges, deltas) == pytest.approx(stats.nct.cdf(edges, df, deltas), abs=1e-9)


def test_an_output_path_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "taken").write_text("kept")
    done = run_script("--quick", "--out", "taken", cwd=tmp_path)
    assert done.returncode == 2
    assert "--out taken cannot be a folder" in done.stderr
    assert (tmp_path / "taken").read_text() == "kept"
