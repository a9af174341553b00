"""Testing a product of three coefficients."""

from typing import Unpack, overload

from numpy.random import Generator
from numpy.typing import ArrayLike

from lookup.inference._decided import keeps_warnings
from lookup.inference._driver import decide_each
from lookup.inference._results import MediationResult
from lookup.inputs import Bools, Floats, warn_if_pvalues
from lookup.laws import DegreesOfFreedom, OneDf, Statistics, named_paths
from lookup.methods import Loss, MediationOptions, MethodName, choose
from lookup.regions import AnyTable
from lookup.store import StoreLike


class _ProductOptions(MediationOptions, total=False):
    square: ArrayLike | None


@overload
def product_test(
    z1: float, z2: float, z3: float, *, df: OneDf = None, **options: Unpack[_ProductOptions]
) -> MediationResult[bool, float]: ...
@overload
def product_test(
    z1: ArrayLike,
    z2: ArrayLike,
    z3: ArrayLike,
    *,
    df: DegreesOfFreedom = None,
    **options: Unpack[_ProductOptions],
) -> MediationResult[Bools, Floats]: ...
@keeps_warnings
def product_test(
    z1: ArrayLike,
    z2: ArrayLike,
    z3: ArrayLike,
    *,
    alpha: float | None = 0.05,
    method: MethodName | None = None,
    df: DegreesOfFreedom = None,
    square: ArrayLike | None = None,
    loss: Loss | None = None,
    d: float | None = None,
    islands: bool | None = None,
    resolution: float | None = None,
    table: AnyTable | None = None,
    store: StoreLike = None,
    version: int | None = None,
    randomize: bool = False,
    rng: int | Generator | None = None,
) -> MediationResult:
    """Test δ1·δ2·δ3 = 0 from three independent statistics, with a type 1 error of at most `alpha`.

    Parameters
    ----------
    z1, z2, z3
        Each coefficient's estimate over its standard error. They broadcast, and an exact 0 never rejects.
    method
        "bayes-pvalue", "bayes", "joint", or by default "latin": the paper's Latin-square test, which has no
        p-value, and whose type 1 error is `alpha` on the whole null. A `table` selects its own method.
    alpha
        The level; None takes that of `table`. For "latin" it is a unit fraction 1/n, from 1/2 down to 1e-12.
    df
        As in `mediation_test`; a tuple has three entries.
    square
        A Latin square of order n on the symbols 1 to n, in place of the default. Rows, columns and symbols
        number the intervals of |z1|, |z2| and |z3|, from the smallest values to the largest.
    loss, d, islands
        The loss, the distance from the axes and the choice of islands, as in `mediation_test`.
    table, store, version
        One table, or the library of tables and its version, as in `mediation_test`.
    resolution, randomize, rng
        How ties are read, and the randomised test with its seed, as in `mediation_test`.

    Returns
    -------
    MediationResult
        The decisions and any p-values, in the shape of the input, and the notes.

    Examples
    --------
    >>> product_test(2.5, -3.1, 4.0).reject, product_test(2.5, -3.1, 1.0).reject
    (True, False)
    """
    method = "latin" if method is None and table is None else method
    options = MediationOptions(alpha=alpha, method=method, loss=loss, d=d, islands=islands, table=table)
    options |= MediationOptions(
        resolution=resolution, store=store, version=version, randomize=randomize, rng=rng
    )
    choice, statistics = choose(options, 3, square=square), Statistics.read(named_paths(z1, z2, z3), df)
    warn_if_pvalues(named_paths(*statistics.columns))
    return decide_each(choice, statistics)
