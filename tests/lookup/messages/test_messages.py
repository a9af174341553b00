import copy
import pickle
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookup.messages import Note, Notes, Option, as_flags, collect_warnings, warn


@pytest.mark.parametrize(
    ("option", "keyword", "flag"),
    [
        (Option("cluster"), "cluster=", "--cluster"),
        (Option("case_control", True), "case_control=True", "--case-control"),
        (Option("islands", False), "islands=False", "--no-islands"),
        (Option("contrast", (1, "usual care")), "contrast=(1, 'usual care')", "--contrast 1 'usual care'"),
        (Option("inflation", (1.1, 1.2)), "inflation=(1.1, 1.2)", "--inflation 1.1,1.2"),
        (Option("na_in", {"m": [8, 9]}), "na_in={'m': [8, 9]}", "--na-in m=8,9"),
        (Option("rng", 3), "rng=3", "--seed 3"),
    ],
)
def test_an_option_prints_as_a_keyword_or_a_flag(option, keyword, flag):
    with as_flags():
        assert f"{option}" == flag
    assert f"{option}" == keyword


@given(st.text())
def test_any_name_survives_python_and_the_shell(name):
    assert eval(f"dict({Option('cluster', name)})") == {"cluster": name}
    with as_flags():
        assert shlex.split(str(Option("cluster", name))) == ["--cluster", name]


def test_a_note_is_a_str_that_keeps_its_code():
    note = Note("skew", "it is skewed", "take logarithms", warning=True)
    for same in (note, copy.deepcopy(note), pickle.loads(pickle.dumps(Notes([note, note])))[-1]):
        assert same == "it is skewed; take logarithms" and isinstance(same, str)
        assert (same.code, same.remedy, same.warning) == ("skew", "take logarithms", True)
    assert Notes([note, note]) == (note,) and Notes([note])() == [note] and Notes([note]).codes == ["skew"]


def test_a_warning_is_collected_and_points_at_the_caller():
    with pytest.warns(UserWarning) as caught, collect_warnings() as outer, collect_warnings() as inner:
        note = warn(Note("odd", "odd"))
    assert outer == inner == [note] and note.warning
    assert (caught[0].filename, caught[0].message.args[0].code) == (__file__, "odd")
