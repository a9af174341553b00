"""The paths and effects of a plan's routes, for a block of mediators.

A route's indirect effect is the product of its paths. The total effect adds the direct one to all of those,
and has the error of the delta method. If the mediator's slope changes by θ₃ with the exposure, and M₀ is its
mean among the unexposed, the direct effect is θ₁ + θ₃·M₀.

A multiplicative model has the logarithm of odds, a rate or a hazard on the left. Averaging these over a
normal mediator of variance σ² adds σ²·(b² − (b − θ₃)²)/2 to the direct effect, where b is the slope among
the exposed.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models._design import Design, Sample
from medtest.models._plan import Comparison, Plan, Route
from medtest.models._reasons import Reason, Reasons, first_reason
from medtest.models._regression import MediatorResponse, Path, Regression
from medtest.models._solve import MediatorBlock, Solution, solve
from medtest.models.errors import Classical, inner_products
from medtest.models.families import Linear
from medtest.models.fitting import row_dots
from medtest.models.intervals import SummedPaths
from medtest.models.tails import MediatorShapes, PathTail, Tail
from medtest.study import Tails

A, B, DIRECT, TOTAL, LINK = range(5)
"""The rows of a route's figures: its first and last path, two effects, and the middle one of three paths."""
PAIRS = [(A, B), (A, LINK), (LINK, B)]
"""The rows of its correlations."""

# Any fit but the plainest holds many arrays of its block's size. Large ones spill out of the cache and are
# paged in afresh for every block, which doubles the time.
_PIECE_CELLS = 2**16

_Gradient: TypeAlias = dict[Path, Floats | float]


@dataclass(frozen=True)
class RouteEstimates:
    """The figures of each route. The last two axes are the mediators of a block, and the rows of each.

    Where there is a `reason`, only `n` means anything.
    """

    n: NDArray[np.intp]
    reason: Reasons
    covariates_separate: Bools
    values: Floats
    errors: Floats
    df: Floats
    saddlepoint: Floats
    """The statistic that is tested in place of values / errors, or NaN."""
    doubtful: Bools
    """Whether the tail of a path is wrong, and the saddlepoint does not apply."""
    rho_zero: Floats
    correlations: Floats
    """Those of the statistics, with a row for each of the `PAIRS` that the plan has, or with no rows."""
    correlation_errors: Floats

    @classmethod
    def stacked(cls, routes: Sequence["RouteEstimates"]) -> "RouteEstimates":
        """The figures of single routes, which lack the last axis, side by side."""
        fields = zip(*(vars(route).values() for route in routes), strict=True)
        return cls(
            *(parts[0][..., None] if len(parts) == 1 else np.stack(parts, axis=-1) for parts in fields)
        )

    @property
    def statistics(self) -> Floats:
        """The statistic that each path is tested by."""
        return np.where(np.isnan(self.saddlepoint), self.values / self.errors, self.saddlepoint)

    def blank(self, count: int) -> "RouteEstimates":
        """Room for `count` mediators like these."""
        arrays = vars(self).values()
        return RouteEstimates(*(np.empty((*a.shape[:-2], count, a.shape[-1]), a.dtype) for a in arrays))

    def without_failures(self) -> "RouteEstimates":
        """The figures, with NaN for the routes that failed."""
        if not (failed := self.reason != Reason.NONE).any():
            return self
        arrays = vars(self).values()
        return RouteEstimates(*(np.where(failed, np.nan, a) if a.dtype.kind == "f" else a for a in arrays))

    def store(self, positions: NDArray[np.intp] | slice, part: "RouteEstimates") -> None:
        for name, values in vars(self).items():
            values[..., positions, :] = getattr(part, name)


