"""The manual as a site: `make docs`.

The pages are plain Markdown that also reads well in the repository, so the sources are taken from its root.
The README is the front page, and its table of pages becomes the navigation.
"""

import argparse
import inspect
import re
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

project = "medtest"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_heading_anchors = 4
autodoc_typehints = "none"
numpydoc_show_class_members = False
default_role = "literal"
highlight_language = "none"

html_theme = "pydata_sphinx_theme"
html_title = "medtest"
html_show_sourcelink = html_copy_source = html_show_copyright = False
html_sidebars = {"**": ["globaltoc"]}
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
html_context = {"default_mode": "light"}
templates_path = ["_templates"]

_REFERENCE = Path(__file__).parent / "reference"
_MODULES = ("medtest", "medtest.plots", "medtest.stores", "solver")


def _navigation(_: object, name: str, source: list[str]) -> None:
    if name != root_doc:
        return
    rows = re.findall(r"^\| (.+?) \| (.*\(docs/.*) \|$", source[0].partition("## Manual")[2], re.MULTILINE)
    sections = {caption: re.findall(r"\((docs/[\w-]+)\.md\)", links) for caption, links in rows}
    sections["Reference"] = [f"docs/reference/{page}" for page in (*_MODULES, "commands")]
    for caption, pages in sections.items():
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def _title(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n"


def _module_page(name: str) -> Iterator[str]:
    module = import_module(name)
    yield f"{_title(name, '=')}\n.. automodule:: {name}\n"
    for member in sorted(module.__all__, key=lambda own: (own[0].isupper(), own)):
        yield _title(member, "-")
        if not inspect.isclass(thing := getattr(module, member)):
            yield f".. autofunction:: {member}\n"
            continue
        inherited = [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]
        yield f".. autoclass:: {member}()\n   :members:\n   :inherited-members: {', '.join(inherited)}\n"


def _command_page(parser: argparse.ArgumentParser) -> Iterator[str]:
    lines = "".join(f"   {line}\n" for line in parser.format_help().splitlines())
    yield f"{_title(parser.prog, '-')}\n::\n\n{lines}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _command_page(command)


def _write_reference(_: object) -> None:
    from medtest.cli._parser import build_parser

    pages = {name: _module_page(name) for name in _MODULES}
    pages["commands"] = iter([_title("The command's flags", "="), *_command_page(build_parser())])
    _REFERENCE.mkdir(exist_ok=True)
    for name, parts in pages.items():
        (_REFERENCE / f"{name}.rst").write_text("\n".join(parts), encoding="utf-8")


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
    app.connect("build-finished", _front_page)
