"""Notes by their codes, and messages by the names and values in them. The wording is free."""

import re
import warnings
from contextlib import contextmanager

import pytest


def naming(words):
    """A pattern for a message that has each of these names, values and options, whole and in any order."""
    wholes = (
        r"\b" * word[0].isalnum() + re.escape(word) + r"\b" * word[-1].isalnum() for word in words.split()
    )
    return "(?s)^" + "".join(f"(?=.*{whole})" for whole in wholes)


def mentions(text, words):
    return re.search(naming(words), text) is not None


def note_of(result, code):
    """The one note with this code."""
    found = [note for note in result.notes if note.code == code]
    assert len(found) == 1, f"{code} is not once among {result.notes.codes}"
    return found[0]


def kinds(reasons):
    """The stable words of each reason: those before the colon."""
    return [reason.split(":")[0] for reason in reasons]


@contextmanager
def warns(code, words="", remedy=""):
    """Expect a warning with this code, which mentions `words` and whose remedy mentions `remedy`.

    Yields every warning that is given. Those with other codes go on to the test's filters.
    """
    with pytest.warns(UserWarning) as caught:
        yield caught
    notes = []
    for one in caught:
        if getattr(note := one.message.args[0], "code", None) == code:
            notes.append(note)
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    assert any(own.warning and mentions(own, words) and mentions(own.remedy, remedy) for own in notes), notes
