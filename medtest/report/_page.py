"""A report as one page of HTML that needs no other file, and runs no script."""

import io
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lookup.messages import MissingExtraError, printable
from medtest.decisions import TestedFit
from medtest.document import Facts, Section, Sentences, TextTable, escaped

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24 }
body { max-width: 66em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; line-height: 1.25 }
h2 { font-size: 1.25em; margin-top: 2em; border-bottom: 1px solid #d0d7de }
h3 { font-size: 1em; margin: 1.6em 0 .4em }
h1, h3, p, dd { overflow-wrap: anywhere }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .3em 1.2em }
dt { color: #57606a }
dt.warning { color: #b42318; font-weight: 600 }
dd { margin: 0 }
div { overflow-x: auto }
table { border-collapse: collapse; font-size: .85em; font-variant-numeric: tabular-nums }
tr:first-child { border: solid #1b1f24; border-width: 1px 0 }
tr:last-child { border-bottom: 1px solid #1b1f24 }
th, td { padding: .2em .6em; text-align: right; white-space: nowrap }
.left1 tr > :nth-child(-n+1), .left2 tr > :nth-child(-n+2), .left3 tr > :nth-child(-n+3) { text-align: left }
svg { max-width: 100%; height: auto; width: 40em }
svg text { white-space: pre }
@media print { body { font-size: 10pt; margin: 0 } }
table, svg { break-inside: avoid }
h2, h3 { break-after: avoid }
"""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2

    def lines(self) -> list[str]:
        return [printable(self.text)]

    def html(self) -> str:
        return f"<h{self.level}>{escaped(self.text)}</h{self.level}>"


@dataclass(frozen=True)
class Picture:
    svg: str

    def lines(self) -> list[str]:
        return ["(a picture)"]

    def html(self) -> str:
        return self.svg


def as_page(title: str, parts: Iterable[Section]) -> str:
    body = "\n".join(_html(part) for part in (Heading(title, 1), *parts) if part.lines())
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escaped(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )


def _html(part: Section) -> str:
    if isinstance(part, Facts):
        entries = (
            f'<dt class="{escaped(label.lower())}">{escaped(label)}</dt><dd>{escaped(text)}</dd>'
            for label, text in part.entries
        )
        return f"<dl>{''.join(entries)}</dl>"
    return f'<div class="left{part.left}">{part.html()}</div>' if isinstance(part, TextTable) else part.html()


def diagram(tested: TestedFit) -> Sequence[Section]:
    """The path diagram or the forest plot, whose text the browser sets in its own fonts."""
    from medtest import plots

    if not (tested.fit.reason == "").any():
        return [Sentences(["No mediator was fitted, so there is nothing to draw."])]
    picture = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        try:
            figure = plots.paths(tested).figure.figure
        except MissingExtraError as error:
            return [Sentences([f"{error}"])]
        from matplotlib import pyplot, rc_context

        try:
            with rc_context({"svg.fonttype": "none", "svg.hashsalt": "medtest"}):
                figure.savefig(
                    picture, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
                )
        finally:
            pyplot.close(figure)
    svg = picture.getvalue()
    # HTML needs no namespaces, and without their addresses the page plainly refers to nothing outside it.
    start, rest = svg[svg.index("<svg") :].split(">", 1)
    view = start[start.index("viewBox") :].split('"')[1]
    return [Picture(f'<svg role="img" aria-label="The paths and their estimates" viewBox="{view}">{rest}')]
