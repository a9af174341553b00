"""Which columns name the subjects, or number the imputations."""

import re
from collections.abc import Hashable

from medtest.study._columns import as_cells
from medtest.study._frames import Frame

_PERSON = "subject|subj|participant|patient|person|individual|respondent|donor|sample|animal|mouse"
_ID = re.compile(
    rf"[._]?(?:[ipe]?id|usubjid|ptid|seqn|(?:{_PERSON})[ ._-]?(?:id|no|nr|number)?)", re.IGNORECASE
)
_IMPUTATION = re.compile(r"[._]?(?:imp|imputation|imputed|mi_m|impnum)[._]?", re.IGNORECASE)
_ENDS = 200
"""In a wide frame, IDs are looked for among this many columns at each end."""


def tells_subjects_apart(name: Hashable) -> bool:
    """Whether a column's name is that of subject IDs, or of the number of an imputation."""
    return any(pattern.fullmatch(str(name)) for pattern in (_ID, _IMPUTATION))


def id_columns(data: Frame) -> list[tuple[Hashable, int]]:
    """The name and position of each column that is named like subject IDs."""
    return [(name, position) for name, position in _at_the_ends(data) if _ID.fullmatch(str(name))]


def imputation_columns(data: Frame) -> list[tuple[Hashable, int]]:
    return [(name, position) for name, position in _at_the_ends(data) if _IMPUTATION.fullmatch(str(name))]


def shared_ids(data: Frame, mediators: Frame) -> list[int]:
    """The positions in `mediators` of the subject IDs that `data` has too. They must agree row by row."""
    own, found = dict(_at_the_ends(data)), []
    for name, position in _at_the_ends(mediators):
        named = _ID.fullmatch(str(name))
        if name not in own or (not named and as_cells(data.column(own[name])).dtype.kind in "fb"):
            continue
        ours, theirs = spelled(data, own[name]), spelled(mediators, position)
        distinct = len(set(ours)) == len(ours)
        is_text = not all(text.lstrip("-").replace(".", "", 1).isdecimal() for text in ours if text)
        if ours == theirs:
            if (named and len(set(ours)) > 2) or (distinct and is_text):
                found.append(position)
        elif len(ours) == len(theirs) and (named or (distinct and (is_text or set(ours) == set(theirs)))):
            row = next(row for row, (a, b) in enumerate(zip(ours, theirs, strict=True)) if a != b)
            raise ValueError(
                f"mediators and data both have the column {name!r}, and it differs: {theirs[row]!r} against "
                f"{ours[row]!r} at position {row}. Rows are matched by position: put the mediators in the "
                f"order of data, or join the two on {name!r} and give the mediators by name"
            )
    return found


def _at_the_ends(frame: Frame) -> list[tuple[Hashable, int]]:
    positions = range(len(frame.names))
    return [(frame.names[index], index) for index in sorted({*positions[:_ENDS], *positions[-_ENDS:]})]


def spelled(frame: Frame, position: int) -> list[str]:
    """Cells as text, in which 7 and 7.0 are alike and a missing one is blank."""
    texts = (
        str(cell).strip().removesuffix(".0") for cell in as_cells(frame.column(position)).ravel().tolist()
    )
    return ["" if text in ("None", "nan", "<NA>") else text for text in texts]
