"""`read_study` gives what a frame gives, and what the command gives."""

from pathlib import Path

import numpy as np
import pyreadstat
import pytest

import medtest
from tests.medtest.io.studies.support import FLAGS, MODEL, fitted, right, z


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (None, FileNotFoundError, "bad"),
        (b"", medtest.FileError, "bad.*empty"),
        (b"%PDF-1.4", medtest.FileError, "bad.*PDF"),
        (b"\0\0\0\1" * 99, medtest.FileError, "not text"),
        (b"\x1f\x8b\x08\0", medtest.FileError, "cut short"),
    ],
)
def test_a_file_that_cannot_be_read_fails_at_once(frame, content, error, message):
    frame.to_csv("good.csv")
    if content is not None:
        Path("bad").write_bytes(content)
    with pytest.raises(error, match=message):
        medtest.read_study("bad")
    with pytest.raises(error, match=message):
        medtest.read_study("good.csv", matrix="bad", id="id")


def test_a_study_says_what_it_is(frame):
    frame.to_csv("a.csv", index=False)
    study = medtest.read_study("a.csv", matrix="a.csv", id="id")
    assert isinstance(study, medtest.Study)
    assert study.columns == list(frame)
    assert (
        repr(study)
        == "Study:   a.csv\nColumns: 'id', 'x', 'site', 'm', 'y'\nMatrix:  a.csv\nOptions: id='id'"
    )


@pytest.mark.parametrize(
    "options",
    [
        {"contrast": (False, True)},
        {"contrast": np.array([0, 1]), "categorical": "x"},
        {"reference": {"x": True}},
        {"exposure": "treated", "contrast": (0, 1)},
        {"exposure": "treated", "reference": {"treated": True}},
        {"exposure": "site", "categorical": "site", "contrast": (4.0, 2)},
        {"moderator": "site", "categorical": "site", "at": [3, 1]},
        {"exposure": "site", "categorical": "site", "contrast": "all", "reference": {"site": 3}},
        {"within": "site"},
        {"outcome": "site", "outcome_order": [2, 1, 4, 3]},
    ],
    ids=str,
)
@pytest.mark.parametrize("file", ["a.csv", "a.sav"])
def test_levels_may_be_numbers_or_booleans(frame, file, options):
    frame["treated"] = frame.x == 1
    frame.assign(treated=frame.treated.astype(str).str.upper()).to_csv("a.csv")
    labels = {"x": {0: "no", 1: "yes"}, "treated": {0: "no", 1: "yes"}, "site": dict(enumerate("dcba", 1))}
    pyreadstat.write_sav(frame.astype({"treated": int}), "a.sav", variable_value_labels=labels)
    assert z(fitted(file, **options)) == pytest.approx(z(fitted(frame, **options)))


def test_mediators_may_be_given_beside_a_file(frame):
    frame.drop(columns="m").to_csv("a.csv", index=False)
    fit = fitted("a.csv", mediators=frame[["m"]].to_numpy(), names=["sleep"])
    assert (z(fit), list(fit.names)) == (right(frame), ["sleep"])
    with pytest.raises(ValueError, match="row labels"):
        fitted("a.csv", mediators=frame.set_index("id")[["m"]][::-1])
    frame[["id", "m"]].to_csv("m.csv", index=False)
    study = medtest.read_study("a.csv", matrix="m.csv", id="id")
    with pytest.raises(ValueError, match=r"mediators=.*matrix="):
        fitted(study, mediators=frame[["m"]])
    with pytest.raises(ValueError, match="names="):
        fitted(study, names=["sleep"])


def test_a_subject_may_have_several_rows_within(frame):
    frame.assign(id=frame.index // 2).to_csv("a.csv")
    study = medtest.read_study("a.csv", id="id")
    assert z(fitted(study, within="id")) == right(frame.assign(id=frame.index // 2), "+ C(id)")


def test_python_and_the_command_agree(frame, command):
    frame.assign(site=frame.site.astype(str).replace("4", "missing").replace("[123]", "Zoë", regex=True))[
        ["id", "x", "site", "y"]
    ].to_csv("a.csv", encoding="cp1252", index=False)
    matrix = frame.set_index("id")[["m"]].assign(batch="b").T.iloc[:, 1:]
    matrix.to_csv("m.csv")  # its row of text is found in another thread
    run = command("fit a.csv --matrix m.csv --id id --covariates site " + FLAGS)
    study = medtest.read_study("a.csv", matrix="m.csv", id="id")
    with pytest.warns(medtest.FileWarning) as caught:
        result = medtest.mediate(study, **MODEL, covariates="site", method="joint")
    assert run.json["mediators"] == result.to_polars().drop("tested_by").to_dicts()
    warned = [note for note in result.notes if note.warning]
    assert {note.code for note in warned} == {
        *("encoding-guessed", "missing-word-as-level", "subjects-not-in-matrix", "text-left-out")
    }
    assert {str(warning.message) for warning in caught} == set(warned)
    assert len(run.json["warnings"]) == len(warned)
    for note in result.notes:
        assert "--" not in note
        assert any(
            text.startswith(note.removesuffix(note.remedy))
            for text in run.json["notes"] + run.json["warnings"]
        )
    assert "--encoding" in run.err


@pytest.fixture
def coded(frame):
    """8 and 9 are missing in m, and 8 is a value of y."""
    frame.loc[[3, 4], "m"], frame.loc[5, "y"] = [8, 9], 8
    frame.to_csv("a.csv", index=False)
    return frame, right(frame.assign(m=frame.m.replace([8, 9], np.nan)))


def test_a_code_is_missing_in_its_own_column_only(coded, command):
    frame, expected = coded
    na_in = {"m": [8, 9]}
    frame.set_index("id")[["m"]].T.to_csv("m.csv")
    frame.drop(columns="m").to_csv("s.csv")
    frame.join(frame[["m"] * 300].set_axis(range(300), axis=1).add_prefix("m")).to_csv("wide.csv")
    for data, options in [
        (frame, {"na_in": na_in}),
        (frame, {"na_in": {"m*": (8, "9")}, "mediators": frame[["m"]].to_numpy()}),
        ("a.csv", {"na_in": {"M": [8, 9]}}),
        ("wide.csv", {"na_in": {"M": [8, 9]}, "mediators": "m*"}),
        (medtest.read_study("a.csv", na_in={"m": 8}), {"na_in": {"m": 9.0}}),
        (medtest.read_study("s.csv", matrix="m.csv", id="id", na_in=na_in), {}),
    ]:
        assert z(fitted(data, **options)) == expected
    (row,) = command("fit a.csv --na-in m=8,9 " + FLAGS).json["mediators"]
    assert (row["zx"], row["zy"]) == expected
    assert frame.m[3] == 8


@pytest.mark.parametrize("code", [4, "refused"])
def test_a_level_may_be_missing(frame, code):
    expected = right(frame[frame.site < 4], "+ C(site)")
    frame["site"] = frame.site if code == 4 else np.array(["a", "b", "c", code])[frame.site - 1]
    frame.to_csv("a.csv")
    for data in (frame, "a.csv"):
        assert z(fitted(data, covariates="site", categorical="site", na_in={"site": code})) == expected


def test_na_in_must_name_a_column(coded, command):
    for data in (coded[0], "a.csv"):
        with pytest.raises(ValueError, match=r"na_in=.*'q'"):
            fitted(data, na_in={"q": 8})
    with pytest.raises(ValueError, match=r"na_in.*columns.*codes"):
        fitted(coded[0], na_in=8)
    assert "COLUMN=CODES" in command("fit a.csv --na-in 8 " + FLAGS, code=2).err
