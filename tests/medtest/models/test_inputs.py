"""Every way of holding the same study gives the same fit; what is ambiguous is refused."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.medtest.checks.support import mentions, naming, note_of
from tests.medtest.models.support import COVARIATES, assert_same, fit, study

NAMES = ["m0", "m1", "m2", "m3"]

CONTAINERS = {
    "dict": dict,
    "lists": lambda columns: {name: values.tolist() for name, values in columns.items()},
    "series": lambda columns: {name: pd.Series(values) for name, values in columns.items()},
    "pandas": pd.DataFrame,
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "arrow": lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda columns: pd.DataFrame(columns).astype(object),
    "polars": pl.DataFrame,
    "nulls": lambda columns: pl.DataFrame(columns, nan_to_null=True),
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_containers_with_mediators_inside_or_apart(container):
    data, matrix = study(missing=0.1)
    mediators = dict(zip(NAMES, matrix.T, strict=True))
    expected = fit(data, matrix)
    for result in (fit(container(data | mediators), NAMES), fit(container(data), container(mediators))):
        assert_same(result, expected)
        assert list(result.names) == NAMES


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_rows_missing_a_shared_column_are_left_out(container):
    data, matrix = study()
    expected = fit({name: values[5:] for name, values in data.items()}, matrix[5:])
    data["x"][0] = data["y"][1] = data["age"][2] = np.nan
    data["site"][3] = " "
    data["smoker"] = np.array([*data["smoker"][:4].tolist(), None, *data["smoker"][5:].tolist()])
    result = fit(container(data), matrix)
    assert_same(result, expected)
    assert mentions(note_of(result, "incomplete-rows"), "5 120")


def test_kinds_of_matrix():
    data, matrix = study()
    counts = (10 * matrix).round()
    expected = fit(data, counts)
    for same in (counts.astype(np.int16), counts.astype(np.float32), counts.tolist(), counts.T.copy().T):
        assert_same(fit(data, same), expected)
    masked = np.ma.masked_greater(counts, 30)
    assert_same(fit(data, masked), fit(data, masked.filled(np.nan)))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_input_is_left_untouched(order, missing):
    data, matrix = study(missing=missing)
    given = np.array(matrix, order=order)
    fit(data, given)
    fit(data, pd.DataFrame(given, copy=False))
    np.testing.assert_array_equal(given, matrix)


def test_names_are_kept_as_given_even_when_repeated():
    data, matrix = study()
    names = ["007", 7, "007", ("chr1", 5)]
    assert list(fit(data, matrix, names=names).names) == names
    assert list(fit(data, pd.DataFrame(matrix, columns=names)).names) == names
    assert list(fit(data, "dose").names) == ["dose"]


@pytest.mark.parametrize(
    ("code", "contrast"),
    [
        (lambda x: x == 1, (True, False)),
        (lambda x: np.where(x, "treated ", "control"), ("treated", "control")),
        (lambda x: pd.Categorical(np.where(x, "a", "z"), categories=["unused", "z", "a"]), ("a", "z")),
        (lambda x: pl.Series(np.where(x, "a", "z"), dtype=pl.Enum(["z", "a"])), ("a", "z")),
        (lambda x: pl.Series(np.where(x, "b", "a"), dtype=pl.Categorical), ("b", "a")),
    ],
)
def test_the_reference_is_reported_and_can_be_chosen(code, contrast):
    data, matrix = study()
    expected, coded = fit(data, matrix), data | {"x": code(data["x"])}
    result = fit(coded, matrix)
    assert_same(result, expected)
    assert result.contrast == contrast
    assert result.reference == {"x": contrast[1], "site": "east", "smoker": False}
    for choice in ({"reference": {"x": str(contrast[0])}}, {"contrast": contrast[::-1]}):
        turned = fit(coded, matrix, **choice)
        assert turned.contrast == contrast[::-1]
        np.testing.assert_allclose([turned.a, turned.b], [-expected.a, expected.b])


@pytest.mark.parametrize("levels", [("no", "yes"), (False, True), (1, 2)])
def test_the_event_of_a_binary_outcome(levels):
    data, matrix = study(binary=True)
    expected, coded = fit(data, matrix), data | {"y": np.array(levels)[data["y"].astype(int)]}
    assert_same(fit(coded, matrix), expected)
    assert mentions(note_of(fit(coded, matrix), "outcome-coding"), f"y {levels[1]!r}")
    np.testing.assert_allclose(fit(coded, matrix, reference={"y": levels[1]}).b, -expected.b)


def test_numbers_can_be_declared_groups():
    data, matrix = study()
    coded = data | {"site": np.unique(data["site"], return_inverse=True)[1] ** 2}
    assert_same(fit(coded, matrix, categorical=["site"]), fit(data, matrix))


def test_a_mediator_with_two_levels():
    data, matrix = study()
    high = matrix[:, 0] > 1.5
    result = fit(data, {"m": np.where(high, "yes", "no")})
    assert_same(result, fit(data, {"m": high.astype(float)}))
    assert result.reference["m"] == "no"


def test_redundant_covariates_are_dropped_with_a_note():
    data, matrix = study()
    more = data | {"months": 12 * data["age"], "one": np.ones(120), "country": ["fr"] * 120}
    result = fit(more, matrix, covariates=[*COVARIATES, "months", "one", "country"])
    assert_same(result, fit(data, matrix))
    assert mentions(note_of(result, "redundant-covariates"), "'months' 'one' 'country'")


def test_text_that_may_mean_missing_is_noted():
    data, matrix = study()
    data["site"][:10] = "NA"
    assert mentions(note_of(fit(data, matrix), "missing-level"), "'NA' site")


@pytest.mark.parametrize("ids", [[f"s{i}" for i in range(120)], list(range(1000, 1120))])
@pytest.mark.parametrize("container", [dict, pd.DataFrame, pl.DataFrame])
def test_mediators_labelled_by_subject_must_be_in_the_order_of_data(ids, container):
    data, matrix = study()
    with_ids, labelled = container(data | {"id": ids}), pd.DataFrame(matrix, index=ids)
    assert_same(fit(with_ids, labelled), fit(data, matrix))
    with pytest.raises(ValueError, match=naming("mediators data .loc .to_numpy()")):
        fit(with_ids, labelled[::-1])


def test_pandas_indexes_must_match():
    data, matrix = study()
    with pytest.raises(ValueError, match=naming("mediators data .loc .to_numpy()")):
        fit(pd.DataFrame(data).sort_values("age"), pd.DataFrame(matrix))
    with pytest.raises(ValueError, match=naming("'y' .loc .to_numpy()")):
        fit(data | {"x": pd.Series(data["x"]), "y": pd.Series(data["y"])[::-1]}, matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": "Dose"}, "exposure 'Dose' 'dose'"),
        ({"exposure": ["x"]}, "exposure list"),
        ({"exposure": "arm"}, "'arm' 3 contrast=('low', 'high')"),
        ({"exposure": "arm", "contrast": ("low", "none")}, "contrast 'none' 'high' 'low' 'placebo'"),
        ({"exposure": "arm", "contrast": ("low", "low")}, "contrast ('low', 'low')"),
        (
            {"exposure": "arm", "contrast": ("low", "high"), "reference": {"arm": "placebo"}},
            "contrast reference 'high' 'placebo'",
        ),
        ({"exposure": "dose", "interaction": True}, "interaction 'dose' contrast="),
        ({"contrast": (1, 1)}, "contrast 'x' (1, 1)"),
        ({"contrast": (np.nan, 0)}, "contrast 'x' (nan, 0)"),
        ({"contrast": "10"}, "contrast '10'"),
        ({"outcome": "arm"}, "outcome 'arm' 3"),
        ({"outcome_model": "logistic"}, "'y' 120 outcome_model='logistic'"),
        ({"outcome_model": "probit"}, "outcome_model 'probit'"),
        ({"covariates": ["x"]}, "'x' exposure covariates"),
        ({"reference": "east"}, "reference 'east'"),
        ({"reference": {"site": "south"}}, "reference 'south' 'site'"),
        ({"reference": {"arm": "low"}}, "reference 'arm'"),
        ({"categorical": ["age"]}, "'age' 120 126"),
        ({"robust": "HC1"}, "robust True False 'HC1'"),
        ({"progress": True}, "progress True"),
        ({"names": ["one"]}, "names 1 4"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=naming(message)):
        fit(*study(), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: {"x": np.ones(120)}, "exposure 'x' 1"),
        (lambda d: {"y": np.zeros(120)}, "outcome 'y' 0"),
        (lambda d: {"age": 1 - d["x"]}, "exposure 'x' 'age'"),
        (lambda d: {"age": d["y"]}, "outcome 'y' 'age'"),
        (lambda d: {"age": d["age"][1:]}, "'age' 119 120"),
        (lambda d: {"age": np.r_[1, np.inf, d["age"][2:]]}, "'age' infinite 1"),
        (lambda d: {"age": np.full(120, np.nan)}, "'age' missing 120"),
        (lambda d: {"age": [*d["age"][1:], "."]}, "'age' '.' 119 categorical="),
        (lambda d: {"age": np.arange(120).astype("datetime64[D]")}, "'age' datetime64"),
        (lambda d: {"age": d["age"][:, None]}, "'age' (120, 1)"),
        (lambda d: {name: values[:0] for name, values in d.items()}, "data 0"),
    ],
)
def test_wrong_columns(change, message):
    data, matrix = study()
    with pytest.raises(ValueError, match=naming(message)):
        fit(data | change(data), matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.T, "mediators 4 120 transpose"),
        (lambda m: m[:, 0], "mediators (120,)"),
        (lambda m: [], "mediators empty"),
        (lambda m: None, "mediators="),
        (lambda m: ["dos"], "mediators 'dos' 'dose'"),
        (lambda m: {"long": m[:, 0], "short": m[1:, 1]}, "'short' 119 120"),
    ],
)
def test_wrong_mediators(change, message):
    data, matrix = study()
    with pytest.raises(ValueError, match=naming(message)):
        fit(data, change(matrix))


def test_wrong_data():
    data, matrix = study()
    with pytest.raises(ValueError, match=naming("LazyFrame .collect()")):
        fit(pl.LazyFrame(data), matrix)
    with pytest.raises(ValueError, match=naming("covariates 'age'")):
        fit(pd.DataFrame(data).rename(columns={"dose": "age"}), matrix)


def test_fitting_imports_no_data_frame_library():
    program = """
import sys
from lookup import fit_paths
data = {"x": [0, 0, 1, 1, 1], "m": [1, 2, 3, 5, 4], "y": [1, 3, 4, 7, 4]}
fit_paths(data, exposure="x", mediators="m", outcome="y")
print(*{"pandas", "polars", "matplotlib", "scipy.stats"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
