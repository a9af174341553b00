"""Finding a note by its code, whatever its words."""

from contextlib import contextmanager

import pytest

from medtest import FileWarning


def mentions(text, *values):
    return all(str(value) in text for value in values)


@contextmanager
def warns(code, *values, category=FileWarning):
    """Expect warnings of this code and of no other, one of which mentions all the values."""
    with pytest.warns(category) as caught:
        yield caught
    notes = [each.message.args[0] for each in caught if issubclass(each.category, category)]
    assert {note.code for note in notes} == {code}
    assert any(mentions(note, *values) for note in notes), notes


def warning_codes(facts):
    """The codes of the warnings in a command's JSON."""
    return [note["code"] for note in facts["coded_notes"] if note["warning"]]


def text_of(facts, code):
    """The text of the one note with this code in a command's JSON."""
    (text,) = (note["text"] for note in facts["coded_notes"] if note["code"] == code)
    return text
