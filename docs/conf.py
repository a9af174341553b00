"""The manual as a site: `make docs`.

The pages are plain Markdown that also reads well in the repository, so the sources are taken from its root.
The README is the front page, and its table of pages becomes the navigation.
"""

import argparse
import inspect
import os
import re
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

from docutils import nodes
from sphinx.addnodes import pending_xref

project = "medtest"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_heading_anchors = 4
autodoc_typehints = "none"
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_default_options = {"no-value": True}
smartquotes = False
default_role = "literal"
highlight_language = "none"

html_theme = "pydata_sphinx_theme"
html_title = "medtest"
html_show_sourcelink = html_copy_source = html_show_copyright = False
html_sidebars = {"**": ["globaltoc"]}
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
html_context = {"default_mode": "light"}
html_static_path = ["_static"]
html_css_files = ["wide.css"]
templates_path = ["_templates"]

_REFERENCE = Path(__file__).parent / "reference"
_PARTS = {
    "medtest.analysis._factors": ["Factors"],
    "medtest.analysis._tables": ["Columns"],
    "medtest.models": ["RowKeys"],
    "medtest.models.intervals": ["Combined"],
    "medtest.screens": ["Shares"],
    "lookup.messages": ["Notes"],
    "lookup.store._verify": ["TableListing", "TableInfo", "Verification"],
}
"""The classes that a user is handed, but has no need to import."""
_INTERNAL = re.compile(
    r"of|from_estimates|row_names|further_columns|last_columns|insignificant|ARRAYS|folded_codes|read|record"
    r"|describe|first|crossed|several_levels|rows_of|through|count"
)
"""Members of results that only medtest's own modules use."""
_AMBIGUOUS = re.compile(r"(?!mediate$)[a-z]+")
"""One lower-case word, such as `screen`, may also be an option, a command or a benchmark."""


def _members(module: str, *, classes: bool | None = None) -> list[str]:
    names = sorted(import_module(module).__all__, key=lambda own: (own != "mediate", own[0].isupper(), own))
    return [f"{module}.{name}" for name in names if classes in (None, name[0].isupper())]


@cache
def _pages() -> dict[str, tuple[str, list[str]]]:
    """Each page of the reference, with its title and the full names of what it describes."""
    parts = [f"{module}.{name}" for module, names in _PARTS.items() for name in names]
    return {
        "functions": ("Functions", _members("medtest", classes=False)),
        "results": ("Results, errors and warnings", [*_members("medtest", classes=True), *parts]),
        **{module: (module, _members(module)) for module in ("medtest.plots", "medtest.stores", "solver")},
    }


def _navigation(_: object, name: str, source: list[str]) -> None:
    if name != root_doc:
        return
    rows = re.findall(r"^\| (.+?) \| (.*\(docs/.*) \|$", source[0].partition("## Manual")[2], re.MULTILINE)
    sections = {caption: re.findall(r"\((docs/[\w-]+)\.md\)", links) for caption, links in rows}
    sections["Reference"] = [f"docs/reference/{page}" for page in (*_pages(), "commands")]
    for caption, pages in sections.items():
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def _title(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n"


def _python_page(title: str, members: list[str]) -> Iterator[str]:
    yield _title(title, "=")
    if "." in title or title.islower():
        yield f".. automodule:: {title}\n"
    for member in members:
        module, _, name = member.rpartition(".")
        if not inspect.isclass(thing := getattr(import_module(module), name)):
            yield f".. autofunction:: {member}\n"
            continue
        builtins = ", ".join(base.__name__ for base in thing.__mro__ if base.__module__ == "builtins")
        yield f".. autoclass:: {member}()\n   :members:\n   :inherited-members: {builtins}\n"


def _command_page(parser: argparse.ArgumentParser) -> Iterator[str]:
    lines = "".join(f"   {line}\n" for line in parser.format_help().splitlines())
    yield f"{_title(parser.prog, '-')}\n::\n\n{lines}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _command_page(command)


def _write_reference(_: object) -> None:
    from medtest.cli._main import build_parser
    from solver.commands._solve import _parser as solver_parser

    pages = {name: list(_python_page(*page)) for name, page in _pages().items()}
    with mock.patch.dict(os.environ, COLUMNS="100"), mock.patch.object(sys, "argv", ["medtest-solve"]):
        commands = [*_command_page(build_parser()), *_command_page(solver_parser())]
    pages["commands"] = [_title("Commands and flags", "="), *commands]
    _REFERENCE.mkdir(exist_ok=True)
    for name, parts in pages.items():
        path, text = _REFERENCE / f"{name}.rst", "\n".join(parts)
        if not path.exists() or path.read_text(encoding="utf-8") != text:  # else it would be built again
            path.write_text(text, encoding="utf-8")


def _link_names(_: object, tree: nodes.document) -> None:
    """Make a public name in code type, such as `fit_paths` or `medtest.screen`, a link to the reference."""
    full = [member for _, members in _pages().values() for member in members]
    short = {member.rpartition(".")[2]: member for member in full}
    targets = {name: member for name, member in short.items() if not _AMBIGUOUS.fullmatch(name)}
    targets |= {member: member for member in full}
    for code in list(tree.findall(nodes.literal)):
        if (target := targets.get(code.astext())) and isinstance(code.parent, nodes.paragraph):
            link = pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link += code


def _is_internal(_: object, kind: str, name: str, member: object, *rest: object) -> bool | None:
    """None leaves the choice to Sphinx. The fields of a named tuple are described by its class."""
    inherited_text = str(member.__doc__).startswith(("Alias for field", "S.index"))
    return True if _INTERNAL.fullmatch(name) or inherited_text else None


def _plain_bars(*event: Any) -> None:
    """|z| is an absolute value, and not a substitution."""
    event[-1][:] = [re.sub(r"(?<![\w`])\|(\w+)\|", r"\\|\1|", line) for line in event[-1]]


def _front_page(app: Any, failure: Exception | None) -> None:
    if failure is None:
        shutil.copy(Path(app.outdir) / f"{root_doc}.html", Path(app.outdir) / "index.html")


def setup(app: Any) -> None:
    app.connect("builder-inited", _write_reference)
    app.connect("source-read", _navigation)
    app.connect("autodoc-process-docstring", _plain_bars)
    app.connect("autodoc-skip-member", _is_internal)
    app.connect("doctree-read", _link_names)
    app.connect("build-finished", _front_page)
