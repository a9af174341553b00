"""What came to light in the fit: mediators with two levels, and covariates that separate the outcome."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, listing
from medtest.checks._inspection import Inspection


def notes(inspection: Inspection) -> Iterator[Note]:
    study, fits = inspection.study, inspection.fits
    if binary := study.mediators.binary:
        levels = [f"{name}={study.coding.references[name]}" for name in dict.fromkeys(binary)]
        coded = f"mediators with two levels are fitted as 0 and 1, with 0 for {listing(levels)}"
        yield Note("mediator-coding", coded)
    if count := np.count_nonzero(fits.paths.covariates_separate):
        yield Note(
            "covariates-separate",
            f"in the fits of {count:,} of the mediators, covariates predict the outcome of some subjects "
            "perfectly (separation); those subjects do not inform b",
        )
