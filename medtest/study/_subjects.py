"""Which columns name the subjects, and whether a subject has several rows."""

import re
from collections.abc import Collection, Hashable

import numpy as np

from lookup.inputs import Floats
from medtest.study._columns import as_cells
from medtest.study._frames import Frame

_PERSON = "subject|subj|participant|patient|person|individual|respondent|donor|sample|animal|mouse"
_ID = re.compile(
    rf"[._]?(?:[ipe]?id|usubjid|ptid|seqn|(?:{_PERSON})[ ._-]?(?:id|no|nr|number)?)", re.IGNORECASE
)
_IMPUTATION = re.compile(r"[._]?(?:imp|imputation|imputed|mi_m|impnum)[._]?", re.IGNORECASE)
_ENDS = 200
"""In a wide frame, IDs are looked for among this many columns at each end."""
_LEAST_COPIED, _SHARE_COPIED = 20, 0.6
"""Where values repeat by chance, at most 37% of the rows come in groups of any one size above 1."""


def tells_subjects_apart(name: Hashable) -> bool:
    """Whether a column's name is that of subject IDs, or of the number of an imputation."""
    return any(pattern.fullmatch(str(name)) for pattern in (_ID, _IMPUTATION))


def repeated_subjects(
    data: Frame, used: Collection[Hashable], exposure: Floats, outcome: Floats
) -> str | None:
    """A warning if the rows seem not to be different subjects. The model accounts for the `used` columns."""
    harm = "Counting them as different subjects makes the p-values too small"
    spare = {name: position for name, position in _at_the_ends(data) if name not in used}
    for name in (name for name in spare if _IMPUTATION.fullmatch(str(name))):
        _, sizes = np.unique(_spelled(data, spare[name]), return_counts=True)
        if len(sizes) > 1 and sizes.max() == np.median(sizes) > 3:
            return (
                f"the column {name!r} seems to number {len(sizes)} stacked imputations of the same subjects. "
                f"{harm}: give imputation={name!r}"
            )
    for name in (name for name in spare if _ID.fullmatch(str(name))):
        ids = [text for text in _spelled(data, spare[name]) if text]
        # A few values are groups, such as a column `patient` of yes and no.
        if 4 < (subjects := len(set(ids))) < len(ids):
            return (
                f"{len(ids):,} rows have only {subjects:,} different values of {name!r}, so some have "
                f"several rows. {harm}: give cluster={name!r}, or imputation= if they are imputed copies"
            )
    pairs = exposure + 1j * outcome
    _, sizes = np.unique(pairs[~np.isnan(pairs)], return_counts=True)
    groups = np.bincount(sizes, minlength=2)
    copies = int((groups * np.arange(len(groups))).argmax())
    if (
        copies > 1
        and groups[copies] >= _LEAST_COPIED
        and copies * groups[copies] >= _SHARE_COPIED * sizes.sum()
    ):
        return (
            f"{groups[copies]:,} pairs of exposure and outcome stand in exactly {copies} rows each, as if "
            f"subjects were repeated. {harm}: name the subjects' column in cluster=, or that of the "
            "imputations in imputation="
        )
    return None


def shared_ids(data: Frame, mediators: Frame) -> list[int]:
    """The positions in `mediators` of the subject IDs that `data` has too. They must agree row by row."""
    own, found = dict(_at_the_ends(data)), []
    for name, position in _at_the_ends(mediators):
        named = _ID.fullmatch(str(name))
        if name not in own or (not named and as_cells(data.column(own[name])).dtype.kind in "fb"):
            continue
        ours, theirs = _spelled(data, own[name]), _spelled(mediators, position)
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


def _spelled(frame: Frame, position: int) -> list[str]:
    """Cells as text, in which 7 and 7.0 are alike and a missing one is blank."""
    texts = (
        str(cell).strip().removesuffix(".0") for cell in as_cells(frame.column(position)).ravel().tolist()
    )
    return ["" if text in ("None", "nan", "<NA>") else text for text in texts]
