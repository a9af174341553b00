"""Results that are tables, and those that an analysis gives on request: its effects and its regressions."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import check_choice, check_number
from lookup.messages import Note, Notes, Option, data_frame, listing, needs_extra
from medtest.decisions import TestedFit
from medtest.document import Printed, Section
from medtest.effects import MOST_LISTED, REGRESSION_COLUMNS, EffectsOnScale, Retained, ScaleName, coefficients
from medtest.models import Estimates, Moderated
from medtest.options import as_names
from medtest.report import table_sections

_TEXT = ("mediator", "effect", "scale", "contrast", "response", "model", "term")


if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


class Tabular(Printed):
    def to_dict(self) -> dict[str, NDArray[Any]]:
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """Those of `to_dict`. One that was read from a file may still be a polars Series."""
        return self.to_dict()

    def to_pandas(self) -> "pd.DataFrame":
        """The columns of `to_dict`.

        Returns
        -------
        pandas.DataFrame
        """
        return data_frame(self.to_dict())

    def to_polars(self) -> "pl.DataFrame":
        """The columns of `to_dict`, with null for NaN and the mediators' names as text.

        Returns
        -------
        polars.DataFrame
        """
        return as_frame(self._columns())


def as_frame(columns: dict[str, Any], rows: slice = slice(None)) -> "pl.DataFrame":
    with needs_extra("cli", "to_polars"):
        import polars as pl

    return pl.DataFrame(
        pl.Series(name, [None if cell is None else str(cell) for cell in column[rows].tolist()], pl.String)
        if isinstance(column, np.ndarray) and column.dtype == object
        else pl.Series(name, column[rows], nan_to_null=True)
        for name, column in columns.items()
    )


class Columns(Tabular, dict[str, NDArray[Any]]):
    """A dict of columns, which prints as a table.

    Attributes
    ----------
    title : str
        What the table holds.
    notes : tuple of Note
        What a reader should know of it.
    """

    def __init__(
        self, title: str, names: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[Note] = ()
    ) -> None:
        cells = list(rows)
        for index, name in enumerate(names):
            self[name] = np.fromiter((row[index] for row in cells), object if name in _TEXT else float)
        self.title, self.notes = title, Notes(notes)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The table.

        Returns
        -------
        dict of arrays
            Copies of the columns.
        """
        return {name: column.copy() for name, column in self.items()}

    def _sections(self, top: int) -> list[Section]:
        return table_sections(self.title, self, self.notes, top)


def effects_table(
    tested: TestedFit, retained: Retained | None, scale: ScaleName, mediators: object, controlled_at: float
) -> Columns:
    check_choice("scale", scale, get_args(ScaleName))
    held = check_number("controlled_at", controlled_at, np.isfinite, "a value of the mediator")
    fit, notes = tested.fit, []
    if held and not (retained and retained.plan.comparisons[0].interaction):
        raise ValueError(f"{Option('controlled_at')} has no effect without {Option('interaction', True)}")
    on, rows = EffectsOnScale(fit, retained, scale, held), np.flatnonzero(fit.reason == "").tolist()
    if mediators is not None:
        rows = rows_named(fit, as_names(mediators))
    elif not fit.keys.together and (len(fit.keys.mediators) > MOST_LISTED or tested.decisions.options.screen):
        rows = np.flatnonzero(tested.test.reject).tolist()
        chosen = f"these are the {len(rows):,} discoveries among {len(fit):,}"
        notes.append(Note("selected-effects", f"{chosen}; no figure here allows for that selection"))
    names = ["mediator", "effect", "estimate", "lower", "upper", "pvalue", "scale"]
    names += ["evalue", "evalue_limit"] * on.ratio + ["contrast"] * ("contrast" in fit.added)
    cells = []
    with np.errstate(all="ignore"):
        for entry in on.entries(rows, tested.decisions.standard.pvalue):
            share = entry.name == "proportion"
            figures = np.exp(entry.effect[:3]) if on.ratio and not share else entry.effect[:3]
            own = [entry.mediator, entry.name, *figures, entry.effect.pvalue]
            own += [on.words_of_proportion if share else on.words, *(on.evalues(entry) if on.ratio else ())]
            cells.append([*own, fit.added["contrast"][entry.row]] if "contrast" in names else own)
    notes += [*on.notes, *(on.cautions() if on.ratio else ())]
    if not on.differences:
        notes += fit.caveats
    return Columns(f"Effects in {on.words}, with {100 * fit.confidence:g}% intervals", names, cells, notes)


def regressions_table(fit: Estimates, retained: Retained | None, name: Hashable) -> Columns:
    if retained is None:
        raise ValueError(
            "from_models fits no regressions; the models that it was given have their own tables"
        )
    if name is None and not fit.keys.together and len(fit.keys.mediators) > 1:
        raise ValueError(f"each mediator has its own regressions; name one of {listing(fit.keys.mediators)}")
    row = rows_named(fit, [fit.names[0] if name is None else name])[0]
    with np.errstate(all="ignore"):
        cells = list(coefficients(fit, retained, row))
    notes = []
    if {"linear", "logistic"} <= {model for response, model, *_ in cells if response == fit.names[row]}:
        said = "the test uses the linear model of the mediator, and the effects use the logistic one"
        notes.append(Note("binary-mediator", said))
    if isinstance(key := fit.keys.contrasts[0], Moderated):
        notes.append(Note("moderator-origin", f"the terms of the moderator are 0 at {key}"))
    title = f"Regressions, with {100 * fit.confidence:g}% intervals. Errors: {fit.errors}"
    return Columns(title, REGRESSION_COLUMNS, cells, notes)


def rows_named(fit: Estimates, names: Sequence[Hashable]) -> list[int]:
    rows: Mapping[Hashable, list[int]] = {name: [] for name in names}
    for row, label in enumerate(fit.names.tolist()):
        if label in rows:
            rows[label].append(row)
    for name, found in rows.items():
        if not found:
            raise ValueError(f"no mediator is named {name!r:.60}; the fit has {listing(fit.keys.mediators)}")
        if fit.reason[found].all():
            raise ValueError(f"the mediator {name!r:.60} was not fitted: {fit.reason[found[0]]}")
    return [row for found in rows.values() for row in found if not fit.reason[row]]
