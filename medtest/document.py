"""The one renderer of results. A result says what it holds as sections, which print as text or as HTML.

Users' names are in every section, so all text passes through `printable`, and for HTML is escaped too.
"""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from lookup.inputs import check_count
from lookup.messages import aligned, printable, wrapped

_WIDTH = 110


def escaped(text: str) -> str:
    return html.escape(printable(text))


def _wrapped(text: str, width: int | None, indent: str) -> list[str]:
    return [printable(text)] if width is None else wrapped(text, width, indent)


class Section(Protocol):
    def lines(self) -> list[str]:
        """As text; no lines if the section is empty."""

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
        return f"<p>{'<br>'.join(escaped(text) for text in self.texts if text)}</p>"


@dataclass(frozen=True)
class Facts:
    """Labelled lines, such as ("Exposure", "arm"). Only notes are wrapped."""

    entries: Sequence[tuple[str, str]]

    def lines(self) -> list[str]:
        width = max((len(label) for label, _ in self.entries), default=0) + 2
        labelled = ((f"{label + ':':{width}}{text}", label) for label, text in self.entries)
        paragraphs = (
            _wrapped(text, _WIDTH if label == "Note" else None, " " * width) for text, label in labelled
        )
        return [line for lines in paragraphs for line in lines]

    def html(self) -> str:
        return Sentences([f"{label}: {text}" for label, text in self.entries]).html()


@dataclass(frozen=True)
class TextTable:
    """A table. The first `left` columns, or with None all, are aligned to the left, the rest to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int | None = 1

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        return aligned([self.header, *self.rows], self.left) if self.rows else []

    def html(self) -> str:
        tagged = [("th", self.header), *(("td", row) for row in self.rows)]
        rows = ("".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in row) for tag, row in tagged)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def as_text(sections: Iterable[Section]) -> str:
    return "\n\n".join("\n".join(lines) for section in sections if (lines := section.lines()))


def as_html(sections: Iterable[Section]) -> str:
    return f"<div>{''.join(section.html() for section in sections if section.lines())}</div>"


class Printed:
    """A result that prints its summary, in a notebook too."""

    def _sections(self, top: int) -> Sequence[Section]:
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
        return as_text(self._sections(check_count("top", top, least=0)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._sections(10))
