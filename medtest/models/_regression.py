"""A regression with named terms, and a path: one linear combination of its coefficients.

These objects only describe. Their arrays have an entry for each complete row of the study, and a `Sample`
chooses the rows on which they are fitted. Terms and regressions are told apart by identity, so two may share
a name.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.families import Family, Linear
from medtest.study import Column

_ALL = slice(None)
_MANY_LEVELS = 40  # up to this many, dummy columns cost less than absorbing them does


@dataclass(frozen=True, eq=False)
class Term:
    """One regressor: a column of numbers, a mediator, or the product of the two."""

    name: str = ""
    values: Floats | None = None
    mediator: int | None = None
    """The mediator's position among those in the model. It is 0 where each is fitted alone."""

    def label(self, mediators: Sequence[Hashable]) -> str:
        """The name in a table of coefficients, given the mediators' names."""
        mediator = [] if self.mediator is None else [str(mediators[self.mediator])]
        return " × ".join([self.name] * (self.values is not None) + mediator)

    def column(self, rows: Bools | slice = _ALL, mediators: Floats | None = None) -> Floats:
        """The values in these rows. Without the `mediators` in those rows, a mediator counts as 1."""
        values = np.ones(1) if self.values is None else self.values[rows]
        return values if mediators is None or self.mediator is None else values * mediators[self.mediator]


@dataclass(frozen=True, eq=False)
class Categories:
    """A column of levels in a regression. Unless it is absorbed, all but the reference get a dummy column."""

    column: Column
    reference: int

    def __len__(self) -> int:
        return len(self.column.levels or ())

    def label(self, code: int) -> str:
        return f"{self.column.name}={(self.column.levels or ())[code]}"

    def indicator(self, code: int) -> Term:
        return Term(self.label(code), (self.column.values == code).astype(np.float64))

    def indicators(self) -> list[Term]:
        return [self.indicator(code) for code in range(len(self)) if code != self.reference]


@dataclass(frozen=True, eq=False)
class SamplingWeights:
    """The inverses of the subjects' chances of being sampled."""

    values: Floats
    need_sandwich = True

    def among(self, rows: Bools | slice = _ALL) -> Floats:
        return self.values[rows]


@dataclass(frozen=True, eq=False)
class CaseControlWeights:
    """Weights that restore the population's share of cases. At a prevalence of 0 only controls count."""

    cases: Floats
    prevalence: float

    @property
    def need_sandwich(self) -> bool:
        return self.prevalence > 0

    def among(self, rows: Bools | slice = _ALL) -> Floats:
        share = float(self.cases[rows].mean())
        return np.where(self.cases[rows], self.prevalence / share, (1 - self.prevalence) / (1 - share))


Weights: TypeAlias = SamplingWeights | CaseControlWeights


class MediatorResponse(NamedTuple):
    """A mediator as the response of a regression."""

    position: int = 0
    family: type[Family] = Linear


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """A response, its terms beside the intercept, and how the subjects were sampled.

    A term that earlier ones determine is left out, so the order is: covariates, the exposure, mediators.
    """

    response: Family | MediatorResponse
    terms: tuple[Term | Categories, ...]
    weights: Weights | None = None
    clusters: Column | None = None
    robust: bool = False
    subjects: Column | None = None
    """The subjects of repeated measurements, each of whom has an intercept."""
    strata: Categories | None = None
    """The term whose levels a Cox model gives their own baseline hazards."""
    absorbs: bool = True
    """Whether a term of many levels may be absorbed. Its coefficients are then not estimated."""
    version: int = 0
    """Which version of the mediators it takes, where the plan transforms them."""
    spent: int | None = None
    """The number of parameters that were fitted to the data, if the transform has fitted further ones."""

    @property
    def family(self) -> type[Family]:
        return self.response.family if isinstance(self.response, MediatorResponse) else type(self.response)

    @property
    def absorbed(self) -> Categories | None:
        """The term that gets no dummy columns: the strata, or else the covariate with the most levels."""
        if self.strata is not None and self.family.stratified:
            return self.strata
        if not (self.absorbs and self.family.absorbs_groups) or self.subjects is not None:
            return None
        many = [term for term in self.terms if isinstance(term, Categories) and len(term) > _MANY_LEVELS]
        return max([*many, *filter(None, [self.strata])], key=len, default=None)

    @property
    def grouping(self) -> Column | None:
        """The column that tells which rows are not independent, if some are not."""
        return self.clusters or self.subjects

    @property
    def controls_only(self) -> bool:
        """Whether it is fitted to the controls of a case-control sample alone."""
        return isinstance(self.weights, CaseControlWeights) and not self.weights.prevalence

    @property
    def size(self) -> int:
        """The number of coefficients, with the intercept and those of any absorbed term."""
        return 1 + sum(len(term) - 1 if isinstance(term, Categories) else 1 for term in self.terms)

    def columns(self) -> Iterator[Term]:
        """The terms that have coefficients, with dummy columns for the categories that are not absorbed."""
        absorbed = self.absorbed
        for term in self.terms:
            if isinstance(term, Term):
                yield term
            elif term is not absorbed:
                yield from term.indicators()

    def without_mediators(self) -> Self:
        kept = (term for term in self.terms if isinstance(term, Categories) or term.mediator is None)
        return replace(self, terms=tuple(kept))

    def adding(self, *terms: Term) -> Self:
        return replace(self, terms=(*self.terms, *terms))

    def path(self, weights: Mapping[Term, float], others: Literal["zero", "mean"] | None = None) -> "Path":
        """The linear combination of coefficients with these weights; with `others`, a prediction."""
        return Path(self, tuple(pair for pair in weights.items() if pair[1] or others), others)


class Path(NamedTuple):
    """A linear combination of one regression's coefficients. Equal paths are estimated once."""

    regression: Regression
    weights: tuple[tuple[Term, float], ...]
    others: Literal["zero", "mean"] | None = None
    """For a prediction, the value of the terms that are not listed; those listed take their weights."""

    def on(self, regression: Regression) -> "Path":
        """The same combination in another regression that has these terms."""
        return self._replace(regression=regression)

    @property
    def mediator(self) -> int | None:
        """The position of the mediator whose slope this is, if it is one."""
        return next((term.mediator for term, _ in self.weights), None)
