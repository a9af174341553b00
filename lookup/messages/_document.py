"""The one renderer of results. A result says what it holds as parts, which print as text or as HTML.

Users' names are in every part, so all text passes through `printable`, and for HTML is escaped too.
"""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_WIDTH = 110


def printable(line: str) -> str:
    """With the characters that would steer a terminal, line ends among them, written as escapes."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), line)


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _wrapped(text: str, width: int | None, indent: str) -> list[str]:
    if width is None:
        return [printable(text)]
    return textwrap.wrap(printable(text), width, subsequent_indent=indent, break_on_hyphens=False)


class Part(Protocol):
    def lines(self) -> list[str]:
        """As text; no lines if the part is empty."""

    def html(self) -> str: ...


@dataclass(frozen=True)
class Sentences:
    """Each starts a line, and is wrapped unless `width` is None. Empty ones are skipped."""

    texts: Sequence[str]
    width: int | None = _WIDTH
    indent: str = ""

    def lines(self) -> list[str]:
        return [line for text in self.texts if text for line in _wrapped(text, self.width, self.indent)]

    def html(self) -> str:
        return f"<p>{'<br>'.join(_escaped(text) for text in self.texts if text)}</p>"


@dataclass(frozen=True)
class Facts:
    """Labelled lines, such as ("Exposure", "arm"). Only notes are wrapped."""

    entries: Sequence[tuple[str, str]]

    def lines(self) -> list[str]:
        width = max((len(label) for label, _ in self.entries), default=0) + 2
        labelled = ((f"{label + ':':{width}}{text}", label) for label, text in self.entries)
        wrapped = (
            _wrapped(text, _WIDTH if label == "Note" else None, " " * width) for text, label in labelled
        )
        return [line for lines in wrapped for line in lines]

    def html(self) -> str:
        return Sentences([f"{label}: {text}" for label, text in self.entries]).html()


@dataclass(frozen=True)
class Grid:
    """A table. The first `left` columns, or with None all, are aligned to the left, the rest to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int | None = 1

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        cells = [list(map(printable, row)) for row in (self.header, *self.rows)] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        left = len(widths) if self.left is None else self.left
        formats = [f"{'<' if index < left else '>'}{width}" for index, width in enumerate(widths)]
        return ["  ".join(map(format, row, formats)).rstrip() for row in cells]

    def html(self) -> str:
        tagged = [("th", self.header), *(("td", row) for row in self.rows)]
        rows = ("".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in row) for tag, row in tagged)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def as_text(parts: Iterable[Part]) -> str:
    return "\n\n".join("\n".join(lines) for part in parts if (lines := part.lines()))


def as_html(parts: Iterable[Part]) -> str:
    return f"<div>{''.join(part.html() for part in parts if part.lines())}</div>"


class Printed:
    """A result that prints its summary, in a notebook too."""

    def _parts(self, top: int) -> Sequence[Part]:
        raise NotImplementedError

    def summary(self, top: int = 10) -> str:
        """The printed result.

        Parameters
        ----------
        top : int
            The most rows to show. Of more than this, the strongest are shown.

        Returns
        -------
        str
        """
        if isinstance(top, bool) or not hasattr(top, "__index__") or top < 0:
            raise ValueError(f"top must be a whole number, at least 0; got {top!r:.60}")
        return as_text(self._parts(top))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._parts(10))
