"""A plan: the regressions of an analysis, and the routes through them from the exposure to the outcome.

Everything after the plan sees only regressions, paths and routes, and never the options that they came from.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note
from medtest.caching import cached_property
from medtest.models._keys import Contrast, Moderated, RowKeys
from medtest.models._regression import MediatorResponse, Path, Regression, Term
from medtest.models.families import Family


@dataclass(frozen=True)
class Route:
    """The paths whose product is one indirect effect, from the exposure through each mediator in turn."""

    mediators: tuple[int, ...]
    paths: tuple[Path, ...]
    versions: tuple[tuple[Path, ...], ...] = ()
    """If each path takes its own version of the mediators: the whole route as fitted to each of those."""

    @property
    def chains(self) -> tuple[tuple[Path, ...], ...]:
        """The route in each version of the data. The last is the one that the direct effect is fitted to."""
        return self.versions or (self.paths,)


class Interaction(NamedTuple):
    """What the effects need where the mediator's slope depends on the exposure."""

    unexposed_slope: Path
    change_in_slope: Path
    unexposed_mean: Path
    """The mediator's mean at the reference exposure, and at the means of the covariates."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One contrast of the exposure, perhaps at one value of a moderator, and the routes that it takes."""

    key: Contrast | Moderated
    exposure: Term
    """The term that goes from 0 at the reference to 1 at the level that is compared."""
    routes: tuple[Route, ...]
    direct: Path
    interaction: Interaction | None = None
    reference: Mapping[Term, float] = field(default_factory=dict)
    """The terms that are made from the exposure or the moderator, with their values at the reference."""
    start: float = 0.0
    """Where the exposure's step of 1 starts. It is 0 unless any rise of one unit is meant."""

    @property
    def contrast(self) -> Contrast:
        return self.key.contrast if isinstance(self.key, Moderated) else self.key

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        """Every path that its effects rest on, each once."""
        along = (path for route in self.routes for chain in route.chains for path in chain)
        return tuple(dict.fromkeys([*along, self.direct, *(self.interaction or ())[1:]]))

    def on(self, regressions: Mapping[Regression, Regression]) -> Self:
        """The same comparison in other regressions that have the same terms."""

        def moved(path: Path) -> Path:
            return path.on(regressions.get(path.regression, path.regression))

        return replace(
            self,
            routes=tuple(Route(route.mediators, tuple(map(moved, route.paths))) for route in self.routes),
            direct=moved(self.direct),
            interaction=self.interaction and Interaction(*map(moved, self.interaction)),
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The comparisons of an analysis. Each route of each gives a row of the result."""

    comparisons: tuple[Comparison, ...]
    exposure: tuple[Term, ...]
    """The exposure's terms. The last is that of the first comparison."""
    together: bool = False
    """Whether the mediators share one outcome model. Otherwise each is "the mediator" of the plan in turn."""
    labelled: bool = False
    """Whether each row must say which comparison it belongs to."""
    per_unit: bool = False
    """Whether the contrast is any rise of one unit."""
    notes: tuple[Note, ...] = ()
    transform: Callable[[Floats], Sequence[Floats]] | None = None
    """Makes the versions of a block of mediators that the regressions take. It leaves the block as it is."""
    exceptions: Mapping[int, "Plan"] = field(default_factory=dict)
    """By position, the mediators that have plans of their own."""
    origin: "Plan | None" = None

    @property
    def basic(self) -> "Plan":
        """The plan that this one was derived from: each mediator alone, as it was recorded."""
        return self.origin or self

    @property
    def mediator_model(self) -> Regression:
        """The regression of the first mediator."""
        return self.comparisons[0].routes[0].paths[0].regression

    @property
    def outcome_model(self) -> Regression:
        return self.comparisons[0].direct.regression

    @property
    def outcome(self) -> Family:
        """The outcome, as the study's own model takes it."""
        response = self.basic.outcome_model.response
        assert isinstance(response, Family)
        return response

    @property
    def units(self) -> Floats:
        """A label for each row, which the rows of one independent unit share."""
        grouping = self.outcome_model.grouping
        return np.arange(float(len(self.outcome.values))) if grouping is None else grouping.values

    @cached_property
    def linked(self) -> bool:
        """Whether the regressions' estimates can be correlated even though each one's mean is right.

        They can under weights or clusters, and if the outcome model lacks a term of the mediator model.
        """
        first, outcome = self.comparisons[0].routes[0].chains[-1][0].regression, self.outcome_model
        return (
            first.weights is not None
            or first.clusters is not None
            or not set(first.terms) <= set(outcome.terms)
        )

    @cached_property
    def paths(self) -> dict[Regression, tuple[Path, ...]]:
        """Each regression, and the paths that are wanted of it."""
        return by_regression([path for comparison in self.comparisons for path in comparison.paths])

    def keys(self, names: Sequence[Hashable]) -> RowKeys:
        """The rows of the result: by mediator, then by route, then by comparison."""
        ends = np.array([route.mediators[k] for route in self.comparisons[0].routes for k in (0, -1)])
        first, last = ends.reshape(-1, 2).T if self.together else [np.arange(len(names))] * 2
        contrasts = [comparison.key for comparison in self.comparisons]
        return RowKeys.crossed(names, contrasts, first, last, together=self.together)

    def only(self, comparison: int) -> "Plan":
        """The plan of one comparison."""
        return replace(self, comparisons=(self.comparisons[comparison],), labelled=False)

    def on(self, mediator_model: Regression, outcome_model: Regression) -> "Plan":
        """The plan with other regressions, which have at least the terms that its paths name."""
        regressions = {self.mediator_model: mediator_model, self.outcome_model: outcome_model}
        comparisons = tuple(comparison.on(regressions) for comparison in self.comparisons)
        return replace(self, comparisons=comparisons, origin=self.basic)

    def of_one_more_term(self, mediator_model: Regression, outcome_model: Regression) -> "Plan":
        """A plan whose second path is the slope of one more term in this outcome model."""
        exposure, mediator = self.exposure[-1], Term(mediator=0)
        mediator_model = replace(mediator_model, response=MediatorResponse())
        outcome_model = outcome_model.without_mediators().adding(mediator)
        route = Route((0,), (mediator_model.path({exposure: 1}), outcome_model.path({mediator: 1})))
        direct = outcome_model.path({exposure: 1})
        comparison = Comparison(
            key=self.comparisons[0].key, exposure=exposure, routes=(route,), direct=direct
        )
        return Plan(comparisons=(comparison,), exposure=self.exposure)

    def in_parallel(self, count: int) -> "Plan":
        """Several mediators in one outcome model: Mₖ = aₖ·e + ..., and Y = θ·e + Σ bₖ·Mₖ + ...."""
        return self._in_one_model([()] * count)

    def in_series(self, count: int) -> "Plan":
        """The same, with each mediator also in the models of the later ones: M₂ = a₂·e + d·M₁ + ...."""
        return self._in_one_model([range(later) for later in range(count)])

    def _in_one_model(self, causes: Sequence[Sequence[int]]) -> "Plan":
        """`causes` has, for each mediator, the earlier ones that act on it."""
        terms = [Term(mediator=position) for position in range(len(causes))]
        outcome = self.outcome_model.without_mediators().adding(*terms)
        models = [
            replace(self.mediator_model, response=MediatorResponse(position)).adding(
                *(terms[k] for k in earlier)
            )
            for position, earlier in enumerate(causes)
        ]

        def sequences(last: int) -> Iterator[tuple[int, ...]]:
            yield (last,)
            yield from ((*start, last) for earlier in causes[last] for start in sequences(earlier))

        def route(first: Path, mediators: tuple[int, ...]) -> Route:
            responses = [*(models[position] for position in mediators[1:]), outcome]
            onward = (
                model.path({terms[position]: 1}) for position, model in zip(mediators, responses, strict=True)
            )
            return Route(mediators, (first.on(models[mediators[0]]), *onward))

        every = sorted((mediators for last in range(len(causes)) for mediators in sequences(last)), key=len)
        comparisons = (
            replace(
                comparison,
                routes=tuple(route(comparison.routes[0].paths[0], mediators) for mediators in every),
                direct=comparison.direct.on(outcome),
            )
            for comparison in self.comparisons
        )
        return replace(self, comparisons=tuple(comparisons), together=True, origin=self.basic)


def by_regression(paths: Sequence[Path]) -> dict[Regression, tuple[Path, ...]]:
    """The paths of each regression, each once."""
    grouped: dict[Regression, dict[Path, None]] = {}
    for path in paths:
        grouped.setdefault(path.regression, {})[path] = None
    return {regression: tuple(members) for regression, members in grouped.items()}
