"""Which level of a binary outcome or of a flag is taken for the event."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from medtest.cli import main
from tests.medtest.checks.support import mentions, naming, note_of, warns
from tests.medtest.models.support import MODELS, assert_same, designed, fit

DATA, MATRIX = designed(mediators=1)
ILL, TIMES = {"outcome": "ill", "covariates": []}, {"outcome": "months", "covariates": []}
PAIRS = [
    ("control", "case"),
    ("Control", "Asthma"),
    ("unaffected", "affected"),
    ("healthy", "disease"),
    ("survived", "died"),
    ("0:LIVING", "1:DECEASED"),
    ("censored", "Death"),
    ("no event", "event"),
    ("relapse-free", "relapse"),
    ("non_case", "case"),
    ("No", "Yes"),
]


def worded(name, off, on):
    return DATA | {name: np.where(DATA[name], on, off)}


@pytest.mark.parametrize(("off", "on"), PAIRS)
def test_the_usual_words_are_recognised(off, on):
    for options in (ILL, ILL | {"case_control": True}):
        result = fit(worded("ill", off, on), MATRIX, **options)
        assert_same(result, fit(DATA, MATRIX, **options))
        assert result.reference["ill"] == off
    assert_same(fit(worded("died", off, on), MATRIX, **MODELS["cox"]), fit(DATA, MATRIX, **MODELS["cox"]))


@pytest.mark.parametrize(
    "words", [("A", "B"), ("alive", "censored"), ("control", "healthy"), ("dead", "discharged")]
)
def test_other_words_are_refused_only_where_the_direction_matters(words):
    assert fit(worded("ill", *words), MATRIX, **ILL).reference["ill"] == words[0]
    with pytest.raises(ValueError, match=naming(f"'ill' {words[0]!r} {words[1]!r} reference=")):
        fit(worded("ill", *words), MATRIX, **ILL, case_control=True)
    with pytest.raises(ValueError, match=naming(f"'died' {words[0]!r} {words[1]!r} reference=")):
        fit(worded("died", *words), MATRIX, **MODELS["cox"])


def test_a_reference_or_an_order_of_the_users_own_prevails():
    plain = fit(DATA, MATRIX, **ILL).b
    chosen = fit(worded("ill", "control", "case"), MATRIX, **ILL, reference={"ill": "case"})
    ordered = DATA | {"ill": pd.Categorical(np.where(DATA["ill"], "yes", "no"), ["yes", "no"])}
    sampled = fit(ordered, MATRIX, **ILL, case_control=True)
    np.testing.assert_allclose([chosen.b, fit(ordered, MATRIX, **ILL).b, sampled.b], [-plain, -plain, plain])


@pytest.mark.parametrize(
    ("censored", "event"),
    [(1, 0), (True, False), ("Y", "N"), ("censored", "event"), ("alive", "dead"), (DATA["w"], 0)],
)
def test_a_flag_of_censoring(censored, event):
    result = fit(DATA | {"CNSR": np.where(DATA["died"], event, censored)}, MATRIX, **TIMES, censored="CNSR")
    assert_same(result, fit(DATA, MATRIX, **TIMES, event="died"))
    assert mentions(note_of(result, "outcome-coding"), f"CNSR {event!r}")


def test_a_flag_that_does_not_vary():
    data = DATA | {"never": np.zeros(120), "always": np.ones(120)}
    assert_same(fit(data, MATRIX, **TIMES, censored="never"), fit(data, MATRIX, **TIMES, event="always"))
    with pytest.raises(ValueError, match=naming("censored 'always' 1")):
        fit(data, MATRIX, **TIMES, censored="always")


@pytest.mark.parametrize("name", ["CNSR", "os_censored", "Censor", "cens", "PFS.CNSR"])
def test_an_event_named_like_censoring_gets_a_warning(name):
    data = DATA | {name: DATA["died"]}
    with warns("censoring-as-event", remedy=f"censored='{name}'"):
        result = fit(data, MATRIX, **TIMES, event=name)
    assert "censoring-as-event" in result.notes.codes
    confirmed = fit(data, MATRIX, **TIMES, event=name, reference={name: 0})
    assert "censoring-as-event" not in confirmed.notes.codes
    assert_same(result, confirmed)


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "census", "licensed", "status"])
def test_other_names_get_none(name):
    assert (
        "censoring-as-event" not in fit(DATA | {name: DATA["died"]}, MATRIX, **TIMES, event=name).notes.codes
    )


def test_the_first_remedy_for_unknown_words_is_the_likelier_and_runs(tmp_path, capsys):
    data = worded("died", "still well", "died of it") | {"m": MATRIX[:, 0]}
    expected = fit(DATA, MATRIX, **TIMES, event="died")
    with pytest.raises(ValueError, match=naming("'died' reference=")) as error:
        fit(data, MATRIX, **TIMES, event="died")
    remedy = eval(f"dict({re.search(r'reference={.*?}', str(error.value))[0]})")
    assert_same(fit(data, MATRIX, **TIMES, event="died", **remedy), expected)

    pd.DataFrame(data).to_csv(path := tmp_path / "study.csv", index=False)
    command = ["fit", str(path), *shlex.split("--exposure x --mediators m --outcome months --event died")]
    assert main(command) != 0
    flag = re.search(r"--reference '.*?'", " ".join(capsys.readouterr().err.split()))[0]
    assert main([*command, *shlex.split(flag), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["reference"] == {"died": "still well"}
    assert facts["mediators"][0]["b"] == pytest.approx(expected.b[0])
