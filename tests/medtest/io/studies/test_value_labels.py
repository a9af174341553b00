"""Labels and SPSS's levels of measurement: what is groups, and what may be missing."""

import numpy as np
import pyreadstat
import pytest

import medtest
from tests.effort import slow
from tests.medtest.io.notes import mentions
from tests.medtest.io.studies.support import fitted, note, right, z

SITES = {1: "North", 2: "South", 3: "East"}


def sav(frame, labels, **measures):
    pyreadstat.write_sav(frame, "a.sav", variable_value_labels=labels, variable_measure=measures)
    return "a.sav"


@pytest.mark.parametrize(
    ("labels", "measure", "term"),
    [
        (SITES, "nominal", "C(site)"),
        (SITES, "unknown", "C(site)"),
        ({1: "North", 2: "South"}, "nominal", "C(site)"),
        ({}, "nominal", "C(site)"),
        (SITES, "scale", "site"),
        ({1: "poor", 4: "good"}, "unknown", "site"),
    ],
)
def test_a_covariate_whose_codes_are_not_all_labelled(frame, labels, measure, term):
    fit = fitted(sav(frame, {"site": labels}, site=measure), covariates="site")
    assert z(fit) == right(frame, f"+ {term}")
    assert fit.notes.codes == ["labels-as-groups"] * (term != "site")
    assert z(fitted(medtest.read_study("a.sav", numeric="site"), covariates="site")) == right(frame, "+ site")


def test_stata_has_no_levels_of_measurement(frame):
    pyreadstat.write_dta(frame, "a.dta", variable_value_labels={"site": SITES})
    assert z(fitted("a.dta", covariates="site")) == right(frame, "+ C(site)")


def test_a_nominal_mediator_is_not_fitted_as_a_line_in_silence(frame):
    frame["m"] = frame.site
    fit = fitted(sav(frame, {"m": SITES}, m="nominal"))
    assert np.isnan(z(fit)).all()
    assert "numeric='m'" in note(fit, "nominal-mediator").remedy
    frame[["id", "x", "y"]].to_csv("s.csv")
    in_matrix = {"file": "s.csv", "matrix": "a.sav", "id": "id"}
    assert note(fitted(medtest.read_study(**in_matrix)), "nominal-as-numbers").warning
    for files in ({"file": "a.sav"}, in_matrix):
        confirmed = fitted(medtest.read_study(**files, numeric="m"))
        assert z(confirmed) == right(frame)
        assert not any("nominal" in code for code in confirmed.notes.codes)
    assert note(fitted(sav(frame, {}, m="nominal")), "nominal-as-numbers").warning


def test_measurements_that_spss_calls_nominal_are_numbers(frame):
    assert (z(fit := fitted(sav(frame, {}, m="nominal", y="nominal", x="nominal"))), fit.notes) == (
        right(frame),
        (),
    )


WORDINGS = [
    *("Refused", "Don’t know", "Not ascertained", "Inapplicable", "No answer", "DK/NA", "Prefer not to say"),
    *("-8. Does not apply", "NIU (not in universe)", "Missing by design"),
]


def test_usual_wordings_are_caught_among_groups(frame):
    frame["site"] = np.arange(40) % 13
    labels = dict(enumerate(["Missing teeth", "None", "No", *WORDINGS]))
    warning = note(fitted(sav(frame, {"site": labels}), covariates="site"), "missing-label")
    assert f"na_in={{'site': {list(range(3, 13))}}}" in warning.remedy


LIKERT = dict(enumerate("abcde", 1))


@pytest.mark.parametrize(
    ("values", "labels", "suspects"),
    [
        (np.arange(20), {8: "Weiß nicht"}, [8]),
        ([-1, 18, 30, 44, 999], {-1: "k.A.", 999: "entfällt"}, [-1, 999]),
        ([1, 2, 3, 4, 5, 9], {1: "poor", 5: "good", 9: "ei vastausta"}, [9]),
        ([0, 1, 2, 3, 9], {0: "none", 9: "ei vastausta"}, [9]),
        ([1, 2, 3, 4, 5, 8], LIKERT | {8: "sans avis"}, [8]),
        (np.arange(1, 8), {1: "poor", 4: "fair", 7: "good"}, []),
        (np.arange(-3, 4), {-3: "left", 3: "right"}, []),
        ([0, 20, 35, 70, 100], {0: "cold", 100: "warm"}, []),
        ([1, 2, 3, 4, 5], {1: "poor", 7: "good"}, []),
        (np.arange(1, 10), dict(enumerate("abcdefghi", 1)), []),
        ([18, 30, 44, 90], {90: "90 or older", 99: "Refused"}, []),
    ],
)
def test_a_labelled_code_among_numbers_is_suspect_whatever_its_words(frame, values, labels, suspects):
    frame["m"] = np.resize(values, 40)
    found = [own.remedy for own in fitted(sav(frame, {"m": labels})).notes if own.code == "missing-label"]
    assert [f"na_in={{'m': {suspects}}}" in remedy for remedy in found] == [True] * bool(suspects)


@pytest.mark.parametrize("where", ["column", "matrix", slow("wide")])
def test_the_remedy_of_a_missing_label_gives_the_right_answer(frame, where):
    frame.loc[[3, 4], "m"], frame.loc[5, "y"] = 8, 8
    many = {f"m{index}": frame.y + index for index in range(300 * (where == "wide"))}
    table = frame.join(type(frame)(many, index=frame.index))
    pyreadstat.write_dta(table, "a.dta", variable_value_labels={"m": {8: "Not ascertained"}})
    frame[["id", "x", "y"]].to_csv("s.csv")
    files = {"file": "s.csv", "matrix": "a.dta", "id": "id"} if where == "matrix" else {"file": "a.dta"}

    def fit(**options):
        return fitted(medtest.read_study(**files, **options), mediators="m*")

    assert mentions(note(fit(), "missing-label"), ": 2 ", "'m'", " 8,", "'Not ascertained'")
    for code in (8, "Not ascertained"):
        assert z(mended := fit(na_in={"m": code})) == right(frame.drop([3, 4]))
        assert "missing-label" not in mended.notes.codes
    assert "missing-label" not in fit(not_na=8).notes.codes


def test_a_catalog_written_by_sas(shared_data):
    study = medtest.read_study(shared_data / "sas" / "hadley.sas7bdat")
    fit = fitted(study, exposure="workshop", mediators="q1", outcome="q2", covariates="gender")
    assert (fit.contrast, fit.reference["gender"]) == (("SAS", "R"), "Female")
