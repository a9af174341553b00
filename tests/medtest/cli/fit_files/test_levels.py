"""Words and numbers that could be levels or missing values."""

import re

import numpy as np
import pytest

from tests.medtest.cli.fit_files.support import MODEL, N, found, read, right
from tests.medtest.io.notes import mentions, text_of


@pytest.mark.parametrize("word", ["None", "none", "-"])
def test_a_word_among_doses_is_not_dropped_in_silence(medtest, study, word):
    study.assign(arm=np.resize([word, "10", "20"], N)).to_csv("study.csv", index=False)
    study = study.assign(arm=np.resize([np.nan, 10, 20], N))
    line = f"fit study.csv {MODEL} --mediators MYC"
    warning = text_of(medtest(line).json, "level-as-missing")
    assert mentions(warning, "'arm'", f"'{word}'", "10 rows", "--categorical arm", f"--na-in arm={word}")
    missing = medtest(f"{line} --na={word}")
    assert (found(missing), missing.err) == (right(study, ["MYC"]), "")
    level = medtest(f"{line} --categorical arm --contrast 20 {word}")
    groups = study.assign(high=study.arm == 20, low=study.arm == 10)
    assert (found(level), level.err) == (right(groups, ["MYC"], ("high", "low")), "")


@pytest.mark.parametrize(
    ("word", "others"), [("null", ["present"]), ("NA", ["EU", "AS"]), ("missing", ["a", "b"])]
)
def test_a_word_among_levels_may_be_either(medtest, study, word, others):
    study.assign(kind=np.resize([word, *others * 2], N)).to_csv("study.csv", index=False)
    line = f"fit study.csv {MODEL} --mediators MYC --covariates kind"
    warning = text_of(
        medtest(line).json, "missing-word-as-level" if word == "missing" else "level-as-missing"
    )
    assert mentions(warning, "'kind'", f"'{word}'", f"--not-na {word}")
    assert re.search(f"--na-in .?kind={word}", warning)
    kept = medtest(f"{line} --not-na {word}")
    assert (kept.json["mediators"][0]["n"], kept.err) == (N, "")
    assert read(f"study.csv --mediators MYC --covariates kind --na {word}").data["kind"].has_nulls()


@pytest.mark.parametrize("spelling", ["{}", "{}.0", "{}.00"])
def test_levels_that_are_numbers_can_be_spelled_in_any_way(medtest, study, spelling):
    arms = np.resize([1, 2, 3, -999], N)
    study.assign(arm=list(map(spelling.format, arms))).to_csv("study.csv", index=False)
    study = study.assign(two=arms == 2, three=arms == 3)[arms > 0]
    for contrast in ("2 1", "2.0 1.0"):
        run = medtest(
            f"fit study.csv {MODEL} --mediators MYC --categorical arm --na -999 --contrast {contrast}"
        )
        assert (found(run), run.err) == (right(study, ["MYC"], ("two", "three")), "")


def test_likert_scales_counts_and_proportions_get_no_warning(medtest, study):
    rng = np.random.default_rng(2)
    clean = {"likert": rng.integers(1, 6, N), "count": rng.poisson(9, N), "share": rng.random(N).round(2)}
    study.assign(**clean, smoking=np.resize(["none", "some", "NA"], N)).to_csv("study.csv", index=False)
    assert medtest(f"fit study.csv {MODEL} --mediators {' '.join(clean)} --covariates smoking").err == ""
