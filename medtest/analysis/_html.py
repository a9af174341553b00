"""What the report of an analysis holds."""

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import get_args

import numpy as np

from lookup.messages import Note, Notes
from medtest.analysis._factors import Factors
from medtest.analysis._tables import Columns, effects_table, regressions_table
from medtest.decisions import TestedFit
from medtest.document import Facts, Section, Sentences
from medtest.effects import Retained, ScaleName, why_not
from medtest.io import atomic_output
from medtest.report import Heading, as_page, diagram, methods, stated_options

HTML = (".html", ".htm")

_LEAST_ROWS, _MOST_ROWS, _MOST_DETAILED = 20, 200, 10


def rows_shown(result: TestedFit) -> int:
    """How many rows the report's table has."""
    return int(np.clip(np.count_nonzero(result.reject), _LEAST_ROWS, _MOST_ROWS))


def write_report(
    path: Path,
    result: TestedFit,
    summary: list[Section],
    notes: Notes,
    retained: Retained | None,
    factors: Factors | None,
) -> None:
    title = f"Mediation of the effect of {result.fit.exposure} on {result.fit.outcome}"
    page = as_page(title, _sections(result, summary, notes, retained, factors))
    with atomic_output(path) as stream:
        stream.write(page.encode(errors="backslashreplace"))


def _sections(
    result: TestedFit,
    summary: list[Section],
    notes: Notes,
    retained: Retained | None,
    factors: Factors | None,
) -> Iterator[Section]:
    fit, (model, *found) = result.fit, summary
    assert isinstance(model, Facts)
    yield Facts([entry for entry in model.entries if entry[0] != "Note"])
    if warned := [("Warning", str(note)) for note in notes if note.warning]:
        yield Facts(warned)
    yield from (Heading("Result"), *found, Heading("Diagram"), *diagram(result))

    names, chosen = _detailed(result)
    yield from (Heading("Effects"), Sentences([chosen]))
    told = set(notes)
    for scale in get_args(ScaleName) if names else ():
        if not why_not(fit, retained, scale) and (scale == "model" or fit.scale):
            table = effects_table(result, retained, scale, names, 0.0)
            yield from _table(table.title, table, told)
    if retained is not None and names and not retained.refusal:
        yield Heading("Models")
        for name in names if not fit.keys.together else names[:1]:
            table = regressions_table(fit, retained, name)
            yield from _table(f"With {name if not fit.keys.together else 'all the mediators'}", table, told)
    if factors:
        yield from (Heading("Hidden factors"), *factors._sections(_LEAST_ROWS))
    if noted := [("Note", str(note)) for note in notes if not note.warning]:
        yield from (Heading("Notes"), Facts(noted))
    yield from (Heading("Methods"), methods(result, retained, factors._size() if factors else ""))
    if retained is not None and (options := stated_options(result)).entries:
        yield from (Heading("Options", 3), options)


def _detailed(result: TestedFit) -> tuple[list[Hashable], str]:
    """The mediators whose effects and models are shown, and a sentence on the choice."""
    fit = result.fit
    names = list(dict.fromkeys(fit.names[fit.reason == ""].tolist()))
    if len(names) <= _MOST_DETAILED or fit.keys.together:
        return names, "" if names else "No mediator was fitted."
    rows = np.flatnonzero(result.reject)
    rows = rows[np.argsort(-np.minimum(abs(fit.zx[rows]), abs(fit.zy[rows])), kind="stable")]
    if not (found := list(dict.fromkeys(fit.names[rows].tolist()))):
        return [], "No mediator was discovered."
    which = (
        "the discoveries" if len(found) <= _MOST_DETAILED else f"the {_MOST_DETAILED} strongest discoveries"
    )
    return found[:_MOST_DETAILED], f"These are {which}. No figure here allows for their selection."


def _table(title: str, table: Columns, told: set[Note]) -> Iterator[Section]:
    """A table under its title, with those of its notes that the page does not have yet."""
    yield from (Heading(title, 3), table._sections(len(table["estimate"]))[1])
    yield Facts([("Note", note) for note in table.notes if note not in told])
    told.update(table.notes)
