"""Numbers such as −999 that may stand for a missing value.

A value is suspect if it is one of the usual codes, lies at an end of its column, and stands apart from the
rest. Among thousands of columns some will do so by chance, so there the evidence must be stronger.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import MANY, Inspection, SeenBlock
from medtest.study import block_spans, each_block, plain_number

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_PLAIN = frozenset([-9.0, *_NINES, *(-code for code in _NINES), -999.9, -9999.9, -99.99, 999.9, 9999.9])
_KIN = [
    *(code - less for code in _NINES for less in (1, 2)),
    *(code / 9 * d for code in _NINES for d in (6, 7, 8)),
]
_USUAL = _PLAIN | {9.0, 8.0, -8.0, -7.0, 99.9, -99.9, *_KIN, *(-code for code in _KIN)}


def measure(block: SeenBlock) -> dict[int, list[float]]:
    transformed = block.sample.options.transform is not None
    return {} if transformed else _in_block(block.mediators, block.values, block.start)


def _in_block(mediators: int, values: Floats, start: int) -> dict[int, list[float]]:
    return {start + row: codes for row, codes in suspect_codes(values, many=mediators > MANY).items()}


def notes(inspection: Inspection) -> Iterator[Note]:
    study = inspection.study.recorded or inspection.study
    options, blocks, count = study.options, inspection.measured(measure), len(study.mediators)
    if options.transform is not None:  # it would hide a code, so the recorded values are read once more
        spans = block_spans(count, len(study.rows))
        with each_block(partial(_in_block, count), study.mediators, study.rows, spans) as results:
            blocks = list(results)
    suspects: dict[float, list[Hashable]] = defaultdict(list)
    for name in (options.exposure, options.outcome, *options.all_covariates):
        if (column := study.columns[name]).levels is None:
            for code in suspect_codes(column.values[None], many=False).get(0, ()):
                suspects[code].append(name)
    for found in blocks:
        for index, codes in found.items():
            for code in codes:
                suspects[code].append(study.mediators.names[index])
    for code, names in suspects.items():
        remedy = Option("na_in", {name: [plain_number(code)] for name in (names if len(names) <= 5 else "*")})
        yield Note(
            "missing-code",
            f"{code:.10g} lies far from the other values of {listing(names, 5)}, and was fitted as a number.",
            f"If it marks a missing value, give {remedy}",
            warning=True,
        )


def suspect_codes(columns: Floats, *, many: bool) -> dict[int, list[float]]:
    """The suspect values in each row of `columns` that has any. `many` says that there are many columns."""
    ends = np.stack([how.reduce(columns, axis=1) for how in (np.fmin, np.fmax)])
    worth_a_look = np.isin(ends, list(_PLAIN if many else _USUAL)).any(axis=0)
    found = {int(row): _codes(columns[row], many) for row in np.flatnonzero(worth_a_look)}
    return {row: codes for row, codes in found.items() if codes}


def _codes(column: Floats, many: bool) -> list[float]:
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    ordinary = [index for index, value in enumerate(values.tolist()) if value not in _USUAL]
    if not ordinary:
        return []
    found: list[float] = []
    for cut in range(ordinary[0], 0, -1):
        if _stand_apart(values[cut - 1], counts[:cut].sum(), values[cut : ordinary[-1] + 1], many):
            found += values[:cut].tolist()
            break
    # The upper tail of a count can hit two different codes by chance, so only repeats of one count there.
    for cut in range(ordinary[-1] + 1, len(values)):
        if _stand_apart(values[cut], counts[cut:].max(), values[ordinary[0] : cut], many):
            found += values[cut:].tolist()
            break
    return found


def _stand_apart(code: float, count: int, rest: Floats, many: bool) -> bool:
    """Whether codes in `count` cells lie far from `rest`, the other values. `code` is the nearest one."""
    if len(rest) < 2:
        return False
    gap = max(rest[0] - code, code - rest[-1]) / (rest[-1] - rest[0])
    if code in (8, 9):  # only beside a short scale, or a column of 0, 1 and 2
        short = set(rest.tolist()) <= {1, 2, 3, 4, 5} or set(rest.tolist()) <= {0, 1, 2}
        return short and count > 1 and not many
    if code < 0 <= rest[0] and (count > 1 or code < -9):
        return True
    if count > 1:
        return bool(gap > 0.6)
    if code < 0:
        return bool(gap > (5 if many else 0.6))
    return bool(gap > 10 and code > 99 if many else gap > 3)
