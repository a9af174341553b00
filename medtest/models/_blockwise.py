"""Fitting each mediator in models of its own, a block of them at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._design import Design
from medtest.models._imputation import pool
from medtest.models._paths import Paths
from medtest.models._sample import Sample
from medtest.models._separate import fit_separately
from medtest.study import Mediators, block_spans, each_block

Progress: TypeAlias = Callable[[int, int], object]
Measure: TypeAlias = Callable[[Floats, int], object]
"""Looks at a block of mediators before it is fitted. It gets their values, and the position of the first."""
BlockFit: TypeAlias = Callable[[Floats, int], Paths]
"""Fits a block in place of the study's own models. It gets the same arguments as a `Measure`."""


@dataclass(frozen=True)
class BlockWork:
    """All that is done with a block of mediators. No block depends on another."""

    designs: list[Design]
    copies: list[Bools]
    measure: Measure
    instead: BlockFit | None

    def __call__(self, block: Floats, start: int) -> tuple[Paths, object]:
        measured = self.measure(block, start)
        if self.instead is not None:
            return self.instead(block, start), measured
        parts = [block] if len(self.copies) == 1 else (block[:, copy] for copy in self.copies)
        return pool(list(map(fit_separately, self.designs, parts))), measured


def fit_blocks(
    work: BlockWork, source: Mediators, rows: Bools, progress: Progress
) -> tuple[Paths, list[object]]:
    """The paths of all the mediators, and what was measured of each block."""
    count, paths, measured = len(source), None, []
    spans = block_spans(count, max(work.designs[0].cells, rows.size))
    progress(0, count)
    with each_block(work, source, rows, spans) as results:
        for (start, stop), (part, seen) in zip(spans, results, strict=True):
            paths = paths or part.blank(count)
            paths.store(slice(start, stop), part)
            measured.append(seen)
            progress(stop, count)
    assert paths is not None
    return paths, measured


def count_missing(sample: Sample, source: Mediators) -> Floats:
    """How many mediators each complete row lacks."""
    with each_block(_missing, source, sample.rows, block_spans(len(source), sample.rows.size)) as counts:
        return np.asarray(sum(counts))


def _missing(block: Floats, start: int) -> Floats:
    return np.asarray(np.isnan(block).sum(axis=0))
