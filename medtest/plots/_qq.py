"""Observed against uniform p-values, on the −log₁₀ scale."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

import lookup
from lookup.inputs import Bools, Floats, position, read_numbers
from medtest.decisions import WithDecisions
from medtest.plots._canvas import GUIDE, axes_for, check_limit, escaped, legend_below, method_name
from medtest.screens import ScreenResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 1_000  # points closer than the axis range over this are drawn once
_KNEE = 10
"""An axis that reaches three times this is linear only up to here, so that the bulk is not flattened."""
_ISLANDS_FROM = 0.01
_SHELF = "The shelf at 2 is not in the data: the test's\nislands give many weak pairs p = 0.01."
_BAND = "uniform, with 95% pointwise band"


def qq(
    pvalue: ArrayLike | lookup.MediationResult | ScreenResult | WithDecisions,
    *,
    label: str | None = None,
    limit: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw p-values against those expected of a uniform law.

    A valid test's null p-values lie on or below the diagonal: well below where both paths are null.

    Parameters
    ----------
    pvalue
        P-values, or the result of a test, a screen, `mediate` or `scan`. NaN is left out and counted.
    label
        The name in the legend; by default the result's method.
    limit
        The largest −log₁₀ p shown; smaller p-values are triangles at that height. By default only a
        p-value of 0 is, and very strong hits make the top of the axis logarithmic.
    ax
        Where to draw; by default a new figure. Points are added to those already there.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if isinstance(pvalue, WithDecisions):
        pvalue = pvalue.decisions.standard
    elif isinstance(pvalue, ScreenResult):
        pvalue = pvalue.baseline
    values, name = _read_pvalues(pvalue)
    ordered = np.sort(values[~np.isnan(values)])
    if not ordered.size:
        raise ValueError(f"pvalue has {values.size:,} entries and none is a number; there is nothing to draw")
    expected = -np.log10(np.arange(1, ordered.size + 1) / (ordered.size + 1))
    with np.errstate(divide="ignore"):
        observed = -np.log10(ordered)
    strongest = observed[np.isfinite(observed)].max(initial=0)
    top = max(np.ceil(1.1 * strongest), _KNEE) if limit is None else check_limit(limit)
    beyond = observed > top
    observed[beyond] = top
    shown = _distinct(expected) | _distinct(np.log1p(observed))

    ax = axes_for(ax, (5.2, 5.2))
    _draw_band(ax, ordered.size)
    counts = [f"{ordered.size:,}"]
    if beyond.any():
        counts.append(f"{np.count_nonzero(beyond):,} above {top:.3g} ▲")
    if ordered.size < values.size:
        counts.append(f"{values.size - ordered.size:,} missing")
    inside, outside = shown & ~beyond, shown & beyond
    text = f"{escaped(label or name)} ({'; '.join(counts)})"
    (points,) = ax.plot(expected[inside], observed[inside], "o", markersize=3, markeredgewidth=0, label=text)
    ax.plot(expected[outside], observed[outside], "^", markersize=5, color=points.get_color())
    ax.set(xlabel=r"expected $-\log_{10} p$", ylabel=r"observed $-\log_{10} p$")
    if ax.get_yscale() == "symlog" or (limit is None and top > 3 * _KNEE):
        _compress_top(ax)
    if isinstance(pvalue, lookup.MediationResult) and pvalue.islands:
        _explain_shelf(ax, ordered, expected)
    legend_below(ax, columns=1)
    return ax


def _read_pvalues(pvalue: object) -> tuple[Floats, str]:
    name = "p-values"
    if isinstance(pvalue, lookup.MediationResult):
        name, pvalue = method_name(pvalue), pvalue.pvalue
    if pvalue is None:
        raise ValueError(
            "pvalue is None: the method has no p-value; use one that has, such as 'bayes-pvalue' or 'joint'"
        )
    values = read_numbers("pvalue", pvalue)
    if (wrong := (values < 0) | (values > 1)).any():
        first = int(wrong.argmax())
        raise ValueError(
            f"pvalue must lie between 0 and 1; got {values.flat[first]}{position(first, values.shape)}. "
            "For statistics, pass mediation_test(zx, zy)"
        )
    return values.astype(np.float64).ravel(), name


def _distinct(descending: Floats) -> Bools:
    """Which values of a descending sequence differ visibly from the one before."""
    steps = np.floor(descending / (descending[0] or 1) * _STEPS)
    return np.asarray(np.diff(steps, prepend=np.inf) < 0)


def _compress_top(ax: "Axes") -> None:
    if ax.get_yscale() != "symlog":
        ax.set_yscale("symlog", linthresh=_KNEE, linscale=1.8)
        ax.axhline(_KNEE, color=GUIDE, linestyle=":", linewidth=0.7)
    ticks = [*range(0, _KNEE + 1, 2), 20, 30, 50, 100, 200, 300]
    ax.set_yticks(ticks, map(str, ticks))
    ax.set_yticks([], minor=True)
    ax.set_ylim(-0.4, 1.3 * ax.dataLim.y1)
    ax.set_ylabel(rf"observed $-\log_{{10}} p$ (logarithmic above {_KNEE})")


def _explain_shelf(ax: "Axes", ordered: Floats, expected: Floats) -> None:
    """Label the flat run of equal p-values that the pairs on islands share."""
    first, end = np.searchsorted(ordered, [_ISLANDS_FROM * (1 - 1e-6), _ISLANDS_FROM * (1 + 1e-6)])
    shows = end - first >= 8 and expected[first] - expected[end - 1] > 0.025 * expected[0]
    if shows and all(text.get_text() != _SHELF for text in ax.texts):
        ax.text(0.03, 0.97, _SHELF, transform=ax.transAxes, va="top", fontsize="small", color=GUIDE)


def _draw_band(ax: "Axes", count: int) -> None:
    """Draw the null band. The k-th smallest of n independent uniform values is Beta(k, n + 1 − k)."""
    ranks = np.unique(np.geomspace(1, count, 200).round())
    expected = -np.log10(ranks / (count + 1))
    if any(np.array_equal(line.get_xdata(), expected) for line in ax.lines if line.get_gid() == _BAND):
        return
    low, high = (-np.log10(special.betaincinv(ranks, count + 1 - ranks, tail)) for tail in (0.975, 0.025))
    ax.fill_between(expected, low, high, color=GUIDE, alpha=0.18, linewidth=0)
    named = any(line.get_gid() == _BAND for line in ax.lines)
    ax.plot(expected, expected, color=GUIDE, linewidth=0.9, gid=_BAND, label=None if named else _BAND)
