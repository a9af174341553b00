import json
from html.parser import HTMLParser

import numpy as np
import pytest
import statsmodels.formula.api as smf

import medtest
from medtest.cli import main
from tests.effort import slow
from tests.medtest.effects.support import analyse


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.pieces = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.pieces.append(data)


def report(result, folder):
    result.write(folder / "report.html")
    return Page(folder / "report.html")


def test_the_page_has_every_part_and_keeps_names_as_text(study, tmp_path):
    names = {"m": "<b>&amp;", "x": "</svg><u>", "ill": "<i>$病$", "age": "--><s title='"}
    study.loc[:2, "age"] = -999
    frame = study.rename(columns=names)
    result = analyse(
        frame, names["m"], names["ill"], exposure=names["x"], covariates=names["age"], weights="w"
    )
    page = report(result, tmp_path)
    assert {"svg", "table"} <= page.tags and not page.tags & {"b", "u", "i", "s", "script", "link", "img"}
    assert page.pieces.count(names["m"]) >= 3 and all(name in page.pieces for name in names.values())
    assert all(value.startswith("#") for name, value in page.attributes if name.endswith(("href", "src")))
    assert any(note.warning for note in result.notes) and all(note in page.text for note in result.notes)
    expected = [
        "odds ratios",
        "risk differences",
        "E-value",
        "intercept",
        "sampling weights w",
        f"NumPy {np.__version__}",
    ]
    assert all(words in page.text for words in expected)
    assert result.test.table_id in page.text
    assert f"{result.effects('difference')['estimate'][0]:.3g}" in page.pieces


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (
            {"moderator": "age", "transform": "rank"},
            ["first path to depend on age", "normal scores of ranks"],
        ),
        ({"within": "site", "bootstrap": 100, "rng": 3}, ["own intercept", "100 bootstrap resamples"]),
        slow(
            {"mediators": ["m", "flag"], "structure": "serial", "outcome": "time", "event": "died"},
            ["Cox model", "hazard ratios"],
        ),
        ({"mediators": np.ones((400, 1))}, ["nothing to draw"]),
    ],
)
def test_the_page_describes_the_options(study, tmp_path, options, said):
    text = report(analyse(study, **options), tmp_path).text
    assert all(words in text for words in said)


@pytest.mark.parametrize("factors", [None, slow(2)])
def test_the_page_of_a_screen(study, tmp_path, factors):
    matrix = np.random.default_rng(0).normal(size=(400, 500))
    matrix[:, 5] = study.m
    text = report(analyse(study, matrix, "ill", screen="fdr", factors=factors), tmp_path).text
    assert "adaptive screen of 500 hypotheses" in text and "These are the discoveries" in text
    assert ("Hidden factors" in text, "With m5" in text) == (bool(factors), not factors)


def test_the_page_of_models_fitted_elsewhere(study, tmp_path):
    fits = smf.ols("m ~ x", study).fit(), smf.logit("ill ~ x + m", study).fit(disp=0)
    result = medtest.from_models(*fits, exposure="x", mediator="m")
    text = report(result, tmp_path).text
    assert "fitted beforehand" in text and "odds ratios" in text and "risk differences" not in text
    with pytest.raises(ValueError, match="from_models"):
        result.regressions()


def test_the_command(study, tmp_path, capsys):
    study.to_csv(tmp_path / "study.csv", index=False)
    words = [
        "fit",
        str(tmp_path / "study.csv"),
        *["--exposure", "x", "--mediators", "m", "--outcome", "ill", "--covariates", "age"],
    ]
    more = [
        "--effects",
        "difference",
        "--regressions",
        "--standardize",
        "--bootstrap",
        "100",
        "--seed",
        "2",
        "--json",
    ]
    assert main([*words, *more, "--report", str(tmp_path / "r.html")]) == 0
    facts = json.loads(capsys.readouterr().out)
    expected = analyse(study, "m", "ill", bootstrap=100, rng=2).effects("difference")
    assert (
        facts["effects"][0]["lower"] == pytest.approx(expected["lower"][0]) and len(facts["regressions"]) == 7
    )
    assert "--seed 2" in Page(tmp_path / "r.html").text
    assert main([*words, "--effects", "ratio"]) == 0 and "E-value" in capsys.readouterr().out
    assert main([*words, "--report", str(tmp_path / "r.pdf")]) and ".html" in capsys.readouterr().err
