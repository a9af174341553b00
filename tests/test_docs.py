"""The examples in the manual run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from tests.effort import slow
from tests.released.parts._running import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def in_bash(line):
    return subprocess.run(["bash", "-o", "pipefail", "-c", line]).returncode


def in_this_process(line):
    """A line that is only one of our commands is spared the second that a new Python takes to start."""
    if not re.fullmatch(r"medtest(-solve)? [\w\s.,=+/-]*", joined := line.replace("\\\n", "")):
        return in_bash(line)
    with mock.patch.object(sys, "argv", joined.split()), mock.patch.dict(os.environ, LOKY_MAX_CPU_COUNT="1"):
        return command(sys.argv[0])()


@every_page
@pytest.mark.parametrize("run", [in_this_process, slow(in_bash)])
def test_examples_run(page, run, tmp_path, monkeypatch, capfd):
    """Python blocks share a namespace. The `$ ` lines of console blocks are run as a shell runs them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in {"python", "console", "sh", "text", "toml", "r"}
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        if language == "console":
            for line in re.findall(r"^\$ ((?:.*\\\n)*.*)", code, re.MULTILINE):
                status = run(line)
                assert status == 0, f"{line}\n{capfd.readouterr().err}"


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
