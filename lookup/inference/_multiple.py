"""Testing many pairs of statistics with a correction for multiplicity."""

from numpy.random import Generator
from numpy.typing import ArrayLike

from lookup.inference._decided import keeps_warnings
from lookup.inference._family import family_test
from lookup.inference._filtered import warn_if_filtered
from lookup.inference._results import MultipleResult
from lookup.inputs import warn_if_crossed, warn_if_pvalues
from lookup.laws import DegreesOfFreedom, Inflations, Statistics, named_paths
from lookup.methods import Correction, Loss, MediationOptions, MethodName
from lookup.regions import AnyTable
from lookup.store import StoreLike


@keeps_warnings
def multiple_test(
    zx: ArrayLike,
    zy: ArrayLike,
    z3: ArrayLike | None = None,
    *,
    alpha: float | None = None,
    method: MethodName | None = None,
    correction: Correction = "bh",
    kappa: int | None = None,
    tests: int | None = None,
    inflation: Inflations = None,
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
) -> MultipleResult:
    """Test every pair of statistics as one family of J tests. Missing rows are not counted in J.

    Parameters
    ----------
    zx, zy
        The statistics of exposure → mediator and of mediator → outcome, an entry a test.
    z3
        A third statistic, for products of three coefficients: see `product_test`. The default method is
        still "bayes-pvalue".
    alpha
        The familywise error rate or false discovery rate to keep; 0.05 by default.
    method
        The test of each pair, as in `mediation_test`.
    correction
        "bonferroni" keeps the familywise error rate by testing at alpha/J.
        "bh" (Benjamini–Hochberg) keeps the false discovery rate of independent tests, and
        "by" (Benjamini–Yekutieli) that of any tests; both need a method with a p-value.
        "bh-levels" is the paper's step-up on the levels of the minimax test. It can exceed its nominal
        false discovery rate, and warns. "none" tests each pair at alpha.
    kappa
        Stop the search of "bh-levels" after this many failures in a row. By default it is exhaustive.
    tests
        J, if the rows are what a filter kept of this many tests. The others count as not significant.
        Without it, rows that look filtered by p-value get a warning.
    inflation
        The variance of each path's null statistics, or "estimate" to take it from the rows. Each z is divided
        by its square root. A variance below 1 counts as 1.
    df
        Degrees of freedom of Student statistics, as in `mediation_test`.
    loss, d, islands
        The loss, the distance from the axes and the choice of islands, as in `mediation_test`.
    table, store, version
        One table, or the library of tables and its version, as in `mediation_test`.
    resolution, randomize, rng
        How ties are read, and the randomised test with its seed, as in `mediation_test`.

    Returns
    -------
    MultipleResult
        The decisions, the p-values before and after the correction, and the notes.

    Examples
    --------
    >>> result = multiple_test([3, 3, 2, 0.1, 0.5], [5, 6, 7, 3, 4], method="minimax")
    >>> result.reject.tolist()
    [True, True, False, False, False]
    >>> result.adjusted.round(4).tolist()
    [0.0067, 0.0067, 0.0758, 0.9203, 0.7713]
    """
    options = MediationOptions(alpha=alpha, method=method, loss=loss, d=d, islands=islands, table=table)
    options |= MediationOptions(
        resolution=resolution, store=store, version=version, randomize=randomize, rng=rng
    )
    read = Statistics.read(named_paths(zx, zy) if z3 is None else named_paths(zx, zy, z3), df)
    columns = named_paths(*read.columns)
    degrees = {f"df of {name}": own for name, own in zip(columns, read.dfs, strict=True) if own is not None}
    warn_if_crossed(columns | degrees)
    warn_if_pvalues(columns)
    if correction != "none" and tests is None:
        warn_if_filtered(read.columns, tuple(read.dfs), list(columns))
    return family_test(
        read.columns,
        tuple(read.dfs),
        labels=read.labels,
        correction=correction,
        kappa=kappa,
        tests=tests,
        inflation=inflation,
        **options,
    )
