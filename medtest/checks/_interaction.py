"""An interaction of the exposure and a mediator that the outcome model leaves out, and that is strong.

Its test has sandwich errors whatever the fit has, since unequal variances would otherwise pass for one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import Inspection
from medtest.models import Sample, specify
from medtest.screens.factors import working_outcome
from medtest.study import plain_number

_LEVEL = 0.005  # for all the mediators together
_HINT = 1.5  # in standard errors
_SIZEABLE = 0.25  # the change in the mediator's slope, as a share of the larger of the two slopes


def notes(inspection: Inspection) -> Iterator[Note]:
    options, sample = inspection.study.options, inspection.design.sample
    ruled_out = options.moderator is not None or options.within is not None or options.factors
    if options.interaction or options.structure != "separate" or ruled_out or not inspection.few:
        return
    ends = np.percentile(sample.exposure[-1], [16, 84])
    graded = inspection.fit.per_unit and len(np.unique(sample.exposure[-1])) > 2 and ends[0] < ends[1]
    sample = replace(sample, options=options.replace(interaction=True, robust=True))
    level, compared = _LEVEL / len(inspection.few), ends if graded else np.array([0.0, 1.0])
    working, found = working_outcome(inspection.design), {}
    for name, values in inspection.few:
        hinted = working is None or _hinted(inspection, working.values, values)
        if hinted and (t := _strong(sample, values, compared, level)):
            found[name] = t
    if found:
        remedy = f"{Option('interaction', True)}"
        if inspection.fit.per_unit and len(distinct := np.unique(sample.exposure[-1])) > 2:
            low, high = (
                plain_number(round(end, 12)) for end in _rounded(ends if graded else distinct[[0, -1]])
            )
            remedy += f" with {Option('contrast', (high, low))}"
        yield Note(
            "omitted-interaction",
            f"the slope of the outcome on {listing(list(found))} differs by exposure (t = "
            f"{max(found.values(), key=abs):.1f}), so the effects without that interaction can mislead",
            f"consider {remedy}",
        )


def _hinted(inspection: Inspection, outcome: Floats, values: Floats) -> bool:
    """A quick look by least squares, which spares most mediators a fit of their own."""
    side, present = inspection.design.outcome, ~np.isnan(values)
    own = (values - values[present].mean()) / values[present].std()
    columns = side.weigh(
        np.array([*side.unweighted.vectors, own, own * inspection.design.sample.exposure[-1], outcome])
    )
    known, asked = np.split(columns.T[present], [-2], axis=1)
    product, left = (asked - known @ np.linalg.lstsq(known, asked)[0]).T
    score = product @ left
    return bool(abs(score) > _HINT * np.linalg.norm(product * (left - product * score / (product @ product))))


def _strong(sample: Sample, values: Floats, compared: Floats, level: float) -> float:
    """The interaction's statistic, or 0 unless it is both beyond chance and sizeable."""
    present = ~np.isnan(values)
    try:
        model = specify(sample.take(present), [("", values[present])], [""] * len(sample.exposure))[-1]
        fit = model.fit()
    except (ValueError, np.linalg.LinAlgError):  # too few subjects are left for the further term
        return 0.0
    (change, slope), t = fit.values[-3:-1], fit.values[-3] / np.sqrt(fit.covariance[-3, -3])
    sizeable = abs(change) * np.ptp(compared) > _SIZEABLE * abs(slope + change * compared).max()
    return float(t) if sizeable and 2 * stdtr(fit.df[-3], -abs(t)) < level else 0.0


def _rounded(ends: Floats) -> Floats:
    return ends.round(2 - int(np.floor(np.log10(np.ptp(ends)))))
