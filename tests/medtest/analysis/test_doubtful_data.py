"""Data that would give a confident wrong answer is pointed out, and clean data is not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import medtest
from medtest.checks import suspect_codes
from tests.medtest.checks.support import kinds, naming, note_of, warns

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MODEL = {"exposure": "arm", "mediators": ["sleep", "diet"], "outcome": "mood", "covariates": ["age"]}
CLEAN = {
    "normal": lambda rng, size: rng.normal(size=size).round(2),
    "five-point scale": lambda rng, size: rng.integers(1, 6, size),
    "nine-point scale": lambda rng, size: rng.integers(1, 10, size),
    "bipolar scale": lambda rng, size: rng.integers(-9, 10, size),
    "percentages": lambda rng, size: (100 * rng.beta(5, 2, size)).round(),
    "proportions": lambda rng, size: rng.beta(0.5, 0.5, size).round(3),
    "ages": lambda rng, size: rng.integers(18, 100, size),
    "small counts": lambda rng, size: rng.poisson(2, size),
    "read counts": lambda rng, size: rng.negative_binomial(
        1, 1 / (1 + rng.lognormal(2, 2, (size[0], 1))), size
    ),
    "genotypes": lambda rng, size: rng.binomial(2, 0.2, size),
}


@pytest.mark.parametrize("law", CLEAN)
def test_clean_columns_hold_no_suspect_code(law):
    columns = CLEAN[law](np.random.default_rng(0), (4000, 100)).astype(float)
    assert suspect_codes(columns, many=True) == {}
    assert suspect_codes(columns[:250], many=False) == {}


@given(
    st.sampled_from(["normal", "five-point scale", "proportions", "small counts", "genotypes"]),
    st.sampled_from([-9, -99, -999, -9999, 99, 999, 9999, -999.9]),
    st.integers(2, 30),
    st.booleans(),
)
def test_a_code_is_found_in_any_kind_of_column(law, code, count, many):
    columns = CLEAN[law](np.random.default_rng(count), (3, 80)).astype(float)
    columns[1, :count], columns[:, -1] = code, np.nan
    assert suspect_codes(columns, many=many) == {1: [code]}


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, 9, 9], [9]),
        ([1, 2, 3, 4, 98, 99], [98, 99]),
        ([0, 1, -8, -9, 999], [-9, -8, 999]),
        ([0, 12_000, 250_000, -99], [-99]),
        ([1, 2, 1, -9], [-9]),
        ([0, 40, 85, -8, -9], [-9, -8]),
        ([0, 1, 0, 9], []),
        ([0, 0, 1, 2, 8, 9], []),
        ([0, 0, 3, 30, 77, 88], []),
        ([0, 99, 0, 99], []),
    ],
)
def test_survey_codes(values, codes):
    assert suspect_codes(np.array([values], dtype=float), many=False).get(0, []) == codes


@pytest.mark.parametrize("column", ["sleep", "mood", "age"])
def test_the_warning_names_the_code_the_column_and_the_remedy(study, column):
    study.loc[[4, 9], column] = -999
    with warns("missing-code", remedy=f"na_in= '{column}' -999") as caught:
        medtest.mediate(study, **MODEL)
    assert caught[0].filename == __file__


def test_codes_in_a_large_matrix_give_one_warning(study):
    matrix = np.random.default_rng(0).normal(size=(120, 5000))
    matrix[7, [10, 4999]] = 9999
    with warns("missing-code", "9999 'm10' 'm4999'") as caught:
        medtest.mediate(study, **MODEL | {"mediators": matrix})
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("extra", "words", "remedy"),
    [
        ({".imp": np.repeat([1, 2, 3], 120)}, "3", "imputation='.imp'"),
        ({"Subject_ID": np.tile(np.arange(120), 3)}, "120", "cluster='Subject_ID'"),
        ({}, "120 3", "cluster= imputation="),
    ],
)
def test_repeated_subjects(study, extra, words, remedy):
    stacked = pd.concat([study] * 3, ignore_index=True).assign(**extra)
    with warns("repeated-subjects", words, remedy):
        medtest.mediate(stacked, **MODEL)


def test_repeats_that_the_model_allows_for_or_that_chance_makes_are_not_warned_of(study):
    stacked = pd.concat([study] * 3, ignore_index=True).assign(id=np.tile(np.arange(120), 3))
    assert medtest.mediate(stacked, **MODEL, cluster="id").test.reject[0]
    for decimals in (-1, 0, 1, 2):
        rounded = study.assign(mood=(10 * study.mood).round(decimals), patient=study.arm, id=np.arange(120))
        assert medtest.mediate(rounded, **MODEL).test.reject[0]


def test_a_contrast_of_numbered_arms_says_that_they_were_read_as_a_number(study):
    study["arm"] = np.arange(120) % 3 + 1
    note = note_of(medtest.mediate(study, **MODEL, contrast=(2, 1)), "groups-as-numbers")
    assert "categorical='arm'" in note.remedy
    assert medtest.mediate(study, **MODEL).notes == ()
    spelled = study.astype({"arm": str})
    groups = [
        medtest.mediate(data, **MODEL, contrast=contrast, categorical="arm").fit.zx[0]
        for data in (study, spelled)
        for contrast in ((2, 1), (2.0, 1.0), ("2.0", "1"))
    ]
    assert groups == pytest.approx([groups[0]] * 6)


@pytest.mark.parametrize(
    "convert", [lambda frame: frame, pl.from_pandas, lambda frame: frame.to_dict("list")]
)
@pytest.mark.parametrize(
    ("name", "ids"), [("id", np.arange(120) + 1), ("code", [f"S{i}" for i in range(120)])]
)
def test_a_shared_id_column_is_checked_and_is_no_mediator(study, convert, name, ids):
    study[name] = ids
    mediators = study[[name, "sleep"]]
    result = medtest.mediate(convert(study), **MODEL | {"mediators": convert(mediators)})
    assert kinds(result.fit.reason) == ["not numeric", ""]
    assert result.fit.zx[1] == pytest.approx(medtest.fit_paths(study, **MODEL).zx[0])
    shuffled = convert(mediators[::-1].reset_index(drop=True))
    with pytest.raises(ValueError, match=naming(f"mediators data '{name}' '{ids[-1]}' '{ids[0]}' 0")):
        medtest.fit_paths(convert(study), **MODEL | {"mediators": shuffled})
