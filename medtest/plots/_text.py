"""Users' names and captions, cut and wrapped to the room that a picture has for them."""

import re
from collections.abc import Iterator

from lookup.messages import needs_extra
from medtest.plots._canvas import plain


def abridged(name: object, most: int) -> str:
    """The name without its middle, since long names often differ only at their ends."""
    text = str(name)
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def unbroken(text: str) -> str:
    """Words that `wrapped` keeps on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def inches(line: str) -> float:
    """The width of a line in small type."""
    with needs_extra("cli", "Plotting"):
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path
    font = FontProperties(size="small")
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 72


def wrapped(text: str, width: float, indent: str = "") -> list[str]:
    """Lines of small type, at most this many inches wide, as matplotlib must be given them."""
    text = "".join(letter if letter.isprintable() or letter == unbroken(" ") else " " for letter in text)
    lines = [""]
    for piece in _pieces(text, width):
        if lines[-1].strip() and inches(lines[-1] + piece.rstrip(" ")) > width:
            lines.append(indent)
        lines[-1] += piece
    return [plain(line.rstrip()) for line in lines]


def _pieces(text: str, width: float) -> Iterator[str]:
    """Words with the blanks after them. One too wide for a line parts at its punctuation, or anywhere."""
    for word in re.findall(r"[^ ]+ *| +", text):
        if inches(word.rstrip(" ")) <= width:
            yield word
        else:
            for part in re.split(r"(?<=[-_./])", word):
                yield from [part] if inches(part.rstrip(" ")) <= width else part
