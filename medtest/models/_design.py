"""What all mediators share in each of the two models: a basis, weights, and a kind of standard error."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.models._sample import Sample, Terms
from medtest.models._side import Side
from medtest.models._within import Subjects, absorbed
from medtest.models.errors import HC3, Classical, Errors, Jackknife, Weighted
from medtest.models.families import Linear
from medtest.models.fitting import Basis, orthonormalize
from medtest.models.tails import PathTail, outcome_tail, regressor_tail

_LEAST_CLUSTERS = 3


class Design:
    """Both models of a sample. The leading columns are the exposure's, and then any mediators given here."""

    def __init__(self, sample: Sample) -> None:
        options, self.subjects = sample.options, None
        self.notes: list[Note] = []
        if sample.subjects is not None:
            self.subjects = Subjects(sample.subjects, sample.weights)
            sample, self.notes = absorbed(sample, self.subjects)
        self.sample = sample
        if sample.clusters is not None and (count := len(np.unique(sample.clusters))) < _LEAST_CLUSTERS:
            raise ValueError(
                f"too few clusters: {options.cluster!r} has {count} in the complete rows, and at least "
                f"{_LEAST_CLUSTERS} are needed; if the exposure varies within them, make it a covariate "
                "instead"
            )
        self.outcome = self.outcome_side()
        self.mediator = self.outcome if self.symmetric else self.mediator_side()
        among = " among the controls" if options.controls_only else ""
        self._check(self.outcome, sample.outcome_terms, "")
        self._check(self.mediator, sample.mediator_terms, among)
        if isinstance(sample.outcome, Linear):
            columns = [*self.outcome.unweighted.vectors[1:], sample.outcome.values]
            if not orthonormalize(columns, self.outcome.roots)[1][-1]:
                raise ValueError(
                    f"the exposure and covariates determine the outcome {options.outcome!r} exactly; remove "
                    f"the column that repeats it from {listing([options.exposure, *options.all_covariates])}"
                )

    @property
    def symmetric(self) -> bool:
        """Whether the two models have the same covariates and weights."""
        sample = self.sample
        first, second = ([label for label, _ in own] for own in (sample.mediator_terms, sample.outcome_terms))
        return first == second and not sample.options.case_control

    def absorb(self, values: Floats) -> Floats:
        """Complete variables, less the subjects' means if those are absorbed."""
        return values if self.subjects is None else self.subjects.deviations(values)

    @property
    def cells(self) -> int:
        """About how many numbers one mediator adds to the largest working array."""
        widest = max(len(side.basis.vectors) for side in (self.mediator, self.outcome))
        return max(self.sample.exposure.shape[1] * (1 + len(self.sample.modifiers)), widest**2)

    def errors_of_outcome(self, side: Side | None = None) -> Errors:
        errors = (side or self.outcome).errors
        return HC3() if self.sample.outcome.needs_sandwich and isinstance(errors, Classical) else errors

    @property
    def maybe_correlated(self) -> bool:
        """Whether the independence of the two statistics does not follow from the models."""
        classical = isinstance(self.errors_of_outcome(), Classical)
        return self.sample.options.links_the_models or not classical

    @cached_property
    def tails(self) -> tuple[PathTail, PathTail]:
        """The tail corrections of the paths to and from a mediator that is fitted alone."""
        choice = self.sample.options.tails
        return regressor_tail(choice, self.mediator), outcome_tail(choice, self.outcome, self.sample.outcome)

    def outcome_side(self, mediators: Sequence[Floats] = ()) -> Side:
        return self._side(self.sample.outcome_terms, mediators, self.sample.weights)

    def mediator_side(self, mediators: Sequence[Floats] = ()) -> Side:
        sample, prevalence = self.sample, self.sample.options.prevalence or 0.0
        weights, cases = sample.weights, sample.outcome.values
        if sample.options.case_control:
            weights = np.where(cases, prevalence / cases.mean(), (1 - prevalence) / (1 - cases.mean()))
        return self._side(sample.mediator_terms, mediators, weights)

    def _side(self, terms: Terms, mediators: Sequence[Floats], weights: Floats | None) -> Side:
        roots = None
        if weights is not None:
            weights = weights / weights[weights > 0].mean()
            roots = np.sqrt(weights)
        leading = np.array([*self.sample.exposure, *mediators])
        vectors, kept = orthonormalize([*(values for _, values in terms), *leading], roots)
        coefficients = np.zeros((len(leading), len(vectors)))
        if kept[len(terms) :].all():
            centred = (leading - leading.mean(axis=1, keepdims=True)) * (1 if roots is None else roots)
            coefficients[:, -len(leading) :] = np.linalg.inv(np.triu(vectors[-len(leading) :] @ centred.T))
        basis = Basis(vectors, 0 if self.subjects is None else len(self.subjects) - 1)
        return Side(basis, coefficients, kept, weights, self._errors(basis, weights))

    def _errors(self, basis: Basis, weights: Floats | None) -> Errors:
        options = self.sample.options
        if self.sample.clusters is not None:
            return Jackknife(options.cluster, self.sample.clusters, basis)
        if weights is not None and not options.controls_only:
            return Weighted(weights)
        return HC3() if options.robust else Classical()

    def _check(self, side: Side, terms: Terms, among: str) -> None:
        options = self.sample.options
        if not side.kept[len(terms) :].all():
            if not terms:
                raise ValueError(
                    f"the exposure {options.exposure!r} does not vary{among or ' in the rows used'}"
                )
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
        if redundant := [label for (label, _), used in zip(terms, side.kept, strict=False) if not used]:
            left_out = (
                f"constant or determined by earlier covariates{among}, and left out: {listing(redundant)}"
            )
            self.notes.append(Note("redundant-covariates", left_out))
