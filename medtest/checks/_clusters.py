"""Too few clusters for their standard errors."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note
from medtest.checks._inspection import Inspection

_FEW_CLUSTERS = 12
_FEW_DEGREES = 4
_HARM = "the tests have little power, and their level is only approximate"


def notes(inspection: Inspection) -> Iterator[Note]:
    clusters, options, fit = inspection.design.sample.clusters, inspection.study.options, inspection.fit
    if clusters is None:
        return
    count, df = len(np.unique(clusters)), np.array(fit.df)[:, fit.reason == ""]
    if count < _FEW_CLUSTERS:
        yield Note("few-clusters", f"too few clusters: with {count} of {options.cluster}, {_HARM}")
    elif df.size and (least := np.median(df, axis=1).min()) < _FEW_DEGREES and options.imputation is None:
        yield Note(
            "few-clusters",
            f"too few clusters count: of the {count:,}, so few inform one path that it has {least:.1f} "
            f"degrees of freedom; {_HARM}",
        )
