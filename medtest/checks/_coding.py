"""Checks of how the data are coded: values that may mean missing, levels, and shares of a whole."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import MANY, Inspection, SeenBlock
from medtest.study import UNTRANSFORMED, block_spans, each_block, plain_number

_MISSING_WORDS = ("na", "n/a", "#n/a", "<na>", "nan", "null", ".")

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_PLAIN_CODES = frozenset([-9.0, *_NINES, *(-code for code in _NINES), -999.9, -9999.9, -99.99, 999.9, 9999.9])
_LIKE_NINES = [
    *(code - less for code in _NINES for less in (1, 2)),
    *(code / 9 * d for code in _NINES for d in (6, 7, 8)),
]
_USUAL_CODES = _PLAIN_CODES | {
    9.0,
    8.0,
    -8.0,
    -7.0,
    99.9,
    -99.9,
    *_LIKE_NINES,
    *(-code for code in _LIKE_NINES),
}

_SUMMED_SUBJECTS = 24
"""The number of subjects whose sums are compared."""
_CONSTANT_SUM = 0.1
"""The sum's standard deviation, as a share of what unrelated mediators would give. Rounding leaves some."""
_DOMINANT_PART = 0.01
"""If no part has this share of the variance, as in normalised arrays, the fixed sum ties none of them."""


def missing_levels(inspection: Inspection) -> Iterator[Note]:
    """Text such as NA, which may stand for a missing cell or for a real group such as North America."""
    study = inspection.study
    for name, column in study.columns.items():
        if column.levels and name != study.options.imputation:
            for level in column.keep(study.rows).levels or ():
                if str(level).casefold() in _MISSING_WORDS:
                    fitted = f"{level!r} in {name} is fitted as a level"
                    yield Note("missing-level", fitted, "replace it with None if it means missing")


def find_codes(block: SeenBlock) -> dict[int, list[float]]:
    transformed = block.options.transform is not None
    return {} if transformed else _codes_in_block(block.mediators, block.values, block.start)


def _codes_in_block(mediators: int, values: Floats, start: int) -> dict[int, list[float]]:
    return {start + row: codes for row, codes in suspect_codes(values, many=mediators > MANY).items()}


def missing_codes(inspection: Inspection) -> Iterator[Note]:
    """Numbers such as −999 that may stand for a missing value.

    A value is suspect if it is one of the usual codes, lies at an end of its column, and stands apart from
    the rest. Among thousands of columns some will do so by chance, so there the evidence must be stronger.
    """
    study = inspection.study.recorded or inspection.study
    options, blocks, count = study.options, inspection.measured(find_codes), len(study.mediators)
    if options.transform is not None:  # it would hide a code, so the recorded values are read once more
        spans = block_spans(count, len(study.rows))
        with each_block(partial(_codes_in_block, count), study.mediators, study.rows, spans) as results:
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
    worth_a_look = np.isin(ends, list(_PLAIN_CODES if many else _USUAL_CODES)).any(axis=0)
    found = {int(row): _codes(columns[row], many) for row in np.flatnonzero(worth_a_look)}
    return {row: codes for row, codes in found.items() if codes}


def _codes(column: Floats, many: bool) -> list[float]:
    values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    ordinary = [index for index, value in enumerate(values.tolist()) if value not in _USUAL_CODES]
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


def as_read(inspection: Inspection) -> Iterator[Note]:
    """Mediators that were read as two levels, and those that the transform could not take."""
    study = inspection.study
    if binary := study.mediators.binary:
        levels = [f"{name}={study.coding.references[name]}" for name in dict.fromkeys(binary)]
        coded = f"mediators with two levels are fitted as 0 and 1, with 0 for {listing(levels)}"
        yield Note("mediator-coding", coded)
    problems = study.mediators.problems.items()
    if refused := [study.mediators.names[index] for index, why in problems if why.startswith(UNTRANSFORMED)]:
        yield Note(
            "not-transformed",
            f"{len(refused):,} of the mediators {UNTRANSFORMED} and were not fitted: {listing(refused, 3)}",
            f"mend or shift their values, or give {Option('transform', 'rank')}",
            warning=True,
        )


def sum_subjects(block: SeenBlock) -> tuple[Floats, float, float] | None:
    """Some subjects' sums, and the sum and the largest of the variances; None if these cannot be shares."""
    if block.options.transform is not None or (block.values[:, 0] < 0).any():
        return None
    subjects = block.values.shape[1]
    values = block.values[:, :: max(1, subjects // _SUMMED_SUBJECTS)][:, : 2 * _SUMMED_SUBJECTS]
    values = values[np.isfinite(values).any(axis=1)]
    if (values < 0).any():
        return None
    variances = np.nanvar(values, axis=1)
    return values.sum(axis=0), float(variances.sum()), float(variances.max(initial=0))


def composition(inspection: Inspection) -> Iterator[Note]:
    """Mediators that are shares of a whole, so that when one rises the others must fall."""
    blocks = inspection.measured(sum_subjects)
    measured = [block for block in blocks if block is not None]
    if len(inspection.study.mediators) < 3 or len(measured) < len(blocks):
        return
    sums, variances, largest = zip(*measured, strict=True)
    totals = np.sum(sums, axis=0)
    totals = totals[np.isfinite(totals)]
    alike = len(totals) > 5 and totals.var() < _CONSTANT_SUM**2 * sum(variances)
    if alike and max(largest) > _DOMINANT_PART * sum(variances):
        yield Note(
            "composition",
            f"the mediators sum to {totals.mean():.3g} in every subject, so when one changes all the others "
            "seem to, and each can pass for a mediator:",
            f"give {Option('transform', 'log-ratio')}",
            warning=True,
        )
