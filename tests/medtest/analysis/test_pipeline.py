"""One way through: a study is read once, rows have keys, and results share their words."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import medtest
from medtest.cli import main
from tests.medtest.checks.support import naming, warns

ROLES = {"exposure": "arm", "mediators": ["sleep", "diet"], "outcome": "mood"}


def test_names_may_come_in_a_generator_or_an_index(study):
    study["site"] = np.arange(len(study)) % 3
    plain = medtest.mediate(study, **ROLES, covariates=["site"], categorical=["site"])
    given = {"mediators": iter(ROLES["mediators"]), "covariates": iter(["site"])}
    other = medtest.mediate(study, **ROLES | given, categorical=pd.Index(["site"]))
    pd.testing.assert_frame_equal(other.to_pandas(), plain.to_pandas())


def test_each_column_is_read_once(study):
    class Counted:
        def __init__(self, name):
            self.name = name

        def __len__(self):
            return len(study)

        def __array__(self, *args, **kwargs):
            reads.append(self.name)
            return study[self.name].to_numpy()

    reads = []
    medtest.mediate({name: Counted(name) for name in study}, **ROLES, covariates="age")
    assert sorted(reads) == sorted(study)


def test_a_row_is_found_by_its_key(study):
    fit = medtest.fit_paths(study, **ROLES, structure="serial")
    assert [key.route for key in fit.keys] == [("sleep",), ("diet",), ("sleep", "diet")]
    row = fit.keys.index("sleep -> diet")
    assert fit.keys[row].contrast == ("drug", "control")
    assert fit.indirect[row] == pytest.approx(fit.a[row] * fit.link[row] * fit.b[row])
    with pytest.raises(ValueError, match=naming("'sport' 'sleep' 'diet'")):
        fit.keys.index("sport")


def test_no_result_lets_a_name_steer_the_terminal(study):
    names = {name: f"{name}\x1b[2J\n" for name in study}
    roles = {"exposure": names["arm"], "outcome": names["mood"], "covariates": [names["age"]]}
    result = medtest.mediate(
        study.assign(diet=1).rename(columns=names), mediators=[names["sleep"], names["diet"]], **roles
    )
    for shown in (result, result.fit, result.test):
        assert "\x1b" not in str(shown) + shown._repr_html_() and r"sleep\x1b[2J\n" in shown.summary()


def test_a_result_keeps_its_warnings_and_can_be_pickled(study):
    study.loc[:2, "age"] = -999
    with warns("missing-code", "-999"):
        result = medtest.mediate(study, **ROLES, covariates="age", progress=lambda done, total: None)
    again = pickle.loads(pickle.dumps(result))
    assert [note.code for note in again.notes if note.warning] == ["missing-code"]
    for name in ("reject", "pvalue", "adjusted"):
        np.testing.assert_array_equal(getattr(again, name), result.to_dict()[name])


def test_write_gives_what_the_command_writes_and_json_gives_the_codes(study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study.assign(age=study.age.mask(study.index < 2)).to_csv("study.csv", index=False)
    result = medtest.mediate("study.csv", **ROLES, covariates="age")
    result.write("python.csv")
    line = "fit study.csv --exposure arm --mediators sleep diet --outcome mood --covariates age"
    assert main([*line.split(), "-o", "command.csv", "--json"]) == 0
    assert (tmp_path / "python.csv").read_text() == (tmp_path / "command.csv").read_text()
    coded = json.loads(capsys.readouterr().out)["coded_notes"]
    assert [note["code"] for note in coded] == result.notes.codes == ["incomplete-rows"]
    with pytest.raises(ValueError, match=r"study\.csv"):
        result.write("study.csv")
    assert len(pd.read_csv("study.csv")) == len(study)
