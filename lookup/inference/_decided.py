"""What the result of every test and screen has: its columns, its notes and its summary."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, ClassVar, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats, Labels, check_count
from lookup.messages import Note, Notes, collect_warnings, data_frame, listing, wrapped

if TYPE_CHECKING:
    import pandas as pd

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound="Decided")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decided:
    """A decision for each row. A subclass has `labels`, and those of `_COLUMNS` that apply to it."""

    _COLUMNS: ClassVar[tuple[str, ...]] = ("pvalue", "adjusted", "reject", "joint_rejects", "missing")
    _warnings: tuple[Note, ...] = ()

    if TYPE_CHECKING:

        @property
        def reject(self) -> bool | Bools: ...
        @property
        def labels(self) -> Labels | None: ...

    def __post_init__(self) -> None:
        for name in self._COLUMNS:
            if isinstance(column := vars(self).get(name), np.ndarray):
                column.flags.writeable = False
                object.__setattr__(self, name, column if column.ndim else column.item())

    def __bool__(self) -> bool:
        raise TypeError("a result is neither true nor false; use its .reject")

    @property
    def notes(self) -> Notes:
        """What a reader should know beside the decisions, and then the warnings that were given."""
        return Notes([*self._notes(), *self._warnings])

    def to_dict(self) -> dict[str, NDArray[np.generic]]:
        """The result as a table.

        Returns
        -------
        dict of arrays
            Flat columns with an entry a test, led by "label" if the rows have names.
        """
        names = {} if self.labels is None else {"label": np.fromiter(self.labels, dtype=object)}
        columns = {name: getattr(self, name, None) for name in self._COLUMNS}
        return names | {name: np.ravel(column) for name, column in columns.items() if column is not None}

    def to_pandas(self) -> "pd.DataFrame":
        """The columns of `to_dict`.

        Returns
        -------
        pandas.DataFrame
            With the labels as its index.
        """
        return data_frame({k: v for k, v in self.to_dict().items() if k != "label"}, index=self.labels)

    def verdict(self, top: int = 10) -> list[str]:
        """The sentences of the summary, but for its `source`.

        Parameters
        ----------
        top : int
            The most rejected rows to name, strongest first, if the rows have names.

        Returns
        -------
        list of str
            The decision, the test, and the notes.
        """
        named = []
        if top and self.labels is not None and len(rows := self._named()):
            named = [f"Rejected: {listing(np.fromiter(self.labels, dtype=object)[rows].tolist(), top)}."]
        return [self._decision(), *named, self._test(), *map(_sentence, self.notes)]

    def source(self) -> str:
        raise NotImplementedError

    def summary(self, top: int = 10) -> str:
        """The printed result.

        Parameters
        ----------
        top : int
            The most rows to name. Of more than this, the strongest are named.

        Returns
        -------
        str
        """
        sentences = [*self.verdict(check_count("top", top, least=0)), self.source()]
        return "\n".join(line for sentence in sentences for line in wrapped(sentence, 100))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"

    def _named(self) -> NDArray[np.intp]:
        """The rejected rows, strongest first; none unless the rows have names."""
        rows = np.flatnonzero(self.reject & (self.labels is not None))
        return rows[np.lexsort([rows, *(rank[rows] for rank in reversed(self._ranks()))])]

    def _decision(self) -> str:
        raise NotImplementedError

    def _test(self) -> str:
        raise NotImplementedError

    def _notes(self) -> Iterator[Note]:
        raise NotImplementedError

    def _ranks(self) -> list[Floats]:
        """Flat values that are smallest in the strongest rows. Each breaks the ties of the one before."""
        raise NotImplementedError


def _sentence(note: Note) -> str:
    if note.warning:
        return f"Caution: {note.rstrip('.')}."
    return note if note.endswith(".") else f"Note: {note}."


def keeps_warnings(test: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Put the warnings that a function gives among the notes of its result."""

    @functools.wraps(test)
    def call(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with collect_warnings() as given:
            result = test(*args, **keywords)
        if given:
            object.__setattr__(result, "_warnings", tuple(given))
        return result

    return call
