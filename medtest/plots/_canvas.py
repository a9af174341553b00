"""What the plots share: the axes and their range, the words that name a test, and text cut to fit."""

import re
from collections.abc import Iterator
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
    """Return `ax`, or new axes. Check the arguments first, so that an error leaves no empty figure open."""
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


def check_limit(limit: object) -> float:
    return check_number("limit", limit, lambda value: 0 < value < np.inf, "one positive finite number")


def df_by_path(df: DegreesOfFreedom) -> tuple[float, float]:
    """Convert `df` to (df_x, df_y), with inf for a normal statistic. It may not vary by row."""
    pair = df if isinstance(df, tuple) else (df, df)
    if any(np.ndim(path_df) for path_df in pair if path_df is not None):
        raise ValueError(f"df must be a number or a tuple of two here, not an array; got {df!r:.60}")
    df_x, df_y = (np.inf if path_df is None else float(np.asarray(path_df)) for path_df in pair)
    return df_x, df_y


def default_limit(level: float, df: float = np.inf) -> float:
    """An axis range with room for a test's shape: a little over twice the critical value."""
    return float(np.clip(2.2 * t_from_z(np.array([critical_value(level)]), df)[0], 3, 1e150))


def try_test(options: MethodOptions, df: DegreesOfFreedom) -> lookup.MediationResult:
    """Run the test on one pair, to check the options and learn which method and level they select."""
    result = lookup.mediation_test(1.0, 2.0, df=df, **options)
    df_by_path(df)
    return result


def method_name(result: lookup.MediationResult) -> str:
    return result.method + " without islands" * (result.islands is False)


def describe(result: lookup.MediationResult, options: MethodOptions, df: DegreesOfFreedom) -> str:
    """The test in words, such as "bayes, α = 0.05, quadratic loss, d = 0.1"."""
    table = options.get("table")
    loss = getattr(table, "loss", options.get("loss"))
    d = max(getattr(table, "d", 0), options.get("d") or 0)
    words = [method_name(result), f"α = {result.level:.3g}"]
    if loss:
        words.append(f"{loss} loss")
    if d:
        words.append(f"d = {d:g}")
    if options.get("randomize"):
        words.append("randomised")
    df_x, df_y = (f"{path_df:g}".replace("inf", "∞") for path_df in df_by_path(df))
    if {df_x, df_y} != {"∞"}:
        words.append(f"df = {df_x}" if df_x == df_y else f"df = ({df_x}, {df_y})")
    return ", ".join(words)


def escaped(label: object) -> str:
    """Escape a user's label so that matplotlib shows it as written, on one line.

    Otherwise matplotlib reads $...$ as mathematics, and leaves a label that starts with _ out of the legend.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(label)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def abridged(name: object, most: int) -> str:
    """Cut a name to `most` letters by dropping its middle, since long names often differ at their ends."""
    text = str(name)
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def unbroken(text: str) -> str:
    """Join the words by no-break spaces, so that `wrapped` keeps them on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def text_width(line: str) -> float:
    """The width of a line in small type."""
    with needs_extra("cli", "Plotting"):
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path
    font = FontProperties(size="small")
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 72


def wrapped(text: str, width: float, indent: str = "") -> list[str]:
    """Wrap text to lines of small type at most `width` inches wide, escaped for matplotlib."""
    text = "".join(letter if letter.isprintable() or letter == unbroken(" ") else " " for letter in text)
    lines = [""]
    for piece in _pieces(text, width):
        if lines[-1].strip() and text_width(lines[-1] + piece.rstrip(" ")) > width:
            lines.append(indent)
        lines[-1] += piece
    return [escaped(line.rstrip()) for line in lines]


def _pieces(text: str, width: float) -> Iterator[str]:
    """The words with their trailing blanks. One wider than a line is split at punctuation, else anywhere."""
    for word in re.findall(r"[^ ]+ *| +", text):
        if text_width(word.rstrip(" ")) <= width:
            yield word
        else:
            for part in re.split(r"(?<=[-_./])", word):
                yield from [part] if text_width(part.rstrip(" ")) <= width else part
