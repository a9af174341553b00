"""Exact power, and the sample size that reaches a target."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lookup.inputs import Bools, Floats, check_count, check_number, hand_over, position, read_together
from lookup.laws import DegreesOfFreedom, OneDf, Places, Statistics, named_paths
from lookup.messages import Option
from lookup.methods import Loss, MediationOptions, Method, MethodName, MethodOptions, choose
from lookup.regions import AnyTable
from lookup.store import StoreLike

Parameters: TypeAlias = int | tuple[int, ...] | None

_ROWS_AT_ONCE = 1024
_LARGEST_SAMPLE = 10**15


class _PowerOptions(MethodOptions, total=False):
    square: ArrayLike | None


class _SizeOptions(MethodOptions, total=False):
    power: float
    parameters: Parameters


@overload
def power(
    dx: float, dy: float, d3: float | None = None, *, df: OneDf = None, **options: Unpack[_PowerOptions]
) -> float: ...
@overload
def power(
    dx: ArrayLike,
    dy: ArrayLike,
    d3: ArrayLike | None = None,
    *,
    df: DegreesOfFreedom = None,
    **options: Unpack[_PowerOptions],
) -> Floats: ...
def power(
    dx: ArrayLike,
    dy: ArrayLike,
    d3: ArrayLike | None = None,
    *,
    alpha: float | None = None,
    method: MethodName | None = None,
    loss: Loss | None = None,
    d: float | None = None,
    islands: bool | None = None,
    df: DegreesOfFreedom = None,
    table: AnyTable | None = None,
    store: StoreLike = None,
    version: int | None = None,
    randomize: bool = False,
    square: ArrayLike | None = None,
) -> Floats | float:
    """The exact probability that `mediation_test` rejects, by summing cell masses or by quadrature.

    Parameters
    ----------
    dx, dy
        The noncentralities: each true coefficient over its standard error. They broadcast, ±inf is valid and
        NaN gives NaN. Where one is 0 the result is the type 1 error.
    d3
        A third, for the tests of `product_test`. The default method is still "bayes-pvalue".
    alpha, method
        The level and the test, as in `mediation_test`.
    df
        Degrees of freedom, as in `mediation_test`. The statistics then follow the noncentral t law.
    loss, d, islands
        The loss, the distance from the axes and the choice of islands, as in `mediation_test`.
    table, store, version
        One table, or the library of tables and its version, as in `mediation_test`.
    randomize
        Use the paper's randomised Bayes test.
    square
        The Latin square of the method "latin", as in `product_test`.

    Returns
    -------
    float or array
        The probability of rejecting, in the shape of the noncentralities.

    Examples
    --------
    >>> round(power(0, 0, method="joint"), 6), round(power(0, 0, method="minimax"), 6)
    (0.0025, 0.05)
    """
    options = MediationOptions(alpha=alpha, method=method, loss=loss, d=d, islands=islands, table=table)
    options |= MediationOptions(store=store, version=version, randomize=randomize)
    named = named_paths(dx, dy, letter="d") if d3 is None else named_paths(dx, dy, d3, letter="d")
    test = choose(options, len(named), draws=False, square=square).build()
    points = Statistics.read(named, df)
    result = np.full(points.size, np.nan)
    for block in points.blocks():
        present = ~block.missing
        deltas = [path.statistic[present] for path in block.paths]
        dfs = [np.broadcast_to(np.inf if p.df is None else p.df, len(block))[present] for p in block.paths]
        result[block.rows][present] = _power_by_df(test, deltas, np.array(dfs))
    return hand_over(result, points.shape)


def _power_by_df(test: Method, deltas: Sequence[Floats], dfs: Floats) -> Floats:
    """`dfs` has a row for each path."""
    result, order = np.empty(len(deltas[0])), np.lexsort(dfs)
    changes = (dfs[:, order[1:]] != dfs[:, order[:-1]]).any(axis=0)
    for group in np.split(order, np.flatnonzero(changes) + 1):
        for start in range(0, len(group), _ROWS_AT_ONCE):
            rows = group[start : start + _ROWS_AT_ONCE]
            result[rows] = test.power([delta[rows] for delta in deltas], dfs[:, rows[0]].tolist())
    return np.clip(result, 0, 1)


@overload
def sample_size(
    effect_x: float, effect_y: float, effect_3: float | None = None, **options: Unpack[_SizeOptions]
) -> int: ...
@overload
def sample_size(
    effect_x: ArrayLike,
    effect_y: ArrayLike,
    effect_3: ArrayLike | None = None,
    **options: Unpack[_SizeOptions],
) -> NDArray[np.int64]: ...
def sample_size(
    effect_x: ArrayLike,
    effect_y: ArrayLike,
    effect_3: ArrayLike | None = None,
    *,
    power: float = 0.8,
    alpha: float | None = None,
    method: MethodName | None = None,
    parameters: Parameters = None,
    loss: Loss | None = None,
    d: float | None = None,
    islands: bool | None = None,
    table: AnyTable | None = None,
    store: StoreLike = None,
    version: int | None = None,
    randomize: bool = False,
) -> NDArray[np.int64] | int:
    """The number of subjects n at which the exact power reaches `power`, and one fewer does not.

    Parameters
    ----------
    effect_x, effect_y, effect_3
        Standardised effects: with n subjects a path's noncentrality is √n times its effect. In a linear
        model that is r/√(1 − r²), with r the partial correlation. They broadcast, and may not be 0.
        A third is for a product of three coefficients.
    power
        The target, above the level and below 1.
    parameters
        The number of coefficients in each regression, intercept included: one number, or a tuple with one
        a path. The statistics are then Student with n − parameters degrees of freedom. By default they
        are normal.
    alpha, method
        The level and the test, as in `mediation_test`.
    loss, d, islands
        The loss, the distance from the axes and the choice of islands, as in `mediation_test`.
    table, store, version
        One table, or the library of tables and its version, as in `mediation_test`.
    randomize
        Use the paper's randomised Bayes test.

    Returns
    -------
    int or array
        The number of subjects, in the shape of the effects.

    Examples
    --------
    >>> sample_size(0.2, 0.3, method="joint"), sample_size(0.2, 0.3, method="joint", parameters=(2, 3))
    (201, 203)
    """
    options = MediationOptions(alpha=alpha, method=method, loss=loss, d=d, islands=islands, table=table)
    options |= MediationOptions(store=store, version=version, randomize=randomize)
    named: dict[str, object] = {"effect_x": effect_x, "effect_y": effect_y}
    named |= {} if effect_3 is None else {"effect_3": effect_3}
    choice = choose(options, len(named), draws=False)
    level, test = choice.options.alpha, choice.build()
    wanted = f"one number above {Option('alpha', level)} and below 1, such as 0.8"
    target = check_number("power", power, lambda value: level < value < 1, wanted)
    spent = _read_parameters(parameters, len(named))
    effects, shape = _read_effects(named)

    def suffices(n: Floats, rows: Places) -> Bools:
        dfs = np.array([np.full(len(n), np.inf) if count is None else n - count for count in spent])
        return _power_by_df(test, [np.sqrt(n) * effect[rows] for effect in effects], dfs) >= target

    fewest = 1 + max(count or 0 for count in spent)
    sizes = _first_sufficient(suffices, fewest, len(effects[0])).astype(np.int64)
    return sizes.reshape(shape) if shape else sizes.item()


def _first_sufficient(suffices: Callable[[Floats, Places], Bools], fewest: int, count: int) -> Floats:
    """Grow n until it suffices, then bisect; every row at once."""
    short, enough = np.full(count, fewest - 1.0), np.full(count, np.inf)
    while len(rows := np.flatnonzero(enough - short > 1)):
        if short[rows].max() >= _LARGEST_SAMPLE:
            raise ValueError(
                f"no sample of up to {_LARGEST_SAMPLE:.0e} subjects reaches the power asked for; "
                "check the effects, or lower power"
            )
        grown = np.minimum(4 * short[rows] + 1, _LARGEST_SAMPLE)
        n = np.where(np.isinf(enough[rows]), grown, np.floor((short[rows] + enough[rows]) / 2))
        met = suffices(n, rows)
        enough[rows[met]], short[rows[~met]] = n[met], n[~met]
    return enough


def _read_parameters(parameters: object, paths: int) -> list[int | None]:
    if parameters is None:
        return [None] * paths
    counts = (
        parameters if isinstance(parameters, tuple) and len(parameters) == paths else (parameters,) * paths
    )
    return [
        check_count("parameters (or each of a tuple with one a path)", count, least=0) for count in counts
    ]


def _read_effects(named: dict[str, object]) -> tuple[list[Floats], tuple[int, ...]]:
    arrays, shape = read_together(named)
    effects = [np.abs(np.broadcast_to(array, shape).astype(np.float64)).ravel() for array in arrays]
    for name, effect in zip(named, effects, strict=True):
        if (wrong := ~(effect > 0)).any():
            first = int(wrong.argmax())
            raise ValueError(
                f"{name} must be a number other than 0; got {effect[first]:g}{position(first, shape)}. "
                "Without an effect on every path there is no mediation to detect"
            )
    return effects, shape
