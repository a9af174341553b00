"""With no extra installed, everything public works or names its extra. `make check-install` uses a wheel."""

import os
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.effort import slow

CLONE = Path(__file__).resolve().parents[1]


def required(lines):
    """The distributions that these requirements bring, with no extras."""
    for requirement in map(Requirement, lines):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            yield (found := metadata.distribution(requirement.name))
            yield from required(found.requires or ())


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Runs a Python that sees the clone and links to its required packages, and nothing else."""
    folder = tmp_path_factory.mktemp("plain")
    venv.create(folder / "venv", symlinks=os.name != "nt")
    project = tomllib.loads((CLONE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (own := folder / "packages" / "medtest.dist-info").mkdir(parents=True)
    (own / "METADATA").write_text(f"Name: medtest\nVersion: {project['version']}\n")
    for found in required(project["dependencies"]):
        for name in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (link := folder / "packages" / name).exists():
                link.symlink_to(found.locate_file(name))
    python = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (CLONE, folder / "packages")))}
    return lambda *arguments, cwd: subprocess.run(
        [python, *arguments], cwd=cwd, env=variables, capture_output=True, text=True
    )


@pytest.mark.parametrize("options", [["--quick"], slow([])], ids=["quick", "whole"])
def test_everything_works_or_names_its_extra(plain, tmp_path, options):
    assert "No module named 'pandas'" in plain("-c", "import pandas", cwd=tmp_path).stderr
    done = plain(CLONE / "scripts" / "try_everything.py", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_a_new_function_or_method_is_tried_without_being_listed(plain, tmp_path):
    program = """
import medtest, runpy, sys
def unguarded(self):
    import polars
medtest.ScreenResult.to_frame, medtest.unheard_of = unguarded, lambda mystery: None
medtest.__all__.append("unheard_of")
runpy.run_path(sys.argv.pop(), run_name="__main__")
"""
    done = plain("-c", program, "--quick", CLONE / "scripts" / "try_everything.py", cwd=tmp_path)
    assert done.returncode == 1
    assert "ScreenResult.to_frame: ModuleNotFoundError" in done.stdout
    assert "medtest.unheard_of: never ran: there is no sample for mystery" in done.stdout
