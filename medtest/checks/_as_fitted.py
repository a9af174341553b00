"""What came to light in the fit: mediators with two levels or with no transform, and separation."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, Option, listing
from medtest.checks._inspection import Inspection
from medtest.study import UNTRANSFORMED


def notes(inspection: Inspection) -> Iterator[Note]:
    study, fits = inspection.study, inspection.fits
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
    if count := np.count_nonzero(fits.paths.covariates_separate):
        yield Note(
            "covariates-separate",
            f"in the fits of {count:,} of the mediators, covariates predict the outcome of some subjects "
            "perfectly (separation); those subjects do not inform b",
        )
