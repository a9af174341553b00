"""What the comparison with a record allows, and what a correction may change."""

import json

import pytest

from lookup.messages import Notes
from medtest import Note
from tests.released.compare import breaks
from tests.released.parts._plain import plain
from tests.released.record import additions, corrections, expected, write_correction

THEN = {"results": {"columns": ["a", "b"], "p": [0.5, 0.2], "df": 3}, "exit_codes": {"test": 2}}


@pytest.fixture
def correct(tmp_path):
    (tmp_path / "records").mkdir()
    (tmp_path / "records" / "first.json").write_text(json.dumps(THEN))

    def correct(name, part="results", **changed):
        write_correction(name, "why", tmp_path, (THEN | {part: THEN[part] | changed}).get)
        return expected(corrections(tmp_path), tmp_path)["first"]["results"]

    return correct


@pytest.mark.parametrize(
    ("now", "count"),
    [
        ({"columns": ["a", "b", "c"], "p": 0.5, "members": ["w", "x"], "new": 1}, 0),
        ({"columns": ["a", "c", "b"], "p": 0.5, "members": ["x"]}, 1),
        ({"columns": ["a", "b"], "p": 0.50001, "members": ["w"]}, 2),
        ({"columns": ["a"]}, 3),
    ],
)
def test_the_comparison_allows_only_additions(now, count):
    assert len(list(breaks({"columns": ["a", "b"], "p": 0.5, "members": ["x"]}, now))) == count


def test_sentences_may_change_but_not_their_type():
    then = plain({"notes": ("one",)})
    assert not list(breaks(then, plain({"notes": ("other", "words")})))
    for notes in (["one"], ({"code": "one"},), lambda: ("one",)):
        assert list(breaks(then, plain({"notes": notes})))


@pytest.mark.parametrize(
    ("codes", "holds"), [("ab", True), ("cba", True), ("ac", False), ("a", False), ("", False)]
)
def test_a_released_code_is_still_given_whatever_its_words_and_whether_or_not_it_warns(codes, holds):
    def seen(notes):
        return plain(
            {"result": {"notes": Notes(notes)}, "json": {"coded_notes": [n.to_dict() for n in notes]}}
        )

    then = seen([Note("a", "one"), Note("b", "two")])
    now = seen([Note(code, f"other words of {code}", warning=True) for code in codes])
    broken = {one.place[0] for one in breaks(then, now) if not one.is_value}
    assert broken == (set() if holds else {"result", "json"})


def test_a_record_leaves_out_only_what_an_earlier_one_holds():
    now = {
        "results": {"columns": ["a", "b", "c"], "p": [0.5, 0.2], "df": 3, "new": {}},
        "exit_codes": {"test": 2},
    }
    assert additions(now, [THEN]) == {"results": {"columns": ["a", "b", "c"], "new": {}}}
    assert additions(now, []) == now


def test_the_later_correction_holds_and_each_lists_only_its_own_values(correct, tmp_path):
    correct("z", p=[0.5, 0.3], df=4)
    assert correct("a", p=[0.5, 0.4], df=4) == THEN["results"] | {"p": [0.5, 0.4], "df": 4}
    change = {"place": ["first", "results", "p"], "was": [0.5, 0.3], "now": [0.5, 0.4]}
    assert corrections(tmp_path)["a"]["changes"] == [change]


@pytest.mark.parametrize(
    "changed", [{"columns": ["b", "a"]}, {"p": [0.5]}, {"part": "exit_codes", "test": 1}]
)
def test_a_correction_cannot_change_the_interface(correct, changed):
    with pytest.raises(ValueError, match="only values"):
        correct("name", **changed)
