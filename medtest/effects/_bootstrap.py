"""Percentile intervals from the bootstrap. They never touch the test.

A resample is a count for each subject, so that many are solved at once as weighted regressions. Whole
clusters are drawn where there are clusters, and cases and controls are drawn apart.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, warn
from medtest.effects._formula import Formula, model_scale
from medtest.effects._natural import NaturalEffects
from medtest.effects._refits import Refit, Resampling, Retained
from medtest.models import CaseControlWeights, Estimates, Plan, in_resamples
from medtest.models.intervals import Combined

_CELLS = 2**17
_MOST_FAILED = 0.1
_FEW_UNITS = 40

Limits: TypeAlias = tuple[float, float]


class BootstrapIntervals(NamedTuple):
    limits: Mapping[str, Mapping[int, Limits]]
    """By effect and row."""
    sums: Mapping[Hashable, Limits]
    """Those of each comparison's summed indirect effect."""
    notes: list[Note]

    def columns(self, fit: Estimates) -> dict[str, object]:
        """The fit's fields that hold intervals, with these in them."""

        def with_limits(key: Hashable, summed: Combined) -> Combined:
            return summed if np.isnan(summed.indirect) else Combined(*summed[:2], *self.sums[key])

        combined = fit.combined and with_limits(fit.keys.contrasts[0], fit.combined)
        sums = {key: with_limits(key, summed) for key, summed in fit.sums.items()}
        return {"limits": self.limits, "combined": combined, "sums": sums}


def bootstrap(
    fit: Estimates, natural: NaturalEffects, retained: Retained, resampling: Resampling
) -> BootstrapIntervals:
    """The interval of each effect that the fit or the mediation formula gives."""
    keys, rows, fewest = fit.keys, np.flatnonzero(fit.reason == ""), resampling.draws
    limits: dict[str, dict[int, Limits]] = {
        name: {} for name in ("indirect", "direct", "total", "proportion")
    }
    sums: dict[Hashable, Limits] = {}
    model = keys.contrast[rows] if keys.together else rows
    for group in (rows[model == one].tolist() for one in np.unique(model)):
        refit, binary = retained.refit(fit, group[0]), bool(fit.two_valued[group[0]])
        if not keys.together and (binary or refit.comparison.interaction):
            drawn = formula_in_resamples(Formula(refit, model_scale(refit.plan, binary=binary)), resampling)
        else:
            drawn = _products_in_resamples(refit, resampling)
        ends, fewest = percentiles(drawn, resampling, fit.confidence), min(fewest, len(drawn["total"]))
        sums[refit.comparison.key] = ends["indirect"]
        for route, row in enumerate(group):
            for name, by_row in limits.items():
                if row in natural.by_row or not np.isnan(
                    getattr(fit, name.replace("proportion", "total"))[row]
                ):
                    by_row[row] = ends.get(f"{name} {route}", ends[name])
    return BootstrapIntervals(limits, sums, list(_notes(retained.plan, resampling, fewest)))


def formula_in_resamples(formula: Formula, resampling: Resampling) -> dict[str, Floats]:
    """The effects of the mediation formula, in each resample that could be fitted."""
    return formula(_draw(formula.refit, resampling, formula.refit.coefficients.resampled))


def _products_in_resamples(refit: Refit, resampling: Resampling) -> dict[str, Floats]:
    """Effects that are products of paths, with each route's under its number."""
    comparison = refit.comparison
    drawn = _draw(refit, resampling, lambda counts: in_resamples(refit.samples[0], comparison.paths, counts))
    paths = dict(zip(comparison.paths, drawn.T, strict=True))
    routes = [np.asarray(prod(paths[path] for path in route.paths)) for route in comparison.routes]
    direct, indirect = paths[comparison.direct], np.sum(routes, axis=0)
    whole = {"indirect": indirect, "direct": direct, "total": direct + indirect}
    return {f"indirect {number}": route for number, route in enumerate(routes)} | whole


def _draw(refit: Refit, resampling: Resampling, estimate: Callable[[Floats], Floats]) -> Floats:
    """A row of estimates for each resample that could be fitted. Every mediator gets the same resamples."""
    drawn = np.vstack(
        [estimate(counts[:, refit.samples[0].rows]) for counts in _counts(refit.plan, resampling)]
    )
    return np.asarray(drawn[np.isfinite(drawn).all(axis=1)])


def _counts(plan: Plan, resampling: Resampling) -> Iterator[Floats]:
    """How many times each subject is drawn, with a row a resample, for a few resamples at a time."""
    rng, codes = np.random.default_rng(resampling.seed), np.unique(plan.units, return_inverse=True)[1]
    strata = np.zeros(codes.max() + 1)
    if isinstance(weights := plan.mediator_model.weights, CaseControlWeights):
        strata = np.sign(
            np.bincount(codes, weights.cases)
        )  # a matched set has both, and is drawn among its like
    step = max(1, _CELLS // len(codes))
    for start in range(0, resampling.draws, step):
        counts = np.empty((min(step, resampling.draws - start), len(strata)))
        for members in (strata == stratum for stratum in np.unique(strata)):
            size = np.count_nonzero(members)
            counts[:, members] = rng.multinomial(size, np.full(size, 1 / size), len(counts))
        yield counts[:, codes]


def percentiles(drawn: Mapping[str, Floats], resampling: Resampling, confidence: float) -> dict[str, Limits]:
    """The interval of each effect, and of the proportion mediated. It is NaN if many resamples failed."""
    limits = {}
    for name, values in {**drawn, "proportion": drawn["indirect"] / drawn["total"]}.items():
        usable = values[~np.isnan(values)]
        enough = len(usable) >= (1 - _MOST_FAILED) * resampling.draws
        ends = np.quantile(usable if enough else [np.nan], [(1 - confidence) / 2, (1 + confidence) / 2])
        limits[name] = (float(ends[0]), float(ends[1]))
    return limits


def resamples_in_words(plan: Plan, resampling: Resampling) -> str:
    apart = ", cases and controls apart" * isinstance(plan.mediator_model.weights, CaseControlWeights)
    return f"{resampling.draws:,} bootstrap resamples of the {_units_in_words(plan)}{apart}"


def _units_in_words(plan: Plan) -> str:
    grouping = plan.outcome_model.grouping
    return (
        f"{len(np.unique(plan.units)):,} {'subjects' if grouping is None else f'clusters of {grouping.name}'}"
    )


def _notes(plan: Plan, resampling: Resampling, fitted: int) -> Iterator[Note]:
    finding = f"the intervals are percentiles of {resamples_in_words(plan, resampling)}"
    if failed := resampling.draws - fitted:
        finding += f", of which up to {failed:,} could not be fitted"
    yield Note(
        "bootstrap", f"{finding}, drawn with {Option('rng', resampling.seed)}; the test does not use them"
    )
    if len(np.unique(plan.units)) < _FEW_UNITS:
        narrow = f"with only {_units_in_words(plan)}, bootstrap intervals are too narrow"
        yield warn(Note("bootstrap-few-units", narrow, f"leave out {Option('bootstrap')}"))
