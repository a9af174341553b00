"""Fitting all the mediators, one by one or together, in each imputed copy of the data."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._design import Design
from medtest.models._imputation import pool, pool_factors, split_copies
from medtest.models._paths import Paths
from medtest.models._sample import Sample
from medtest.models._separate import fit_separately
from medtest.models._together import fit_together
from medtest.models.intervals import PathEstimates
from medtest.study import Mediators

_BLOCK_CELLS = 2**19  # small enough to stay in cache, large enough to hide Python's overhead

_Progress = Callable[[int, int], object]


class Fits(NamedTuple):
    paths: Paths
    factors: PathEstimates | None
    design: Design  # that of the last copy
    notes: list[str]


def fit_structure(sample: Sample, source: Mediators, progress: _Progress) -> Fits:
    def count_missing() -> Floats:
        blocks = (source.block(start, stop, sample.rows) for start, stop in _blocks(sample, source))
        return np.asarray(sum(np.isnan(block).sum(axis=0) for block in blocks))

    copies, notes = split_copies(sample, count_missing)
    fit = _separately if sample.request.structure == "separate" else _together
    fits = fit(sample, source, copies, progress)
    return fits._replace(notes=[*sample.notes, *notes, *fits.notes])


def _blocks(sample: Sample, source: Mediators, cells: int = 1) -> Iterator[tuple[int, int]]:
    count, step = len(source.names), max(1, _BLOCK_CELLS // max(cells, sample.rows.size))
    return ((start, min(start + step, count)) for start in range(0, count, step))


def _separately(sample: Sample, source: Mediators, copies: list[Bools], progress: _Progress) -> Fits:
    whole, count, paths = len(copies) == 1, len(source.names), None
    designs = [Design(sample if whole else sample.take(copy)) for copy in copies]

    def fit(block: Floats) -> Paths:
        return pool(
            list(map(fit_separately, designs, (block if whole else block[:, copy] for copy in copies)))
        )

    progress(0, count)
    for start, stop in _blocks(sample, source, designs[0].cells):
        part = fit(
            source.block(start, stop, sample.rows)
        )  # freed before the next is read, which then reuses it
        paths = paths or part.blank(count)
        paths.store(slice(start, stop), part)
        progress(stop, count)
    assert paths is not None
    return Fits(paths, None, designs[-1], [note for design in designs for note in design.notes])


def _together(sample: Sample, source: Mediators, copies: list[Bools], progress: _Progress) -> Fits:
    count, structure = len(source.names), f"structure={sample.request.structure!r}"
    if sample.request.structure == "serial" and count != 2:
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
        notes.append(f"{lacking:,} of {subjects:,} subjects lack a mediator and are left out of every model")
    progress(count, count)
    return Fits(paths, pool_factors([fit.factors for fit in fits]), fits[-1].design, notes)
