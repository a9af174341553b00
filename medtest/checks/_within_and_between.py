"""An exposure that varies within clusters, where a path within clusters differs from that between them.

Cluster errors leave the estimates as they are, which mix the two. What makes one subject differ from another
then passes for an effect. The test is Mundlak's: does a variable's cluster mean add to the variable itself?
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import Inspection
from medtest.models import Subjects
from medtest.models.families import Linear

_LEVEL = 0.02
"""For all the paths of a study together."""
_LEAST_CLUSTERS = 6


def notes(inspection: Inspection) -> Iterator[Note]:
    sample, options = inspection.design.sample, inspection.study.options
    if sample.clusters is None or options.within is not None or options.cluster in options.all_covariates:
        return
    if Subjects(sample.clusters).constant(sample.exposure[-1]):
        return
    differ = [
        name
        for name, values in inspection.some
        if _least_p(inspection, values) < _LEVEL / (2 * len(inspection.some))
    ]
    if differ:
        remedy = f"{Option('within', options.cluster)} compares each with itself"
        if not isinstance(sample.outcome, Linear):
            remedy = f"add each one's means of the exposure and the mediator to {Option('covariates')}"
        yield Note(
            "within-and-between",
            f"the exposure varies within {options.cluster}, and the paths of {listing(differ, 3)} within it "
            f"differ from those between. The fit mixes the two, so what sets one {options.cluster} apart "
            "from another can pass for mediation:",
            remedy,
            warning=True,
        )


def _least_p(inspection: Inspection, mediator: Floats) -> float:
    sample, present = inspection.design.sample, ~np.isnan(mediator)
    assert sample.clusters is not None
    clusters, shared = (
        Subjects(sample.clusters[present]),
        inspection.design.outcome.unweighted.vectors[:, present],
    )
    if len(clusters) < _LEAST_CLUSTERS:
        return 1.0
    mediator, exposure = mediator[present] / mediator[present].std(), sample.exposure[-1, present]
    of_exposure, of_mediator = (values - clusters.deviations(values) for values in (exposure, mediator))
    second = np.vstack([shared, mediator, of_exposure])
    return min(
        _p_of_adding(of_exposure, shared, mediator, clusters),
        _p_of_adding(of_mediator, second, sample.outcome.values[present], clusters),
    )


def _p_of_adding(term: Floats, regressors: Floats, response: Floats, clusters: Subjects) -> float:
    """The p-value of one more term, by the cluster jackknife; 1 if the other regressors determine it."""
    both = np.column_stack([term, response])
    new, left = (both - regressors.T @ np.linalg.lstsq(regressors.T, both, rcond=1e-9)[0]).T
    squares, products = clusters.sums(new * new), clusters.sums(new * left)
    if squares.sum() - squares.max() <= 1e-12 * (term @ term):
        return 1.0
    slope = products.sum() / squares.sum()
    moves = (products - slope * squares) / (squares.sum() - squares)
    effective = squares.sum() ** 2 / (squares @ squares)
    return float(2 * special.stdtr(max(effective - 1, 1), -abs(slope) / np.linalg.norm(moves)))
