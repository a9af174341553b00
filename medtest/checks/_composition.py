"""Mediators that are shares of a whole, so that when one rises the others must fall."""

from collections.abc import Iterator

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option
from medtest.checks._inspection import Inspection, SeenBlock

_SUBJECTS = 24
"""The number of subjects whose sums are compared."""
_CONSTANT = 0.1
"""The sum's standard deviation, as a share of what unrelated mediators would give. Rounding leaves some."""
_DOMINANT = 0.01
"""If no part has this share of the variance, as in normalised arrays, the fixed sum ties none of them."""


def measure(block: SeenBlock) -> tuple[Floats, float, float] | None:
    """Some subjects' sums, and the sum and the largest of the variances; None if these cannot be shares."""
    if block.sample.options.transform is not None or (block.values[:, 0] < 0).any():
        return None
    subjects = block.values.shape[1]
    values = block.values[:, :: max(1, subjects // _SUBJECTS)][:, : 2 * _SUBJECTS]
    values = values[np.isfinite(values).any(axis=1)]
    if (values < 0).any():
        return None
    variances = np.nanvar(values, axis=1)
    return values.sum(axis=0), float(variances.sum()), float(variances.max(initial=0))


def notes(inspection: Inspection) -> Iterator[Note]:
    blocks = inspection.measured(measure)
    measured = [block for block in blocks if block is not None]
    if len(inspection.study.mediators) < 3 or len(measured) < len(blocks):
        return
    sums, variances, largest = zip(*measured, strict=True)
    totals = np.sum(sums, axis=0)
    totals = totals[np.isfinite(totals)]
    alike = len(totals) > 5 and totals.var() < _CONSTANT**2 * sum(variances)
    if alike and max(largest) > _DOMINANT * sum(variances):
        yield Note(
            "composition",
            f"the mediators sum to {totals.mean():.3g} in every subject, so when one changes all the others "
            "seem to, and each can pass for a mediator:",
            f"give {Option('transform', 'log-ratio')}",
            warning=True,
        )
