"""The picture of a fitted mediation model: a path diagram for a few mediators, a forest plot for many."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Literal

from lookup.inputs import check_choice, check_count
from lookup.messages import Option
from medtest.decisions import TestedFit
from medtest.models import Estimates
from medtest.plots._canvas import axes_for
from medtest.plots._diagram import MOST_MEDIATORS, diagram_size, draw_diagram
from medtest.plots._estimates import Shown
from medtest.plots._forest import draw_forest, forest_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def paths(
    result: Estimates | TestedFit,
    *,
    kind: Literal["diagram", "forest"] | None = None,
    mediators: Sequence[Hashable] | None = None,
    top: int = 20,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the estimates of `mediate` or `fit_paths`, with the p-values and decisions if there are any.

    Parameters
    ----------
    result
        What `mediate`, `from_models` or `fit_paths` returned.
    kind
        "diagram" shows each path with its estimate, for up to four mediators, and is the default for those.
        "forest" shows each indirect effect with its interval.
    mediators
        The names of those to show, in order. By default all that were fitted are.
    top
        Of more mediators than this, the strongest are shown, and the caption says so. They are those
        of `summary(top)`, in its order.
    ax
        Where to draw; by default a new figure, of a size that suits the number of mediators.

    Returns
    -------
    Axes
        What was drawn on.
    """
    if kind is not None:
        check_choice("kind", kind, ("diagram", "forest"))
    estimates = Shown.of(result, mediators, check_count("top", top, least=1))
    count = len(estimates.rows)
    whole = estimates.fit.structure != "serial" or count == len(estimates.fit)
    if len(estimates.fit.keys.contrasts) > 1:
        if kind == "diagram":
            raise ValueError("a diagram shows one comparison, and this fit has several; draw the forest")
        kind = "forest"
    if kind == "diagram" and not whole:
        raise ValueError(
            f"the diagram of a serial fit shows all its paths; drop {Option('mediators')} and {Option('top')}"
        )
    if kind == "diagram" and count > MOST_MEDIATORS:
        raise ValueError(
            f"a diagram holds up to {MOST_MEDIATORS} mediators, not {count}; choose them with "
            f"{Option('mediators')} or {Option('top')}, or use {Option('kind', 'forest')}"
        )
    if kind == "forest" or count > MOST_MEDIATORS or not whole:
        ax = axes_for(ax, forest_size(estimates))
        draw_forest(ax, estimates)
    else:
        ax = axes_for(ax, diagram_size(estimates))
        draw_diagram(ax, estimates)
    return ax
