"""Help, the base install, and the ways a run can be cut short."""

import errno
import os
import re
import resource
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from medtest.cli._main import parse
from medtest.decisions import Decisions

SCRIPT = Path(sys.executable).with_name("medtest")
SCAN = "scan in.csv --z zx zy --method joint"
COMMANDS = ["", "test", "scan", "fit", "power", "tables", "verify", "plot"]
COMMANDS += [f"plot {kind}" for kind in ("region", "power", "surface", "qq")]


@pytest.fixture
def pairs(medtest):
    Path("in.csv").write_text("zx,zy\n" + "3,2\n" * 5000)
    Path("out.csv").write_text("old")


def untouched():
    return sorted(os.listdir()) == ["in.csv", "out.csv"] and Path("out.csv").read_text() == "old"  # noqa: PTH208


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_parse(medtest, command):
    examples = medtest(f"{command} --help").out.partition("examples:\n")[2].partition("\n\n")[0].splitlines()
    assert examples
    for example in examples:
        program, *words = shlex.split(example)
        assert (program, parse(words).command) == ("medtest", command.partition(" ")[0] or words[0])


def test_the_base_install_runs_what_it_can_and_names_the_extra_for_the_rest(tmp_path):
    program = """
import sys
sys.modules.update(dict.fromkeys("polars tqdm matplotlib xlsxwriter python_calamine pandas solver".split()))
from medtest.cli import main
print([main(line.split()) for line in sys.argv[1:]])
"""
    base = ["test 1 2 --compare", "test --p .1 .2 --df 9", "power 1 2", "tables", "verify --store absent"]
    extra = [SCAN, "fit a --exposure x --mediators m --outcome y", "plot region -o a.png"]
    lines = [*base, *extra, *(f"{command} --help" for command in COMMANDS)]
    run = subprocess.run(
        [sys.executable, "-c", program, *lines], capture_output=True, text=True, cwd=tmp_path
    )
    assert run.stdout.splitlines()[-1] == str([0] * 4 + [1] * 4 + [0] * len(COMMANDS))
    assert run.stderr.count("the extra [cli]") == len(extra)


@pytest.mark.parametrize(
    ("number", "code", "word"), [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "terminated")]
)
def test_a_signal_while_writing_leaves_no_partial_output(medtest, pairs, monkeypatch, number, code, word):
    columns = Decisions.columns

    def signalling(family, rows):
        if rows.stop:
            assert any(path.suffix == ".part" for path in Path().iterdir())
            os.kill(os.getpid(), number)
        return columns(family, rows)

    monkeypatch.setattr(Decisions, "columns", signalling)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert medtest(f"{SCAN} -o out.csv", code).err == f"medtest: {word}\n"
    finally:
        signal.signal(signal.SIGINT, before)
    assert untouched()


@pytest.mark.parametrize("output", ["out.csv", "out.csv.gz", "out.parquet", "out.xlsx"])
def test_running_out_of_space_leaves_no_partial_output(medtest, pairs, output):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, before[1]))
    try:
        err = medtest(f"{SCAN} -o {output}", code=1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert re.fullmatch(f"medtest: error: .*{output}: {os.strerror(errno.EFBIG)}\n", err)
    assert untouched()


@pytest.mark.parametrize("line", [f"{SCAN} -o -", "test 1 2 --method joint"])
def test_a_closed_pipe_gives_one_line_and_141(pairs, line):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([SCRIPT, *line.split()], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, "medtest: stopped, because the output was closed\n")


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("test 1 2 --method bayes --seed 3", "--seed 3 .*--randomize"),
        ("test 1 2 --method joint --no-islands", "--no-islands .*'joint'"),
        ("power 1 2 --method vgvg --alpha 0.1", r"--alpha 0\.05 .*--alpha 0\.1"),
    ],
)
def test_messages_of_the_functions_speak_of_flags(medtest, line, flags):
    assert re.search(flags, medtest(line, 2).err)
