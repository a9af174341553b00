"""Every pair of the model's options runs or is refused, and its results ignore what should not matter."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import medtest
from medtest.study import manual_table
from tests.effort import examples
from tests.examples import ROOT
from tests.medtest.checks.support import kinds
from tests.medtest.pairs.studies import CHOICES, PAIRS, study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIGURES = ("n", "zx", "zy", "pvalue_x", "pvalue_y")
EFFECTS = ("a", "b", "indirect", "indirect_lower", "indirect_upper", "direct", "total", "total_upper")
REFUSED_LATER = {
    ("numeric exposure", "interaction"): "contrast=",
    **{("within", sampled): "outcome_model='logistic'" for sampled in ("case-control", "prevalence")},
    **{
        (f"{scale} outcome", sampled): "measured outcome"
        for scale in ("log", "rank")
        for sampled in ("case-control", "prevalence")
    },
    ("serial", "screen"): "two paths",
    ("log-ratio", "parallel"): "determine 'm4'",
    ("log-ratio", "serial"): "transform='log-ratio'",
    ("serial", "faulty mediators"): "exactly two",
    ("parallel", "faulty mediators"): "'infinite'",
}
"""The pairs that are refused once the data or the test are known, with what the message must name."""


@pytest.mark.parametrize("first", dict.fromkeys(first for first, _ in PAIRS))
def test_each_pair_runs_or_is_refused_with_its_reason(first):
    for pair in (pair for pair in PAIRS if pair[0] == first):
        data, options = study(*pair)
        try:
            result = medtest.mediate(data, **options)
        except ValueError as error:
            named, _, why = str(error).partition(": ")
            if pair in REFUSED_LATER:
                assert REFUSED_LATER[pair] in str(error), pair
            else:
                assert why.split(". ")[0].casefold() in manual_table().casefold(), (pair, error)
                assert why and all(any(f"{name}=" in named for name in CHOICES[own]) for own in pair), (
                    pair,
                    error,
                )
        else:
            if pair == ("log-ratio", "logistic mediators"):  # a ratio has more than two values
                assert set(kinds(result.fit.reason)) == {"not binary"}
                continue
            rows = np.isin(result.fit.names, ["m1", "m2"])
            assert rows.any() and not result.missing[rows].any(), (pair, result.fit.reason)
            assert ((result.fit.pvalue_x[rows] > 0) & (result.fit.pvalue_y[rows] <= 1)).all(), pair


def test_the_manual_has_the_table_of_what_does_not_combine(pytestconfig):
    page, table = ROOT / "docs" / "designs.md", manual_table()
    text = page.read_text(encoding="utf-8")
    start = text.index(table.splitlines()[0])
    shown = text[start:].split("\n\n")[0]
    if pytestconfig.getoption("rewrite_examples"):
        page.write_text(text.replace(shown, table), encoding="utf-8")
    else:
        assert shown == table, "`make examples` rewrites the table"


@st.composite
def fitted_studies(draw):
    """A study that can be fitted, its options, and its fit."""
    data, options = study(*draw(st.sampled_from(PAIRS)), seed=draw(st.integers(0, 99)))
    options = {name: value for name, value in options.items() if name not in ("bootstrap", "rng", "screen")}
    try:
        return data, options, medtest.fit_paths(data, **options)
    except ValueError:
        assume(False)


def assert_alike(first, second, names, rows=slice(None), others=slice(None)):
    for name in names:
        np.testing.assert_allclose(
            getattr(first, name)[rows], getattr(second, name)[others], 2e-5, 1e-7, err_msg=name
        )
    np.testing.assert_allclose(np.array(first.df)[:, rows], np.array(second.df)[:, others], 1e-3)


@examples(200)
@given(fitted_studies(), st.integers(0, 99))
def test_the_order_of_the_rows_does_not_matter(case, seed):
    data, options, fit = case
    order = np.random.default_rng(seed).permutation(len(data["y"]))
    shuffled = medtest.fit_paths({name: column[order] for name, column in data.items()}, **options)
    assert_alike(fit, shuffled, FIGURES + EFFECTS)


@examples(200)
@given(fitted_studies(), st.sampled_from([1e-6, 0.3, 7, 1e8]))
def test_the_units_of_a_column_do_not_matter(case, factor):
    data, options, fit = case
    columns = ["age", "diet", "income", "weight", "years"]
    columns += ["m2"] * (options.get("transform") not in ("logit", "log-ratio"))
    columns += ["y"] * (data["y"].dtype.kind == "f")
    columns += ["dose"] * ("contrast" not in options)
    rescaled = medtest.fit_paths(data | {name: data[name] * factor for name in columns}, **options)
    assert_alike(fit, rescaled, FIGURES)


@examples(200)
@given(fitted_studies())
def test_the_names_of_levels_do_not_matter(case):
    data, options, fit = case
    names = {}
    for column in ("arm", "region", "sex", "plate", "hospital", "centre", "person", "family"):
        levels = np.unique(data[column]).tolist()
        names[column] = {level: f"level {len(levels) - rank:03}" for rank, level in enumerate(levels)}
    renamed = data | {
        column: np.array([new[level] for level in data[column].tolist()]) for column, new in names.items()
    }
    changes = {
        "reference": {
            name: names[name][level] for name, level in fit.reference.items() if name in ("arm", "region")
        }
    }
    if options["exposure"] == "arm" and options["contrast"] != "all":
        changes["contrast"] = [names["arm"][level] for level in options["contrast"]]
    if options.get("moderator") == "region" and "at" in options:
        changes["at"] = [names["region"][level] for level in options["at"]]
    other = medtest.fit_paths(renamed, **options | changes)
    rows, others = (np.lexsort([own.zy.round(4), own.zx.round(4), own.keys.last]) for own in (fit, other))
    assert_alike(fit, other, FIGURES + EFFECTS, rows, others)


@examples(200)
@given(fitted_studies())
def test_the_other_mediators_in_the_call_do_not_matter(case):
    data, options, fit = case
    assume(not {"structure", "factors"} & set(options) and options.get("transform") != "log-ratio")
    alone = medtest.fit_paths(data, **options | {"mediators": ["m2"]})
    assert_alike(fit, alone, FIGURES + EFFECTS, fit.names == "m2")
