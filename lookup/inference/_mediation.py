"""Testing each pair of statistics by itself."""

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


@overload
def mediation_test(
    zx: float, zy: float, *, df: OneDf = None, **options: Unpack[MediationOptions]
) -> MediationResult[bool, float]: ...
@overload
def mediation_test(
    zx: ArrayLike, zy: ArrayLike, *, df: DegreesOfFreedom = None, **options: Unpack[MediationOptions]
) -> MediationResult[Bools, Floats]: ...
@keeps_warnings
def mediation_test(
    zx: ArrayLike,
    zy: ArrayLike,
    *,
    alpha: float | None = None,
    method: MethodName | None = None,
    loss: Loss | None = None,
    d: float | None = None,
    islands: bool | None = None,
    df: DegreesOfFreedom = None,
    resolution: float | None = None,
    table: AnyTable | None = None,
    store: StoreLike = None,
    version: int | None = None,
    randomize: bool = False,
    rng: int | Generator | None = None,
) -> MediationResult:
    """Test the null of no mediation, δx·δy = 0, for each pair of statistics.

    The two statistics must be independent, and each standard normal (or Student, with `df`) when its own
    coefficient is 0. The type 1 error is then at most `alpha` everywhere on the null, except that the
    minimax p-value and `vgvg` exceed it by the slight amounts given in docs/choosing-a-test.md.
    An option that does not apply to the method is a ValueError.

    Parameters
    ----------
    zx, zy
        Estimate over standard error for the exposure → mediator and the mediator → outcome path. They
        broadcast. NaN is a missing row, and ±inf is valid. For p-values, see `z_from_p`.
    alpha
        The level: 0.05 by default, or the level of `table`.
    method
        "bayes-pvalue" (the default), "bayes", "minimax", "minimax-pvalue", "joint", "sobel" or "vgvg".
    loss
        The loss that a Bayes table minimises: "0-1" (the default), "quadratic" or "quadratic-unbounded".
    d
        Never reject where min(|zx|, |zy|) ≤ d on the normal scale; the p-value there is 1.
    islands
        False selects the Bayes test that rejects only where the joint p-value is at most three times the
        level. It is the easier to defend, and the one for discrete statistics.
    df
        Degrees of freedom of Student statistics, at least 1: a number, an array with an entry for each
        row, or a tuple (df_x, df_y) of either. None and inf mean normal statistics.
    resolution
        An exact tie is read as two values this far apart in z. By default that is 0.01 for the minimax
        methods and 0.1 for "bayes-pvalue", while "bayes" reads a tie from its cell.
    table
        A table from `load` or the solver. It selects its own method.
    store, version
        The library of tables to read, and its version: by default the newest that ships with the package.
    randomize, rng
        Use the paper's randomised Bayes test, drawing from `rng`, a seed or a numpy Generator.

    Returns
    -------
    MediationResult
        The decisions and p-values, in the shape of the input, and the notes.

    Examples
    --------
    >>> result = mediation_test(2.5, -3.1, method="joint")
    >>> result.reject, round(result.pvalue, 4)
    (True, 0.0124)
    """
    options = MediationOptions(alpha=alpha, method=method, loss=loss, d=d, islands=islands, table=table)
    options |= MediationOptions(
        resolution=resolution, store=store, version=version, randomize=randomize, rng=rng
    )
    choice, statistics = choose(options), Statistics.read(named_paths(zx, zy), df)
    warn_if_pvalues(named_paths(*statistics.columns))
    return decide_each(choice, statistics)
