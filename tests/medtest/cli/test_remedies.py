"""A remedy runs as it is printed, in Python and in the shell, and cures what it was given for."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from lookup.messages import Option, as_flags
from medtest import checks, mediate, read_study
from medtest.io import StudyFileOptions

N = 240
RNG = np.random.default_rng(3)
X, WHO = np.arange(N) % 2, np.arange(N) // 4
E = RNG.normal(size=(6, N))
M = X + E[0]
Y = 0.5 * M + E[1]
LEVEL = 2 * E[2][WHO]
SITE = RNG.integers(1, 6, N)
OFF_LINE = np.array([0, 2, -1, 2, 0])[SITE - 1]
PARTS = {f"m{k}": part for k, part in enumerate(softmax(E + np.eye(6)[:, :1] * X, axis=0))}
MANY = {f"m{k}": E[2] + RNG.normal(size=N) for k in range(300)}
WIDE = E[0] * np.where(np.arange(N) < 30, 3, 1)
TIMES = {"y": np.exp(E[1])}
EVERY = {"mediators": ["m*"]}

# The code of the note, or what the refusal names: then the columns that differ, and the options.
CASES = [
    ("missing-code", {"m": np.where(WHO == 0, -999, M)}, {}),
    ("repeated-subjects", {"id": WHO}, {}),
    ("repeated-subjects", {"imp": np.arange(N) // 60}, {}),
    ("within-and-between", {"id": WHO, "m": M + LEVEL, "y": LEVEL + E[1]}, {"cluster": "id"}),
    ("groups-as-numbers", {"site": SITE, "y": Y + OFF_LINE}, {"covariates": ["site"]}),
    ("groups-as-numbers", {"x": SITE, "y": Y + OFF_LINE}, {}),
    ("composition", PARTS | {"m": None}, EVERY),
    ("not-transformed", {}, {"transform": "log"}),
    ("correlated-mediators", {"m2": M + 0.5 * E[2]}, EVERY),
    ("skewed-count", {"y": RNG.poisson(np.exp(M - 1))}, {}),
    ("unequal-variances", {"x": (np.arange(N) < 30) * 1, "m": WIDE}, {}),
    ("omitted-interaction", {"y": Y + 1.5 * X * M}, {}),
    ("omitted-interaction", {"x": E[2], "y": Y + E[2] * M}, {}),
    ("factor-structure", MANY | {"m": None}, EVERY),
    ("doubtful-tail", {"x": np.exp(E[2]), "m": np.exp(1.5 * E[0])}, {"robust": True}),
    ("discrete-statistics", {"m": (M > 0.5) * 1, "y": (Y > 0) * 1}, {"method": "minimax"}),
    ("'high', 'low', 'usual care'", {"x": np.array(["usual care", "low", "high"])[WHO % 3]}, {}),
    ("interaction=True", {"x": E[2]}, {"interaction": True}),
    ("contrast='all'", {"x": SITE}, {"contrast": "all"}),
    ("within='id'", {"id": WHO, "y": (Y > 0) * 1}, {"within": "id"}),
    ("outcome_model='negative-binomial'", TIMES, {"outcome_model": "negative-binomial"}),
    ("'y' has 240", {}, {"outcome_model": "ordinal"}),
    (
        "'came back', 'stayed away'",
        TIMES | {"state": np.where(E[2] > 0, "came back", "stayed away")},
        {"event": "state"},
    ),
    ("'type A', 'type B'", {"y": np.where(Y > 0, "type A", "type B")}, {"case_control": True}),
]


def keywords_in(text):
    """The first alternative of a remedy, read as Python reads it."""
    keywords = {}
    for match in re.finditer(r"(?<![\w'])(\w+)=(?=\S)", text):
        if keywords and re.search(r"\bor\b", text[: match.start()].rpartition("=")[2]):
            break
        for end in range(len(text), match.end(), -1):
            try:
                keywords[match[1]] = ast.literal_eval(text[match.end() : end].rstrip(", "))
                break
            except (SyntaxError, ValueError):
                continue
    return keywords


def flags(options):
    with as_flags():
        return " ".join(str(Option(name, value)) for name, value in options.items())


def in_python(options):
    """The remedy for each note by its code, or for a refusal by its text."""
    reading = {name: options[name] for name in options.keys() & StudyFileOptions.settings}
    model = {name: value for name, value in options.items() if name not in reading}
    try:
        with warnings.catch_warnings(action="ignore"):
            return {
                note.code: note.remedy for note in mediate(read_study("study.csv", **reading), **model).notes
            }
    except ValueError as refusal:
        return {"refused": str(refusal)}


@pytest.mark.parametrize(("fault", "columns", "options"), CASES, ids=[case[0] for case in CASES])
def test_the_remedy_runs_and_cures(medtest, fault, columns, options):
    table = {
        name: values for name, values in ({"x": X, "m": M, "y": Y} | columns).items() if values is not None
    }
    pd.DataFrame(table).to_csv("study.csv", index=False)
    options = {"exposure": "x", "mediators": ["m"], "outcome": "y"} | options
    before = in_python(options)
    if refusal := before.get("refused"):
        assert fault in refusal
        printed = medtest(f"fit study.csv {flags(options)}", code=2).err
        remedy = keywords_in(refusal.rpartition("; ")[2])
    else:
        notes = medtest(f"fit study.csv {flags(options)} --json").json["coded_notes"]
        printed = next(note["remedy"] for note in notes if note["code"] == fault)
        remedy = keywords_in(before[fault])
    assert remedy and all(flags({name: value}) in printed for name, value in remedy.items())
    assert not {"refused", fault} & in_python(options | remedy).keys()
    after = medtest(f"fit study.csv {flags(options | remedy)} --json").json
    assert fault not in [note["code"] for note in after["coded_notes"]]


def test_every_check_that_prints_a_remedy_has_a_case():
    for module in Path(checks.__file__).parent.glob("_*.py"):
        calls = [
            node for node in ast.walk(ast.parse(module.read_text("utf-8"))) if isinstance(node, ast.Call)
        ]
        named = [(getattr(call.func, "id", None), call.args) for call in calls]
        if any(name == "Option" and len(args) == 2 for name, args in named):
            codes = {args[0].value for name, args in named if name == "Note"}
            assert codes & {case[0] for case in CASES}, module.name
