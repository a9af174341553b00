"""What the plots share: the axes, their range, and the words that name a test."""

from typing import TYPE_CHECKING

import numpy as np

import lookup
from lookup.inference import MethodOptions
from lookup.inputs import check_number
from lookup.laws import DegreesOfFreedom, critical_value, t_from_z
from lookup.messages import needs_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDE = "0.35"
"""The colour of reference lines."""


def axes_for(ax: object, size: tuple[float, float]) -> "Axes":
    """`ax`, or new axes. Check the arguments first, so that an error leaves no empty figure open."""
    with needs_extra("cli", "Plotting"):
        import matplotlib
        import matplotlib.axes
    if ax is None:
        from matplotlib import pyplot

        from medtest.plots._figure import TrueTypeFigure

        return pyplot.figure(figsize=size, layout="constrained", FigureClass=TrueTypeFigure).add_subplot()
    if not isinstance(ax, matplotlib.axes.Axes):
        raise ValueError(f"ax must be one matplotlib Axes, or None for a new figure; got {ax!r:.60}")
    return ax


def check_limit(limit: object) -> float:
    return check_number("limit", limit, lambda value: 0 < value < np.inf, "one positive finite number")


def by_path(df: DegreesOfFreedom) -> tuple[float, float]:
    """A valid `df` argument that does not vary by row as (df_x, df_y), with inf for a normal statistic."""
    pair = df if isinstance(df, tuple) else (df, df)
    if any(np.ndim(own) for own in pair if own is not None):
        raise ValueError(f"df must be a number or a tuple of two here, not an array; got {df!r:.60}")
    df_x, df_y = (np.inf if own is None else float(np.asarray(own)) for own in pair)
    return df_x, df_y


def reach(level: float, df: float = np.inf) -> float:
    """An axis range with room for a test's shape: a little over twice the critical value."""
    return float(np.clip(2.2 * t_from_z(np.array([critical_value(level)]), df)[0], 3, 1e150))


def probe(options: MethodOptions, df: DegreesOfFreedom) -> lookup.MediationResult:
    """The test run on one pair, which checks the options and tells the method and level they select."""
    result = lookup.mediation_test(1.0, 2.0, df=df, **options)
    by_path(df)
    return result


def name_of(result: lookup.MediationResult) -> str:
    return result.method + " without islands" * (result.islands is False)


def describe(result: lookup.MediationResult, options: MethodOptions, df: DegreesOfFreedom) -> str:
    """The test in words, such as "bayes, α = 0.05, quadratic loss, d = 0.1"."""
    table = options.get("table")
    loss = getattr(table, "loss", options.get("loss"))
    d = max(getattr(table, "d", 0), options.get("d") or 0)
    words = [name_of(result), f"α = {result.level:.3g}"]
    if loss:
        words.append(f"{loss} loss")
    if d:
        words.append(f"d = {d:g}")
    if options.get("randomize"):
        words.append("randomised")
    df_x, df_y = (f"{own:g}".replace("inf", "∞") for own in by_path(df))
    if {df_x, df_y} != {"∞"}:
        words.append(f"df = {df_x}" if df_x == df_y else f"df = ({df_x}, {df_y})")
    return ", ".join(words)


def plain(label: object) -> str:
    """A user's label as matplotlib must be given it to show it as written, on one line.

    Otherwise it reads $...$ as mathematics, and leaves a label that starts with _ out of the legend.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(label)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def legend_below(ax: "Axes", columns: int) -> None:
    """Put the legend under the axis label, where it hides no point."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.5,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )


def set_title(ax: "Axes", title: str) -> None:
    """Set the title. A long first line becomes two, so that it fits one panel among several."""
    first, *others = title.split("\n")
    title = "\n".join([first.replace(", ", "\n", 1) if len(first) > 44 else first, *others])
    ax.set_title(title, fontsize="medium")
