import json
import shlex
from types import SimpleNamespace

import pytest

from medtest.cli import main


@pytest.fixture
def medtest(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        words = shlex.split(line)
        ended = main(words)
        out, err = capsys.readouterr()
        assert ended == code, err
        facts = json.loads(out, parse_constant=pytest.fail) if "--json" in words and not code else None
        notes = {note["code"]: note for note in facts["coded_notes"]} if facts else None
        return SimpleNamespace(out=out, err=err, json=facts, notes=notes)

    return run
