"""Mediators that were fitted one at a time, though one can stand in for another."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, Option
from medtest.checks._inspection import BEYOND_CHANCE, Inspection

_CORRELATED = 0.5


def notes(inspection: Inspection) -> Iterator[Note]:
    if inspection.study.options.structure != "separate" or len(inspection.few) < 2:
        return
    names, residuals = zip(*inspection.residuals, strict=True)
    present, values = ~np.isnan(residuals) * 1.0, np.nan_to_num(residuals)
    squares = values**2 @ present.T
    correlation = np.triu(np.nan_to_num(values @ values.T / np.sqrt(squares * squares.T)), 1)
    evidence = np.arctanh(abs(correlation).clip(max=1)) * np.sqrt((present @ present.T - 5).clip(min=0))
    sizes = np.where(evidence > BEYOND_CHANCE, abs(correlation), 0)
    first, second = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    if sizes.max() > _CORRELATED:
        yield Note(
            "correlated-mediators",
            f"{names[first]} and {names[second]} are correlated ({correlation[first, second]:.2f}, given the "
            "exposure and covariates), so either can show an effect that is the other's",
            f"{Option('structure', 'parallel')} adjusts each for the rest",
        )
