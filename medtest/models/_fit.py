"""Fitting a plan to all the mediators of a study, in one pass over them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing
from medtest.models._design import Model, Sample
from medtest.models._imputation import Imputations, pool_routes, pool_sum
from medtest.models._plan import Plan
from medtest.models._routes import PlanSolver, RouteEstimates
from medtest.models._solve import MediatorBlock
from medtest.models.families import Linear
from medtest.models.fitting import EXACT_FIT, Groups, orthonormalize
from medtest.models.intervals import SummedPaths
from medtest.study import Mediators, ModelOptions, StudyData, block_spans, each_block

Progress: TypeAlias = Callable[[int, int], object]
Observer: TypeAlias = Callable[[Floats, int], object]
"""Looks at a block of mediators before it is fitted. It gets their values, and the position of the first."""

_LEAST_CLUSTERS = 3


class SolvedRoutes(NamedTuple):
    """What the pass over the mediators gives."""

    plan: Plan
    mediators: Mediators
    routes: RouteEstimates
    sums: list[SummedPaths]
    """For mediators in one model, the paths of each comparison's summed indirect effect."""
    sample: Sample
    """The rows that were fitted; with imputations, those of the last copy."""
    observed: list[object]
    """What the observer gave for each block."""
    notes: list[Note]


def _ignore(*_: object) -> None:
    return None


def fit_plan(
    plan: Plan,
    study: StudyData,
    imputations: Imputations,
    mediators: Mediators,
    observer: Observer = _ignore,
    progress: Progress = _ignore,
) -> SolvedRoutes:
    """Fit the plan in each imputed copy of the study, and pool the copies."""
    fit = _together if plan.together else _separately
    progress(0, len(mediators))
    solved = fit(plan, study, imputations.copies, mediators, observer, progress)
    return solved._replace(notes=[*plan.notes, *imputations.notes, *solved.notes])


@dataclass(frozen=True)
class BlockWork:
    """All that is done with a block of mediators. No block depends on another."""

    solvers: list[PlanSolver]
    observer: Observer

    def __call__(self, block: Floats, start: int) -> tuple[RouteEstimates, object]:
        observed, several = self.observer(block, start), len(self.solvers) > 1
        copies = [
            solver.each(block[:, solver.sample.rows] if several else block, start) for solver in self.solvers
        ]
        return pool_routes(copies).without_failures(), observed


def _separately(
    plan: Plan,
    study: StudyData,
    copies: Sequence[Bools],
    source: Mediators,
    observer: Observer,
    progress: Progress,
) -> SolvedRoutes:
    samples = [Sample(rows) for rows in copies]
    notes = [note for sample in samples for note in check_design(plan.basic, sample, study.options)]
    work = BlockWork([PlanSolver(plan, sample, study.options.tails) for sample in samples], observer)
    count, routes, observed = len(source), None, []
    spans = block_spans(count, max(work.solvers[0].cells, study.rows.size))
    with each_block(work, source, study.rows, spans) as results:
        for (start, stop), (part, seen) in zip(spans, results, strict=True):
            routes = routes or part.blank(count)
            routes.store(slice(start, stop), part)
            observed.append(seen)
            progress(stop, count)
    assert routes is not None
    return SolvedRoutes(plan, source, routes, [], samples[-1], observed, notes)


def _together(
    plan: Plan,
    study: StudyData,
    copies: Sequence[Bools],
    source: Mediators,
    observer: Observer,
    progress: Progress,
) -> SolvedRoutes:
    """Fit mediators that share an outcome model, on the subjects who have them all."""
    count, options, structure = len(source), study.options, Option("structure", study.options.structure)
    values = source.block(0, count, study.rows)
    for index, problem in source.problems.items():
        raise ValueError(
            f"{structure} needs every mediator, but {source.names[index]!r} is not numeric: {problem}"
        )
    notes, fits = list[Note](), []
    for copy in copies:
        rows = _complete_cases(plan, copy, values, source.names)
        notes += check_design(plan.basic, unbound := Sample(rows), options)
        block = MediatorBlock(values[:, rows])
        solver = PlanSolver(plan, Sample(rows, block.values, block.unit), options.tails)
        _check_mediators(solver, source.names, structure)
        fits.append(solver.together())
    routes = pool_routes([routes for routes, _ in fits]).without_failures()
    subjects = np.count_nonzero(copies[0])
    if lacking := subjects - routes.n.min():
        left_out = f"{lacking:,} of {subjects:,} subjects lack a mediator and are left out of every model"
        notes.append(Note("incomplete-mediators", left_out))
    sums = [pool_sum(comparison) for comparison in zip(*(sums for _, sums in fits), strict=True)]
    progress(count, count)
    return SolvedRoutes(plan, source, routes, sums, unbound, [observer(values, 0)], notes)


def _complete_cases(plan: Plan, rows: Bools, values: Floats, names: Sequence[Hashable]) -> Bools:
    """Those of the rows that have every mediator."""
    if (infinite := (np.isinf(values) & rows).any(axis=1)).any():
        raise ValueError(
            f"the mediator {names[int(infinite.argmax())]!r} has an infinite value; replace it, or mark it "
            "as missing"
        )
    missing = np.isnan(values) & rows
    complete = rows & ~missing.any(axis=0)
    if (count := np.count_nonzero(complete)) < (needed := plan.outcome_model.size + 1):
        worst = int(missing.sum(axis=1).argmax())
        cause = f" ({names[worst]!r} is missing in {missing[worst].sum():,})" if missing.any() else ""
        raise ValueError(
            f"the {len(values):,} mediators share one outcome model, which needs at least {needed:,} "
            f"subjects who have them all, and there are {count:,}{cause}; use fewer mediators"
        )
    return np.asarray(complete)


