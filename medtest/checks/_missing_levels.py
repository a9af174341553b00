"""Text such as NA, which may stand for a missing cell or for a real group such as North America."""

from collections.abc import Iterator

from lookup.messages import Note
from medtest.checks._inspection import Inspection

_WORDS = ("na", "n/a", "#n/a", "<na>", "nan", "null", ".")


def notes(inspection: Inspection) -> Iterator[Note]:
    study = inspection.study
    for name, column in study.columns.items():
        if column.levels and name != study.options.imputation:
            for level in column.keep(study.rows).levels or ():
                if str(level).casefold() in _WORDS:
                    fitted = f"{level!r} in {name} is fitted as a level"
                    yield Note("missing-level", fitted, "replace it with None if it means missing")
