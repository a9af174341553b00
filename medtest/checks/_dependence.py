"""Checks for dependence that the model does not allow for: among the rows, and among the mediators."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import BEYOND_CHANCE, FEW, Inspection
from medtest.factors import largest_factor_share, shared_span
from medtest.models.families import Linear
from medtest.models.fitting import Groups
from medtest.study import StudyData, id_columns, imputation_columns, spelled

_LEAST_COPIED, _SHARE_COPIED = 20, 0.6
"""Where values repeat by chance, at most 37% of the rows come in groups of any one size above 1."""

_FEW_CLUSTERS = 12
_FEW_DEGREES = 4
_HARM = "the tests have little power, and their level is only approximate"

_LEVEL_OF_MUNDLAK = 0.02
"""For all the paths of a study together."""
_LEAST_CLUSTERS = 6

_CORRELATED = 0.5


def repeated_subjects(inspection: Inspection) -> Iterator[Note]:
    """Rows that seem not to be different subjects, though the model takes them to be."""
    options = inspection.study.options
    if options.cluster is None and options.within is None and options.imputation is None:
        for sign, remedy in _signs(inspection.study):
            harm = "Counting them as different subjects makes the p-values too small:"
            yield Note("repeated-subjects", f"{sign}. {harm}", remedy, warning=True)
            return


def _signs(study: StudyData) -> Iterator[tuple[str, str]]:
    """Each sign that rows repeat subjects, with its remedy. A column that the model uses is passed over."""
    for name, position in imputation_columns(study.frame):
        _, sizes = np.unique(spelled(study.frame, position), return_counts=True)
        if name not in study.columns and len(sizes) > 1 and sizes.max() == np.median(sizes) > 3:
            yield (
                f"the column {name!r} seems to number {len(sizes)} stacked imputations of the same subjects",
                f"give {Option('imputation', name)}",
            )
    for name, position in id_columns(study.frame):
        ids = [text for text in spelled(study.frame, position) if text]
        # A few values are groups, such as a column `patient` of yes and no.
        if name not in study.columns and 4 < (subjects := len(set(ids))) < len(ids):
            yield (
                f"{len(ids):,} rows have only {subjects:,} different values of {name!r}, so some have "
                "several rows",
                f"give {Option('cluster', name)}, or {Option('imputation')} if they are imputed copies",
            )
    pairs = study.columns[study.options.exposure].values + 1j * study.columns[study.options.outcome].values
    _, sizes = np.unique(pairs[~np.isnan(pairs)], return_counts=True)
    groups = np.bincount(sizes, minlength=2)
    copies = int((groups * np.arange(len(groups))).argmax())
    common = groups[copies] >= _LEAST_COPIED and copies * groups[copies] >= _SHARE_COPIED * sizes.sum()
    if copies > 1 and common:
        yield (
            f"{groups[copies]:,} pairs of exposure and outcome stand in exactly {copies} rows each, as if "
            "subjects were repeated",
            f"name the subjects' column in {Option('cluster')}, or that of the imputations in "
            f"{Option('imputation')}",
        )


def few_clusters(inspection: Inspection) -> Iterator[Note]:
    """Too few clusters for their standard errors."""
    clusters, options, fit = inspection.plan.outcome_model.clusters, inspection.study.options, inspection.fit
    if clusters is None:
        return
    count, df = len(np.unique(clusters.values[inspection.sample.rows])), np.array(fit.df)[:, fit.reason == ""]
    if count < _FEW_CLUSTERS:
        yield Note("few-clusters", f"too few clusters: with {count} of {options.cluster}, {_HARM}")
    elif df.size and (least := np.median(df, axis=1).min()) < _FEW_DEGREES and options.imputation is None:
        yield Note(
            "few-clusters",
            f"too few clusters count: of the {count:,}, so few inform one path that it has {least:.1f} "
            f"degrees of freedom; {_HARM}",
        )


def within_and_between(inspection: Inspection) -> Iterator[Note]:
    """An exposure that varies within clusters, where a path within clusters differs from that between them.

    Cluster errors leave the estimates as they are, which mix the two. What makes one subject differ from
    another then passes for an effect. The test is Mundlak's: does a variable's cluster mean add to the
    variable itself?
    """
    plan, options, rows = inspection.plan, inspection.study.options, inspection.sample.rows
    clusters = plan.outcome_model.clusters
    if clusters is None or options.within is not None or options.cluster in options.all_covariates:
        return
    if Groups(clusters.values[rows]).constant(plan.exposure[-1].column(rows)):
        return
    differ = [
        name
        for name, values in inspection.some
        if _least_p(inspection, clusters.values[rows], values)
        < _LEVEL_OF_MUNDLAK / (2 * len(inspection.some))
    ]
    if differ:
        remedy = f"{Option('within', options.cluster)} compares each with itself"
        if not isinstance(plan.outcome, Linear):
            remedy = f"add each one's means of the exposure and the mediator to {Option('covariates')}"
        yield Note(
            "within-and-between",
            f"the exposure varies within {options.cluster}, and the paths of {listing(differ, 3)} within it "
            f"differ from those between. The fit mixes the two, so what sets one {options.cluster} apart "
            "from another can pass for mediation:",
            remedy,
            warning=True,
        )


def _least_p(inspection: Inspection, labels: Floats, mediator: Floats) -> float:
    """The smaller p-value of Mundlak's test in the mediator model and in a linear outcome model."""
    plan, rows, present = inspection.plan, inspection.sample.rows, ~np.isnan(mediator)
    if len(clusters := Groups(labels[present])) < _LEAST_CLUSTERS:
        return 1.0
    paths = np.array([plan.exposure[-1].column(rows), mediator / np.nanstd(mediator)])[:, present]
    means, variables = paths - clusters.deviations(paths), np.full((4, len(mediator)), np.nan)
    variables[:, present] = *means, paths[1], plan.outcome.values[rows][present]
    of_exposure, of_mediator, mediator, outcome = inspection.residuals(variables)[:, present]
    earlier, later = np.column_stack([mediator, of_exposure]), np.column_stack([of_mediator, outcome])
    of_mediator, outcome = (later - earlier @ np.linalg.lstsq(earlier, later, rcond=1e-9)[0]).T
    return min(
        _p_of_slope(of_exposure, mediator, clusters, means[0]),
        _p_of_slope(of_mediator, outcome, clusters, means[1]),
    )


