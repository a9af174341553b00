"""Percentile intervals from the bootstrap. They never touch the test.

A resample is a count for each subject, so that many are fitted at once as weighted regressions. Whole
clusters are drawn where there are clusters, and cases and controls are drawn apart.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Notes, Option, warn
from medtest.effects._formula import model_scale
from medtest.effects._kept import Kept, Refit, Resampling
from medtest.effects._standardize import Fit
from medtest.models import Sample

_CELLS = 2**17
_MOST_FAILED = 0.1
_FEW_UNITS = 40


@np.errstate(all="ignore")
def bootstrapped(fit: Fit, kept: Kept, resampling: Resampling) -> Fit:
    limits: dict[str, dict[int, tuple[float, float]]] = {
        name: {} for name in ("indirect", "direct", "total", "proportion")
    }
    rows, sums, fewest = np.flatnonzero(fit.reason == ""), dict(fit.sums), resampling.draws
    groups, combined = [[row] for row in rows.tolist()], fit.combined
    if together := fit.structure != "separate":
        groups = [rows[fit.keys.contrast[rows] == own].tolist() for own in np.unique(fit.keys.contrast[rows])]
    for group in groups:
        refit = kept.refit(fit, group[0])
        drawn, binary = resampled(refit, resampling), bool(kept.measures.binary[fit.keys.last[group[0]]])
        natural = not together and (binary or fit.interaction)
        effects = refit.formula(model_scale(refit.sample, binary=binary)) if natural else _products(refit)
        ends, fewest = percentiles(effects, drawn, resampling, fit.confidence), min(fewest, len(drawn))
        for route, row in enumerate(group):
            for name, own in (ends | {"indirect": ends.get(str(route), ends["indirect"])}).items():
                if name in limits and not np.isnan(getattr(fit, name.replace("proportion", "total"))[row]):
                    limits[name][row] = own
        key, summed = refit.sample.key, dict(zip(("lower", "upper"), ends["indirect"], strict=True))
        if key in sums and not np.isnan(sums[key].indirect):
            sums[key] = sums[key]._replace(**summed)
        if combined is not None and not np.isnan(combined.indirect):
            combined = combined._replace(**summed)
    notes = Notes([*fit.notes, *_notes(kept.samples[0], resampling, fewest)])
    return replace(fit, limits=limits, combined=combined, sums=sums, notes=notes)


def _notes(sample: Sample, resampling: Resampling, fitted: int) -> Iterator[Note]:
    count, options = len(np.unique(_units(sample))), sample.options
    grouping = options.within if options.cluster is None else options.cluster
    units = "subjects" if grouping is None else f"clusters of {grouping}"
    said = (
        f"the intervals are percentiles of {resampling.draws:,} bootstrap resamples of the {count:,} {units}"
    )
    said += ", cases and controls apart" * options.case_control
    if failed := resampling.draws - fitted:
        said += f", of which up to {failed:,} could not be fitted"
    yield Note(
        "bootstrap", f"{said}, drawn with {Option('rng', resampling.seed)}; the test does not use them"
    )
    if count < _FEW_UNITS:
        narrow = f"with only {count} {units}, bootstrap intervals are too narrow"
        yield warn(Note("bootstrap-few-units", narrow, f"leave out {Option('bootstrap')}"))


def _units(sample: Sample) -> Floats:
    """What is resampled: a label for each row."""
    labels = sample.subjects if sample.clusters is None else sample.clusters
    return np.arange(float(sample.exposure.shape[1])) if labels is None else labels


def resampled(refit: Refit, resampling: Resampling) -> Floats:
    """A row of parameters for each resample that could be fitted. Every mediator gets the same resamples."""
    blocks = (counts[:, refit.complete] for counts in _counts(refit.sample, resampling))
    drawn = np.vstack([np.hstack([model.refit(counts) for model in refit.found.models]) for counts in blocks])
    return np.asarray(drawn[np.isfinite(drawn).all(axis=1)])


def _counts(sample: Sample, resampling: Resampling) -> Iterator[Floats]:
    rng, codes = np.random.default_rng(resampling.seed), np.unique(_units(sample), return_inverse=True)[1]
    strata = np.zeros(codes.max() + 1)
    if sample.options.case_control:  # a matched set has both, and so is drawn among its like
        strata = np.sign(np.bincount(codes, sample.outcome.values))
    step = max(1, _CELLS // len(codes))
    for start in range(0, resampling.draws, step):
        counts = np.empty((min(step, resampling.draws - start), len(strata)))
        for members in (strata == stratum for stratum in np.unique(strata)):
            size = np.count_nonzero(members)
            counts[:, members] = rng.multinomial(size, np.full(size, 1 / size), len(counts))
        yield counts[:, codes]


def percentiles(
    effects: Callable[[Floats], Mapping[str, Floats]],
    drawn: Floats,
    resampling: Resampling,
    confidence: float,
) -> dict[str, tuple[float, float]]:
    """The interval of each effect, and of the proportion mediated. NaN if many resamples failed."""
    found = dict(effects(drawn if len(drawn) else np.full((1, drawn.shape[1]), np.nan)))
    found["proportion"] = found["indirect"] / found["total"]
    limits = {}
    for name, values in found.items():
        usable = values[~np.isnan(values)]
        enough = len(usable) >= (1 - _MOST_FAILED) * resampling.draws
        ends = np.quantile(usable if enough else [np.nan], [(1 - confidence) / 2, (1 + confidence) / 2])
        limits[name] = (float(ends[0]), float(ends[1]))
    return limits


def _products(refit: Refit) -> Callable[[Floats], dict[str, Floats]]:
    """Effects that are products of coefficients: each route's by its number, their sum, and the others."""
    found, count, sample = refit.found, len(refit.found.models) - 1, refit.sample
    serial = sample.options.structure == "serial"
    # An index of the second path's moderation has the slope of one of the products before the mediator.
    before = 0 if sample.slope < 0 else len(sample.modifiers) - sample.slope

    def effects(parameters: Floats) -> dict[str, Floats]:
        a = parameters.T[[found.position(k, found.models[k].exposure) for k in range(count)]]
        b = parameters.T[[found.position(-1, k - count - before) for k in range(count)]]
        routes = [*a * b, *([a[0] * parameters[:, found.position(1, -1)] * b[1]] if serial else [])]
        direct, indirect = (
            parameters[:, found.position(-1, found.models[-1].exposure)],
            np.sum(routes, axis=0),
        )
        sums = {"indirect": indirect, "direct": direct, "total": direct + indirect}
        return {str(k): route for k, route in enumerate(routes)} | sums

    return effects
