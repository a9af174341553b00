"""Running the installed commands in this process."""

import contextlib
import csv
import io
import json
import shlex
import shutil
import tempfile
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from tests.released.parts._inputs import ROOT
from tests.released.parts._plain import ROWS


@cache
def command(name):
    (entry,) = set(entry_points(group="console_scripts", name=name))
    return entry.load()


@contextlib.contextmanager
def workspace():
    """A working folder that holds copies of the released stores."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("format-1", "format-2"):
            shutil.copytree(ROOT / "tests" / "fixtures" / name, name)
        yield


def exit_code(line):
    return _run(line)[0]


def output(line, rows=ROWS):
    """The JSON of a line that succeeds, and the first rows of its out.csv."""
    status, out, err = _run(f"{line} --json")
    assert status == 0, f"{line}: {err}"
    found = {"json": json.loads(out.replace(json.dumps(str(Path.cwd()))[1:-1], "."))}
    if line.endswith("out.csv"):
        header, *lines = csv.reader(Path("out.csv").read_text(encoding="utf-8").splitlines())
        cells = {name: [_cell(row[i]) for row in lines[:rows]] for i, name in enumerate(header)}
        found |= {"columns": header, "cells": cells}
    return found


def _run(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            status = command("medtest")(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text
