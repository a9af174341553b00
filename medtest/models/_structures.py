"""Fitting all the mediators, one by one or together, in each imputed copy of the data."""

from typing import Any, NamedTuple

import numpy as np

from lookup.inputs import Bools
from lookup.messages import Note, Option
from medtest.models._blockwise import BlockFit, BlockWork, Measure, Progress, count_missing, fit_blocks
from medtest.models._design import Design
from medtest.models._imputation import pool, pool_estimates, split_copies
from medtest.models._keys import RowKeys
from medtest.models._paths import Paths
from medtest.models._sample import Sample
from medtest.models._together import fit_together
from medtest.models.intervals import PathEstimates
from medtest.study import Mediators


class Fits(NamedTuple):
    paths: Paths
    keys: RowKeys
    summed: PathEstimates | None
    """The paths whose products add up to the whole indirect effect, for mediators in one model."""
    design: Design
    """The design; with imputations, that of the last copy."""
    measured: list[Any]
    """What `measure` gave for each block."""
    notes: list[Note]


def fit_mediators(
    sample: Sample, source: Mediators, measure: Measure, progress: Progress, instead: BlockFit | None = None
) -> Fits:
    copies, notes = split_copies(sample, lambda: count_missing(sample, source))
    if sample.options.structure == "separate":
        fits = _separately(sample, source, copies, measure, progress, instead)
    else:
        fits = _together(sample, source, copies, measure, progress)
    return fits._replace(notes=[*sample.notes, *notes, *fits.notes])


def _separately(
    sample: Sample,
    source: Mediators,
    copies: list[Bools],
    measure: Measure,
    progress: Progress,
    instead: BlockFit | None,
) -> Fits:
    designs = [Design(sample if len(copies) == 1 else sample.take(copy)) for copy in copies]
    paths, measured = fit_blocks(BlockWork(designs, copies, measure, instead), source, sample.rows, progress)
    notes = [note for design in designs for note in design.notes]
    return Fits(paths, RowKeys.one_each(source.names, sample.contrast), None, designs[-1], measured, notes)


def _together(
    sample: Sample, source: Mediators, copies: list[Bools], measure: Measure, progress: Progress
) -> Fits:
    count, serial = len(source), sample.options.structure == "serial"
    structure = Option("structure", sample.options.structure)
    if serial and count != 2:
        raise ValueError(f"{structure} needs exactly two mediators, the earlier one first, and got {count:,}")
    if count >= (subjects := np.count_nonzero(copies[0])):
        raise ValueError(
            f"with {structure} the {count:,} mediators share one outcome model, which {subjects:,} subjects "
            "cannot fit; screen them separately first"
        )
    progress(0, count)
    values = source.block(0, count, sample.rows)
    for index, problem in source.problems.items():
        raise ValueError(
            f"{structure} needs every mediator, but {source.names[index]!r} is not numeric: {problem}"
        )
    fits = [fit_together(sample.take(copy), values[:, copy], source.names) for copy in copies]
    paths, notes = pool([fit.paths for fit in fits]), [note for fit in fits for note in fit.design.notes]
    if lacking := subjects - paths.n[0]:
        left_out = f"{lacking:,} of {subjects:,} subjects lack a mediator and are left out of every model"
        notes.append(Note("incomplete-mediators", left_out))
    progress(count, count)
    keys = (RowKeys.in_series if serial else RowKeys.one_each)(source.names, sample.contrast)
    summed = pool_estimates([fit.estimates for fit in fits])
    return Fits(paths, keys, summed, fits[-1].design, [measure(values, 0)], notes)
