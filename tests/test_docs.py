"""The manual's examples print what it shows, its links lead somewhere, and its lists are complete."""

import ast
import os
import re
import sys
from pathlib import Path

import pytest

from tests.effort import slow
from tests.examples import BLOCK, ROOT, alike, in_bash, in_this_process, with_current_outputs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ("lookup", "medtest", "solver")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@every_page
@pytest.mark.parametrize("run", [in_this_process, slow(in_bash)])
def test_examples_print_what_is_shown(page, run, tmp_path, monkeypatch, capfd, pytestconfig):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    shown = page.read_text(encoding="utf-8")
    current = with_current_outputs(shown, run, capfd)
    if pytestconfig.getoption("rewrite_examples"):
        page.write_text(current, encoding="utf-8")
    elif not alike(shown, current):
        assert shown == current, "`make examples` rewrites the outputs that the manual shows"


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("a (0.724)  yes", "a (0.725)\nyes", True),
        ("p = 0.5, 7.48e-06.", "p = 0.499, 7.49e-06.", True),
        ("0.1234567890123", "0.1234567890987", True),
        ("0.724", "0.726", False),
        ("0.5", "0.41", False),
        ("7.48e-06", "7.48e-07", False),
        ("0.3", "-0.3", False),
        ("found 12", "found 13", False),
        ("0.3 yes", "0.3 no", False),
        ("0.3", "0.3 0.3", False),
    ],
)
def test_only_spaces_and_last_digits_may_differ(shown, printed, same):
    assert alike(shown, printed) is same


def test_outputs_are_replaced_and_cut_where_the_page_cuts_them(capfd):
    page = "```python\nprint(1, 2, 3, sep='\\n')\n```\n\n```output\n{}\n...\n```\n"
    page += "```console\n$ echo 4\n$ echo 5\n{}\n```\n"
    assert with_current_outputs(page.format(8, 9), in_bash, capfd) == page.format(1, 5)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_benchmark_is_described():
    page = (
        (ROOT / "docs" / "benchmarks.md")
        .read_text(encoding="utf-8")
        .partition("\n## ")[2]
        .partition("\n## ")[0]
    )
    described = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE)))
    modules = (ROOT / "scripts" / "benchmarks").glob("bench_*.py")
    assert sorted(described) == sorted(module.stem.removeprefix("bench_") for module in modules)


def codes_of_notes(source):
    """Where a module hands a code on in a variable, each of its hyphenated strings counts as one."""
    nodes = list(ast.walk(ast.parse(source)))
    calls = (node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note")
    codes = [call.args[0] for call in calls]
    found = {code.value for code in codes if isinstance(code, ast.Constant)}
    if any(isinstance(code, ast.Name | ast.IfExp) for code in codes):
        texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant))
        found |= {text for text in texts if re.fullmatch(r"[a-z]+(-[a-z]+)+", text)}
    return found


def test_every_code_of_a_note_is_described():
    page = (ROOT / "docs" / "notes.md").read_text(encoding="utf-8")
    described = re.findall(r"`([\w-]+)`", " ".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE)))
    sources = (path.read_text(encoding="utf-8") for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    codes = set().union(*(codes_of_notes(source) for source in sources if "Note(" in source))
    assert set(described) == codes
    assert len(described) == len(codes)
