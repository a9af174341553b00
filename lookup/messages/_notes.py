"""Notes and warnings: sentences for a reader that carry a stable code for a script."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

_COLLECTORS: ContextVar[tuple[list["Note"], ...]] = ContextVar("collectors", default=())


class Note(str):
    """What a reader should know about a result. It is a `str`: the finding, and then the remedy.

    Attributes
    ----------
    code : str
        Names the kind of note, as in "missing-code". Wording may change between releases; codes do not.
    remedy : str
        What to do about it, or "".
    warning : bool
        Whether it was also given as a warning, because the result may be wrong.
    """

    code: str
    remedy: str
    warning: bool

    def __new__(cls, code: str, finding: str, remedy: str = "", *, warning: bool = False) -> Self:
        separator = " " if finding.endswith((":", ".")) else "; "
        note = super().__new__(cls, f"{finding}{separator}{remedy}" if remedy else finding)
        note.code, note.remedy, note.warning = code, remedy, warning
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def to_dict(self) -> dict[str, object]:
        """The note as `--json` gives it.

        Returns
        -------
        dict
            The code, the whole text, the remedy, and whether it is a warning.
        """
        return {"code": self.code, "text": str(self), "remedy": self.remedy, "warning": self.warning}


class Notes(tuple[Note, ...]):
    """The notes of a result, each once. `result.notes()` gives the same as a list."""

    def __new__(cls, notes: Iterable[Note] = ()) -> Self:
        return super().__new__(cls, dict.fromkeys(notes))

    def __call__(self) -> list[Note]:
        return list(self)

    @property
    def codes(self) -> list[str]:
        """The code of each note."""
        return [note.code for note in self]


def warn(note: Note, category: type[Warning] = UserWarning) -> Note:
    """Give a note as a warning, from the line of the user's program that led to it."""
    note.warning = True
    for collected in _COLLECTORS.get():
        collected.append(note)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, category, stacklevel=level)
    return note


_NOT_THE_USER = ("lookup", "medtest", "contextlib", "functools")


@contextmanager
def collect_warnings() -> Iterator[list[Note]]:
    """Yields a list that gathers the notes given to `warn`, so that a result can keep them."""
    collected: list[Note] = []
    token = _COLLECTORS.set((*_COLLECTORS.get(), collected))
    try:
        yield collected
    finally:
        _COLLECTORS.reset(token)