class PlanSolver:
    """Solves a plan on one sample. It can be sent to another process."""

    def __init__(self, plan: Plan, sample: Sample, tails: Tails) -> None:
        self.plan, self.sample, self._choice = plan, sample, tails
        self.models = {regression: sample.model(regression) for regression in plan.paths}
        self.maybe_correlated = plan.linked or not isinstance(
            self.models[plan.outcome_model].errors, Classical
        )
        """Whether the independence of a route's statistics does not follow from the models."""
        self.figures = 2 + max(len(route.paths) for route in plan.comparisons[0].routes)
        self.positions = {
            path: row for row, path in enumerate(itertools.chain.from_iterable(plan.paths.values()))
        }
        self.siblings = self._siblings()
        self._tails: dict[Path, PathTail] = {}

    def _siblings(self) -> list[list[Path]]:
        """The paths to several mediators whose regressions share a design, for each such design."""
        by_design: dict[Design, list[Regression]] = defaultdict(list)
        for regression, model in self.models.items():
            if self.plan.together and isinstance(regression.response, MediatorResponse):
                by_design[model.design].append(regression)
        shared = (regressions for regressions in by_design.values() if len(regressions) > 1)
        return [[path for one in regressions for path in self.plan.paths[one]] for regressions in shared]

    @cached_property
    def cells(self) -> int:
        """About how many numbers one mediator adds to the largest working array."""
        widest = max(len(model.design.basis.vectors) for model in self.models.values())
        return max(len(self.sample) * len(self.models[self.plan.outcome_model].own_terms), widest**2)

    def tail(self, path: Path) -> PathTail:
        if path not in self._tails:
            self._tails[path] = PathTail(self._choice, self.models[path.regression], path)
        return self._tails[path]

    def together(self) -> tuple[RouteEstimates, list[SummedPaths]]:
        """Fit the mediators that the sample holds, and give the sum of each comparison's routes too."""
        solved = _SolvedPlan(self, None)
        return solved.estimates(), [solved.summed(comparison) for comparison in self.plan.comparisons]

    def each(self, values: Floats, start: int = 0) -> RouteEstimates:
        """Fit each row of `values`, which is overwritten. `start` is the position of the first mediator."""
        apart = {
            position - start: PlanSolver(plan, Sample(self.sample.rows), self._choice).each(
                values[[position - start]]
            )
            for position, plan in self.plan.exceptions.items()
            if start <= position < start + len(values)
        }
        estimates = self._in_pieces(values)
        for row, part in apart.items():
            estimates.store(slice(row, row + 1), part)
        return estimates

    def _in_pieces(self, values: Floats) -> RouteEstimates:
        """Fit the complete mediators apart from the others, in pieces that suit the cache."""
        complete = np.isfinite(sums := values @ np.ones(values.shape[1]))
        linear = all(regression.family is Linear for regression in self.models)
        one_slope = len(self.models[self.plan.outcome_model].own_terms) == 1
        if complete.all() and linear and one_slope and not self.maybe_correlated:
            return self._piece(values, sums)
        # Newton's method makes many calls on small arrays, whose cost a larger piece spreads. The calls hold
        # the interpreter's lock too, which keeps other jobs waiting.
        step = max(1, _PIECE_CELLS * (1 if linear or self.maybe_correlated else 8) // self.cells)
        estimates = None
        for group in filter(len, (np.flatnonzero(complete), np.flatnonzero(~complete))):
            for rows in np.array_split(group, max(1, round(group.size / step))):
                adjacent = rows[-1] - rows[0] < len(rows)
                piece = np.ascontiguousarray(values[rows[0] : rows[-1] + 1] if adjacent else values[rows])
                part = self._piece(piece, sums[rows])
                estimates = estimates or part.blank(len(values))
                estimates.store(rows, part)
        assert estimates is not None
        return estimates

    def _piece(self, values: Floats, sums: Floats) -> RouteEstimates:
        transform = self.plan.transform
        blocks = (
            [MediatorBlock(values, sums)]
            if transform is None
            else list(map(MediatorBlock, transform(values)))
        )
        return _SolvedPlan(self, blocks).estimates()


def statistics_of_adding(
    plan: Plan, sample: Sample, candidates: Floats, tails: Tails
) -> tuple[Floats, Floats]:
    """The statistic of each candidate's second path and its df, which are NaN if the fit fails."""
    routes = PlanSolver(plan, sample, tails).each(candidates.copy()).without_failures()
    return routes.statistics[B, :, 0], routes.df[B, :, 0]


class _Figure(NamedTuple):
    """A path or an effect for each mediator, in the units of the data."""

    value: Floats
    error: Floats
    df: Floats


class _SolvedPlan:
    """Every regression of a plan, solved for the same mediators."""

    def __init__(self, solver: PlanSolver, blocks: Sequence[MediatorBlock] | None) -> None:
        self._solver, self._plan = solver, solver.plan
        self._n = np.array([len(solver.sample)]) if blocks is None else blocks[0].n
        self._absent = np.full(len(self._n), np.nan)
        self._solutions = {
            regression: solve(
                solver.models[regression], paths, None if blocks is None else blocks[regression.version]
            )
            for regression, paths in solver.plan.paths.items()
        }
        self._shapes = {
            regression: MediatorShapes(solution) for regression, solution in self._solutions.items()
        }
        self._tails: dict[Path, Tail] = {}
        self._position = solver.positions

    def _of(self, path: Path) -> Solution:
        return self._solutions[path.regression]

    def _estimate(self, path: Path) -> Floats:
        return self._of(path).estimate(path)

    def estimates(self) -> RouteEstimates:
        by_comparison = [self._routes(comparison) for comparison in self._plan.comparisons]
        return RouteEstimates.stacked(
            [route for routes in zip(*by_comparison, strict=True) for route in routes]
        )

    def _routes(self, comparison: Comparison) -> list[RouteEstimates]:
        direct, total = self._effects(comparison)
        reason, outcome = self._reason(comparison), self._of(comparison.direct)
        routes, count = [], self._solver.figures
        for route in comparison.routes:
            first, *middle, last = route.paths
            rows = [first, last, None, None, *middle, None][:count]
            figures = [_Figure(*[self._absent] * 3) if path is None else self._figure(path) for path in rows]
            figures[DIRECT], figures[TOTAL] = direct, total
            tails = self._route_tails(route)
            values, errors, df = np.array(figures).swapaxes(0, 1)
            correlations, correlation_errors = self._correlations(route)
            estimates = RouteEstimates(
                n=self._n,
                reason=reason,
                covariates_separate=outcome.drifting & (reason == Reason.NONE),
                values=values,
                errors=errors,
                df=df,
                saddlepoint=np.array([self._absent if path is None else tails[path].tested for path in rows]),
                doubtful=reduce(np.logical_or, (tail.doubtful for tail in tails.values())),
                rho_zero=self._rho_zero(route),
                correlations=correlations,
                correlation_errors=correlation_errors,
            )
            routes.append(estimates)
        return routes

    def _figure(self, path: Path) -> _Figure:
        solution, spent = self._of(path), path.regression.spent
        scale, df = solution.scale(path), solution.df(path)
        if spent is not None:
            df = np.minimum(df, self._n - spent).clip(min=1)
        return _Figure(solution.estimate(path) * scale, np.sqrt(solution.variance(path)) * scale, df)

    def _reason(self, comparison: Comparison) -> Reasons:
        """Why a comparison failed. Its routes stand or fall together, since they share the total effect."""
        failures: dict[Reason, Bools] = defaultdict(lambda: np.zeros(1, dtype=bool))
        for route in comparison.routes:
            for path in (path for chain in route.chains for path in chain):
                undefined = self._of(path).model.errors.undefined
                failures[undefined] = failures[undefined] | ~(self._of(path).variance(path) > 0)
            if (spent := route.paths[0].regression.spent) is not None:
                failures[Reason.TOO_FEW] = self._n <= spent
        reasons = (self._of(path).reasons[self._of(path).index[path]] for path in comparison.paths)
        return reduce(np.minimum, reasons, first_reason(failures, self._n.shape))

    def _route_tails(self, route: Route) -> dict[Path, Tail]:
        """The tail of each path. That of the last rests on the shape of the mediator that it starts from."""
        for chain in route.chains:
            for path, of_mediator in zip(chain, (*chain[:-1], chain[-2]), strict=True):
                if path not in self._tails:
                    self._tails[path] = self._solver.tail(path)(
                        self._of(path), self._shapes[of_mediator.regression]
                    )
        return {path: self._tails[path] for chain in route.chains for path in chain}

    def _rho_zero(self, route: Route) -> Floats:
        """The correlation of the errors at which b would be 0, for two linear models of the same design."""
        first, second = self._of(route.paths[0]), self._of(route.paths[-1])
        linear = first.fitted is first.linear and second.fitted is second.linear
        if not (
            linear
            and first.linear.projection is second.linear.projection
            and second.linear.terms == [first.linear.response]
        ):
            return self._absent
        ratio = first.linear.response.squares / second.linear.response.squares
        return np.asarray(second.estimate(route.paths[-1]) * np.sqrt(ratio))

    @cached_property
    def _deviations(self) -> list[Floats]:
        return [rows for solution in self._solutions.values() for rows in solution.uncertainty.deviations()]

    def _correlations(self, route: Route) -> Floats:
        """For each pair of paths, the correlation of their estimates, and its standard error if it is 0."""
        pairs = PAIRS[: 1 if self._solver.figures <= LINK else None] if self._solver.maybe_correlated else []
        first, *middle, last = route.chains[-1]
        paths = {A: first, B: last} | dict(zip([LINK], middle, strict=False))
        found = np.full((2, len(pairs), len(self._n)), np.nan)
        for row, pair in enumerate(pairs):
            if set(pair) <= paths.keys():
                one, other = (self._deviations[self._position[paths[end]]] for end in pair)
                products, scale = one * other, np.sqrt(row_dots(one, one) * row_dots(other, other))
                found[:, row] = row_dots(one, other) / scale, np.sqrt(row_dots(products, products)) / scale
        return found

    @cached_property
    def _whole_covariance(self) -> Floats:
        """The covariance of all the paths. That of two regressions is 0 unless something links them."""
        size, start = len(self._position), 0
        covariance = (
            inner_products(self._deviations) if self._plan.linked else np.zeros((size, size, len(self._n)))
        )
        for paths in self._solver.siblings:
            rows = [self._position[path] for path in paths]
            covariance[np.ix_(rows, rows)] = self._among_mediators(paths)
        for solution in self._solutions.values():
            own = slice(start, start := start + len(solution.index))
            covariance[own, own] = solution.uncertainty.covariance
        return covariance

    def _covariance(self, paths: Iterable[Path]) -> Floats:
        rows = [self._position[path] for path in paths]
        return self._whole_covariance.take(rows, axis=0).take(rows, axis=1)

    def _among_mediators(self, paths: Sequence[Path]) -> Floats:
        """The covariance of paths to several mediators on one design, whose errors may be correlated."""
        if not self._of(paths[0]).model.design.independent:
            return inner_products([self._deviations[self._position[path]] for path in paths])
        fits = [self._of(path).linear for path in paths]
        loadings = [fit.loadings[self._of(path).index[path]] for fit, path in zip(fits, paths, strict=True)]
        return np.asarray(
            inner_products([fit.residual for fit in fits]) / fits[0].df * inner_products(loadings)
        )

    def _variance(self, gradient: _Gradient) -> Floats:
        """The variance of a function of the paths, by the delta method."""
        slopes = np.empty((len(gradient), len(self._n)))
        for row, slope in enumerate(gradient.values()):
            slopes[row] = slope
        return np.asarray(np.einsum("sj,stj,tj->j", slopes, self._covariance(gradient), slopes))

    def _add_products(self, chains: Sequence[Sequence[Path]], gradient: _Gradient) -> Floats:
        """The sum of the products of these chains of paths. Its slopes are added to `gradient`."""
        products = []
        for chain in chains:
            estimates = list(map(self._estimate, chain))
            products.append(reduce(np.multiply, estimates))
            for k, path in enumerate(chain):
                gradient[path] = gradient.get(path, 0.0) + prod(estimates[:k] + estimates[k + 1 :])
        return reduce(np.add, products)

    def _effects(self, comparison: Comparison) -> tuple[_Figure, _Figure]:
        """The direct and the total effect. Each takes the fewest degrees of freedom among the paths in it."""
        terms: list[Sequence[Path]] = [(comparison.direct,)]
        if interaction := comparison.interaction:
            terms.append((interaction.change_in_slope, interaction.unexposed_mean))
        chains = [route.chains[-1] for route in comparison.routes]
        df = reduce(np.minimum, (self._of(path).df(path) for term in terms for path in term))
        fewest = reduce(np.minimum, (self._of(chain[0]).df(chain[0]) for chain in chains), df)
        averaging, gradient, of_averaging = self._averaging(comparison)
        unit = self._of(comparison.direct).scale(comparison.direct)
        value = self._add_products(terms, gradient) + averaging
        direct = _Figure(value * unit, np.sqrt(self._variance(gradient) + of_averaging) * unit, df)
        value = value + self._add_products(chains, gradient)
        return direct, _Figure(value * unit, np.sqrt(self._variance(gradient) + of_averaging) * unit, fewest)

    def _averaging(self, comparison: Comparison) -> tuple[Floats | float, _Gradient, Floats | float]:
        """What a multiplicative model adds to the direct effect, its gradient, and the variance due to σ²."""
        if not (comparison.interaction and comparison.direct.regression.family.multiplicative):
            return 0.0, {}, 0.0
        (first, slope), change = comparison.routes[0].paths, comparison.interaction.change_in_slope
        linear, weights = self._of(first).linear, self._of(first).model.design.weights
        variance = linear.residual_squares / linear.df
        if weights is not None:
            variance = variance * linear.n / linear.projection.count(weights).sum(axis=1)
        b, theta = self._estimate(slope), self._estimate(change)
        added = variance * (b**2 - (b - theta) ** 2) / 2
        return added, {slope: variance * theta, change: variance * (b - theta)}, 2 * added**2 / linear.df

    def summed(self, comparison: Comparison) -> SummedPaths:
        """The sum of the routes as Σ uₖ·bₖ, where uₖ is the exposure's whole effect on the k-th mediator."""
        upstream: dict[Path, list[Sequence[Path]]] = defaultdict(list)
        for route in comparison.routes:
            upstream[route.paths[-1]].append(route.paths[:-1])
        factors = list(upstream.values())
        factors += [[(last,)] for last in upstream]
        paths = list(dict.fromkeys(path for route in comparison.routes for path in route.paths))
        columns = {path: column for column, path in enumerate(paths)}
        values, gradients = np.empty(len(factors)), np.zeros((len(factors), len(paths)))
        for row, chains in enumerate(factors):
            scale = prod(self._of(path).scale(path)[0] for path in chains[0])
            gradient: _Gradient = {}
            values[row] = self._add_products(chains, gradient)[0] * scale
            for path, slope in gradient.items():
                gradients[row, columns[path]] = np.squeeze(slope) * scale
        covariance = gradients @ self._covariance(paths)[..., 0] @ gradients.T
        return SummedPaths(values, covariance, min(float(self._of(path).df(path)[0]) for path in paths))
