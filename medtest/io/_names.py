"""Names of columns and mediators: making them distinct, and noticing those that became dates."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from lookup.messages import Note, listing
from medtest.io._errors import warn

if TYPE_CHECKING:
    import polars as pl

# The months that gene symbols look like, such as MARCH1, SEPT2 and OCT4, in several languages.
_MONTH = "(jan|f[eé]b|fév|m[aä]r|mrz|mrt|apr|avr|abr|sep|set|o[ck]t|out|nov|d[eéi][cz])[a-zé]{0,6}\\.?"
_DATE = (
    rf"(?i)^(\d\d?[-./ ] ?{_MONTH}([-./ ]\d{{2,4}})?|{_MONTH}[-./ ]\d\d"
    r"|\d{4}[-/]\d\d?[-/]\d\d?([ T]00:00:00)?|\d\d?[./]\d\d?[./]\d{2,4})$"
)
_DAY_NUMBER = r"^(3[6-9]|4\d)\d{3}$"  # of a day from 1998 to 2036, as a spreadsheet counts


def distinct_names(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """Add _2, _3, ... to each name that repeats an earlier or a `taken` one, ignoring case."""
    used = {name.casefold() for name in taken}
    distinct = []
    for name in names:
        candidate, count = name, 1
        while candidate.casefold() in used:
            count += 1
            candidate = f"{name}_{count}"
        used.add(candidate.casefold())
        distinct.append(candidate)
    return distinct


def warn_of_dates(file: str, cells: "pl.Series") -> None:
    """Warn of gene symbols that a spreadsheet has turned into dates, such as 1-Mar for MARCH1."""
    dated = cells.str.contains(_DATE)
    # Among numbers, as Entrez IDs are, a day's number is no sign.
    if cells.str.contains(r"^\d+$").sum() == (days := cells.str.contains(_DAY_NUMBER)).sum():
        dated |= days
    # Where every name is a date, they are meant.
    if dated.any() and not dated.all():
        shown = listing(cells.filter(dated).unique(maintain_order=True).to_list(), 5)
        finding = f"{file}: a spreadsheet seems to have turned names of genes into dates: {shown}."
        remedy = "Restore them, such as MARCHF1 and SEPTIN2, from the original file"
        warn(Note("names-as-dates", finding, remedy))
