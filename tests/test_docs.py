"""The manual's examples print what it shows, its links lead somewhere, and its lists are complete."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.effort import slow
from tests.examples import BLOCK, ROOT, alike, in_bash, in_this_process, with_current_outputs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