def _check_mediators(solver: PlanSolver, names: Sequence[Hashable], structure: Option) -> None:
    """Refuse mediators that cannot stand in one model."""
    for model in solver.models.values():
        terms = zip(model.design.terms, model.design.used, strict=True)
        if lost := [names[term.mediator] for term, used in terms if term.mediator is not None and not used]:
            raise ValueError(
                f"with {structure} each mediator must vary on its own, but the exposure, the covariates "
                f"and earlier mediators determine {listing(lost)}; leave it out"
            )
    outcome = solver.models[solver.plan.outcome_model].split_response
    if outcome.squares[0] <= EXACT_FIT * outcome.total[0]:
        raise ValueError(
            f"with the exposure and covariates, the mediators {listing(names)} determine the outcome "
            "exactly; remove the one that repeats it"
        )


def check_design(plan: Plan, sample: Sample, options: ModelOptions) -> list[Note]:
    """Refuse a plan that no mediator could be fitted in, and give notes on the covariates that drop out."""
    outcome, mediator = sample.model(plan.outcome_model), sample.model(plan.mediator_model)
    design, notes = outcome.design, list[Note]()
    if design.basis.groups is not None and design.basis.repeated:
        _check_within(plan, outcome, design.basis.groups, options)
        both = (outcome.design, mediator.design)
        if fixed := {own.terms[k].name: None for own in both for k in np.flatnonzero(own.fixed)}:
            absorbed = f"constant within {options.within}, and so absorbed with it: {listing(list(fixed))}"
            notes.append(Note("absorbed-covariates", absorbed))
    clusters = plan.outcome_model.clusters
    if clusters is not None and (count := len(np.unique(clusters.values[sample.rows]))) < _LEAST_CLUSTERS:
        raise ValueError(
            f"too few clusters: {clusters.name!r} has {count} in the complete rows, and at least "
            f"{_LEAST_CLUSTERS} are needed; if the exposure varies within them, make it a covariate instead"
        )
    notes += [note for model in (outcome, mediator) for note in _check_terms(plan, model, options)]
    if isinstance(outcome.response, Linear):
        columns = [*design.unweighted.vectors[1:], outcome.response.values]
        if not orthonormalize(columns, design.roots, design.basis.groups)[1][-1]:
            raise ValueError(
                f"the exposure and covariates determine the outcome {options.outcome!r} exactly; remove "
                f"the column that repeats it from {listing([options.exposure, *options.all_covariates])}"
            )
    return notes


def _check_within(plan: Plan, outcome: Model, subjects: Groups, options: ModelOptions) -> None:
    within, rows, clusters = Option("within", options.within), outcome.rows, outcome.regression.clusters
    variables = [("exposure", comparison.exposure.column(rows)) for comparison in plan.comparisons]
    for role, values in (*variables, ("outcome", plan.outcome.values[rows])):
        if subjects.constant(values):
            raise ValueError(
                f"the {role} {getattr(options, role)!r} does not vary within {options.within!r}, so {within} "
                f"leaves nothing to compare; use {Option('cluster', options.within)} in its place"
            )
    if clusters is not None and not subjects.constant(clusters.values[rows]):
        raise ValueError(
            f"with {within} each subject must lie in one cluster, but some span several values of "
            f"{options.cluster!r}; use {Option('cluster', options.within)}, or a grouping of whole subjects"
        )
    for term in outcome.own_terms:  # its product would mix the slopes within and between subjects
        if term.values is not None and not subjects.constant(term.column(rows)):
            raise ValueError(
                f"with {within} the second path's moderator must be constant within subjects, and "
                f"{term.name!r} is not"
            )


def _check_terms(plan: Plan, model: Model, options: ModelOptions) -> Iterator[Note]:
    design, regression = model.design, model.regression
    among = " among the controls" if regression.controls_only else ""
    redundant = [design.terms[k] for k in np.flatnonzero(~design.used)]
    if set(redundant) & set(plan.exposure) or not all(map(design.can_estimate, plan.paths[regression])):
        if len(regression.without_mediators().terms) == len(plan.exposure):
            raise ValueError(f"the exposure {options.exposure!r} does not vary{among or ' in the rows used'}")
        if options.strata is not None:
            strata, cluster = Option("strata", options.strata), Option("cluster", options.strata)
            raise ValueError(
                f"the exposure {options.exposure!r} does not vary within {strata}, given any covariates, "
                f"so its effect cannot be estimated; if whole groups are exposed, give {cluster} instead"
            )
        raise ValueError(
            f"the covariates determine the exposure {options.exposure!r}{among}, so its effect cannot be "
            f"estimated; remove the one that repeats it from {listing(options.all_covariates)}"
        )
    labels = [design.terms[k].name for k in np.flatnonzero(~design.used & ~design.fixed)]
    if (groups := regression.absorbed) is not None:
        seen = groups.column.values[model.rows][design.basis.vectors[0] != 0]
        labels += map(groups.label, np.setdiff1d(np.arange(len(groups)), seen).tolist())
    if labels:
        left_out = f"constant or determined by earlier covariates{among}, and left out: {listing(labels)}"
        yield Note("redundant-covariates", left_out)