def _p_of_slope(new: Floats, left: Floats, clusters: Groups, term: Floats) -> float:
    """The p-value of one more term, by the cluster jackknife; 1 if the other regressors determine it.

    `new` and `left` are the residuals of the term and of the response on those other regressors.
    """
    squares, products = clusters.sums(new * new), clusters.sums(new * left)
    if squares.sum() - squares.max() <= 1e-12 * (term @ term):
        return 1.0
    slope = products.sum() / squares.sum()
    moves = (products - slope * squares) / (squares.sum() - squares)
    effective = squares.sum() ** 2 / (squares @ squares)
    return float(2 * special.stdtr(max(effective - 1, 1), -abs(slope) / np.linalg.norm(moves)))


def correlated_mediators(inspection: Inspection) -> Iterator[Note]:
    """Mediators that were fitted one at a time, though one can stand in for another."""
    if inspection.fit.keys.together or len(inspection.few) < 2:
        return
    names, mediators = zip(*inspection.few, strict=True)
    residuals = inspection.residuals(np.array(mediators))
    residuals /= np.nanmax(abs(residuals), axis=1, keepdims=True)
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


def hidden_factors(inspection: Inspection) -> Iterator[Note]:
    """Many mediators that share hidden factors, such as batches, and were not adjusted for them."""
    study, plan, sample = inspection.study, inspection.plan, inspection.sample
    if study.options.factors is not None or inspection.fit.keys.together or len(study.mediators) <= FEW:
        return
    span, units = shared_span(plan, sample, plan.exposure[-1]), plan.units[sample.rows]
    if share := largest_factor_share(study.mediators, inspection.rows, span, units):
        without = "".join(f", without {option}" for option in study.options.standing_against(factors="auto"))
        yield Note(
            "factor-structure",
            f"the mediators share hidden factors, of which the largest has about {share:.0%} of their "
            "variance. Most discoveries can then be false, with any correction and even if the exposure was "
            "randomised",
            f"{Option('factors', 'auto')} adjusts for them{without}",
            warning=True,
        )
