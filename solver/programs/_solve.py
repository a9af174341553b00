"""The solver's front: a specification in, a certified table out."""

from collections.abc import Iterable

from lookup.inputs import check_choice
from lookup.regions import (
    AnyTable,
    CertificateError,
    Coverage,
    FamilySpec,
    PValueTable,
    Spec,
    Table,
    TableSpec,
    certify,
    check_levels,
)
from solver._errors import SolveError
from solver.programs._nested import default_family_cells as default_family_cells
from solver.programs._nested import solve_family
from solver.programs._single import solve_table

FORMULATIONS = ("reduced", "full")
_LARGEST_FULL_K = {2: 96, 3: 8}


def solve(
    alpha: float = 0.05,
    *,
    K: int = 64,
    loss: str = "0-1",
    d: float = 0.0,
    df: float | str | tuple[float, float] | None = None,
    formulation: str = "reduced",
    paths: int = 2,
    islands: bool = True,
) -> Table:
    """The Bayes-risk optimal test at one level, certified over the whole continuous null.

    Parameters
    ----------
    alpha
        The level, from 1e-12 to 0.5.
    K
        Cells on each half-axis of the box: even, at most 1024. For three paths, cells on each half-axis of
        the whole space: from 3 to 128.
    loss
        "0-1", "quadratic" (the paper's, bounded) or "quadratic-unbounded".
    d
        No cell that reaches within d of an axis may reject.
    df
        The laws under which the size must hold: None for normal statistics, a number of degrees of freedom,
        "30+" for that many or more, a pair (lowest, highest), or "any".
    formulation
        "reduced", or "full" for the paper's program in cvxpy, which reaches the same optimum slowly.
    paths
        2, or 3 for the null δ₁δ₂δ₃ = 0, whose loss is "0-1".
    islands
        If False, the test rejects only where the joint p-value is at most 3α.

    Returns
    -------
    Table
        The test, to pass as `table=`, with its certified `size` and its `gain`.

    Raises
    ------
    SolveError
        If the solution is not proved optimal by its dual bound, or is not certified.

    Examples
    --------
    >>> table = solve(0.05, K=64)
    >>> round(table.gain, 5), table.size <= 0.05
    (0.11528, True)
    """
    spec = TableSpec(alpha=alpha, K=K, loss=loss, d=d, df=Coverage.read(df), paths=paths, islands=islands)
    table = solve_spec(spec, formulation)
    assert isinstance(table, Table)
    return table


def solve_nested(
    levels: Iterable[float],
    *,
    K: int | None = None,
    loss: str = "0-1",
    d: float = 0.0,
    d_up_to: float = 1.0,
    islands_from: float = 0.0,
    df: float | str | tuple[float, float] | None = None,
    paths: int = 2,
    islands: bool = True,
) -> PValueTable:
    """Bayes tests that are monotone in α, as a table of p-values with P(p ≤ t) ≤ t for every t.

    Each level's test is optimised among those that contain the tests below it.

    Parameters
    ----------
    levels
        From 1e-12 to below 1, in any order.
    K
        Cells on each half-axis. By default they are 0.025 wide, or for three paths about 0.1.
    loss, d, df, paths
        As in `solve`.
    d_up_to
        `d` binds only at the levels up to this.
    islands_from
        Below this level, a test rejects only where the joint p-value is at most 5 times its level, so that
        weak statistics never get a small p-value.
    islands
        If False, no p-value is below a third of the joint one.

    Returns
    -------
    PValueTable
        The family, to pass as `table=`.

    Raises
    ------
    SolveError
        If a level is not solved, or the family is not certified.

    Examples
    --------
    >>> import lookup
    >>> family = solve_nested([0.01, 0.05], K=64)
    >>> lookup.mediation_test(2.5, 2.6, table=family).pvalue
    0.01
    """
    levels = check_levels(levels)
    K = default_family_cells(levels, paths, d) if K is None else K
    spec = FamilySpec(
        levels=levels,
        K=K,
        loss=loss,
        d=d,
        d_up_to=d_up_to,
        islands_from=islands_from,
        df=Coverage.read(df),
        paths=paths,
        islands=islands,
    )
    family = solve_spec(spec)
    assert isinstance(family, PValueTable)
    return family


def solve_spec(spec: Spec, formulation: str = "reduced") -> AnyTable:
    check_formulation(spec, formulation)
    try:
        table = solve_table(spec, formulation) if isinstance(spec, TableSpec) else solve_family(spec)
        certify(table)
    except (SolveError, CertificateError) as error:
        raise SolveError(f"{spec}: {error}") from error
    return table


def check_formulation(spec: Spec, formulation: str) -> None:
    if check_choice("formulation", formulation, FORMULATIONS) == "reduced":
        return
    if isinstance(spec, FamilySpec):
        raise ValueError("formulation='full' solves single tables only; use 'reduced' for a nested family")
    if (largest := _LARGEST_FULL_K[spec.paths]) < spec.K:
        raise ValueError(
            f"formulation='full' is dense, and would exhaust memory at K={spec.K}; "
            f"use K up to {largest}, or formulation='reduced', which reaches the same optimum"
        )
