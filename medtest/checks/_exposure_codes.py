"""A contrast suggests groups, and an exposure of a few whole numbers may hold their codes."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, Option
from medtest.checks._inspection import Inspection

_MOST_GROUPS = 10


def notes(inspection: Inspection) -> Iterator[Note]:
    options = inspection.study.options
    exposure = inspection.study.columns[options.exposure]
    if options.contrast is None or exposure.levels is not None:
        return
    distinct = np.unique(exposure.values[~np.isnan(exposure.values)])
    if 2 < len(distinct) <= _MOST_GROUPS and (distinct % 1 == 0).all():
        yield Note(
            "groups-as-numbers",
            f"{exposure.name} was read as a number, so one line is fitted through its {len(distinct)} values",
            f"{Option('categorical', exposure.name)} compares them as groups",
        )
