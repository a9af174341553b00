"""Each flag of a design reaches `mediate` as its option. The models themselves are tested on their own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from medtest import mediate

MODEL = "fit study.csv --exposure x --mediators m k"


@pytest.fixture
def study(medtest):
    rng, n = np.random.default_rng(8), 240
    frame = pd.DataFrame({"x": np.arange(n) // 20 % 2, "age": rng.normal(size=n), "w": rng.uniform(1, 4, n)})
    frame["school"] = [f"s{row // 10}" for row in range(n)]
    frame["m"] = frame.x + rng.normal(size=n)
    frame["k"] = 0.4 * frame.m + rng.normal(size=n)
    frame["y"] = 0.3 * frame.k + rng.normal(size=n)
    frame["case"], frame["visits"] = (
        1 * (frame.y > 0),
        rng.negative_binomial(2, 1 / (1 + np.exp(frame.y / 2))),
    )
    frame["months"], frame["died"] = rng.exponential(np.exp(-frame.y)), rng.integers(2, size=n)
    frame["rating"] = np.array(["poor", "fair", "good"])[np.digitize(frame.y, [-0.5, 0.5])]
    frame.to_csv("study.csv", index=False)
    return frame


@pytest.mark.parametrize(
    ("outcome", "flags", "options"),
    [
        ("y", "--cluster school", {"cluster": "school"}),
        ("y", "--weights w --confidence 0.8", {"weights": "w", "confidence": 0.8}),
        ("case", "--case-control", {"case_control": True}),
        ("case", "--prevalence 0.1 --case-control", {"case_control": True, "prevalence": 0.1}),
        ("months", "--event died", {"event": "died"}),
        ("visits", "--outcome-model poisson", {"outcome_model": "poisson"}),
        ("visits", "--outcome-model negative-binomial", {"outcome_model": "negative-binomial"}),
        (
            "rating",
            "--outcome-model ordinal --outcome-order poor fair good",
            {"outcome_model": "ordinal", "outcome_order": ["poor", "fair", "good"]},
        ),
        ("y", "--structure parallel", {"structure": "parallel"}),
        ("y", "--structure serial --no-islands", {"structure": "serial", "islands": False}),
        ("y", "--mediator-covariates age", {"mediator_covariates": ["age"]}),
        ("y", "--outcome-covariates age", {"outcome_covariates": ["age"]}),
    ],
)
def test_a_flag_does_what_its_option_does(medtest, study, outcome, flags, options):
    rows = medtest(f"{MODEL} --outcome {outcome} {flags} --json").json["mediators"]
    expected = mediate(study, exposure="x", mediators=["m", "k"], outcome=outcome, **options).to_dict()
    for name in ("zx", "zy", "indirect", "indirect_lower", "pvalue"):
        assert [row[name] for row in rows] == pytest.approx(expected[name], rel=1e-6)


def test_stacked_imputations_are_pooled_or_warned_of(medtest, study):
    rng = np.random.default_rng(1)
    copies = [study.assign(m=study.m + rng.normal(size=240) * (study.index < 40)) for _ in range(5)]
    stacked = pd.concat(copy.assign(**{".imp": number}) for number, copy in enumerate(copies, 1))
    stacked.to_csv("study.csv", index=False)
    repeated = medtest(f"{MODEL} --outcome y --json").notes["repeated-subjects"]
    assert repeated["warning"] and "--imputation .imp" in repeated["remedy"]
    run = medtest(f"{MODEL} --outcome y --imputation .imp --json")
    expected = mediate(stacked, exposure="x", mediators=["m", "k"], outcome="y", imputation=".imp")
    assert run.err == ""
    assert [(row["n"], row["zx"]) for row in run.json["mediators"]] == [
        (240, pytest.approx(z)) for z in expected.fit.zx
    ]


@pytest.mark.parametrize("structure", ["separate", "serial"])
def test_the_paths_are_drawn(medtest, study, structure):
    assert "paths.pdf" in medtest(f"{MODEL} --outcome y --structure {structure} --plot paths.pdf").out
    assert Path("paths.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("arms", [[1, 2], [1, 2, 3]])
@pytest.mark.parametrize("groups", ["", "--categorical x"])
def test_a_contrast_may_be_spelled_with_decimals(medtest, study, arms, groups):
    study.assign(x=np.resize(arms, len(study))).to_csv("study.csv", index=False)
    whole, decimal = (
        medtest(f"{MODEL} --outcome y {groups} --contrast {pair}") for pair in ("2 1", "2.0 1.0")
    )
    assert whole.out == decimal.out
    assert ("--categorical x" in " ".join(whole.out.split())) == (len(arms) == 3 and not groups)


def test_control_characters_in_names_do_not_reach_the_terminal(medtest, study):
    study.rename(columns={"m": "m\x1b[2J\x07"}).to_csv("study.csv", index=False)
    run = medtest("fit study.csv --exposure x --mediators 'm?[[]*' --outcome y")
    assert r"m\x1b[2J\x07" in run.out
    assert not {"\x1b", "\x07"} & set(run.out + run.err)
