"""Running the examples of a page of the manual, and comparing what they print with what the page shows.

What a Python block prints stands in an `output` block right after it. In a `console` block it stands under
its `$ ` line, and a line with nothing under it is only run. Warnings come first. An output that ends in a
line of three dots is cut short there.
"""

import os
import re
import subprocess
import sys
import warnings
from decimal import Decimal
from pathlib import Path
from unittest import mock

from tests.released.parts._running import command

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?!\w)")
_CUT = "...\n"


def in_bash(line):
    return subprocess.run(["bash", "-o", "pipefail", "-c", line]).returncode


def in_this_process(line):
    """A line that is only one of our commands is spared the second that a new Python takes to start."""
    if not re.fullmatch(r"medtest(-solve)? [\w\s.,=+/-]*", joined := line.replace("\\\n", "")):
        return in_bash(line)
    with mock.patch.object(sys, "argv", joined.split()), mock.patch.dict(os.environ, LOKY_MAX_CPU_COUNT="1"):
        return command(sys.argv[0])()


def with_current_outputs(text, run, capfd):
    """The page with the output that its examples give now. Its Python blocks share a namespace."""
    namespace = {}

    def console(match):
        line, shown = match.groups()
        status, (out, err) = run(line), capfd.readouterr()
        assert status == 0, f"{line}\n{err}"
        warned = "".join(re.findall(r"^medtest: warning: .*\n", err, re.MULTILINE))
        return f"$ {line}\n{_as_shown(warned + out, shown) if shown else ''}"

    def block(match):
        language, code, shown = match.groups()
        assert language in {"python", "console", "sh", "text", "toml", "r"}
        assert shown is None or language == "python"
        if language == "console":
            return f"```console\n{_COMMAND.sub(console, code)}```\n"
        if language != "python":
            return match[0]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            exec(compile(code, "example", "exec"), namespace)
        warned = [
            f"{w.category.__name__}: {w.message}\n" for w in caught if isinstance(w.message, UserWarning)
        ]
        printed = "".join(warned) + capfd.readouterr().out
        if not printed:
            return f"```python\n{code}```\n"
        return f"```python\n{code}```\n\n```output\n{_as_shown(printed, shown or '')}```\n"

    return BLOCK.sub(block, text)


def _as_shown(printed, shown):
    """The output without what depends on the machine, and cut where the page cuts it."""
    for folder in (Path.cwd(), ROOT):
        printed = printed.replace(f"{folder}{os.sep}", "")
    lines = [f"{line.rstrip()}\n" for line in printed.replace("dtype: object", "dtype: str").splitlines()]
    if shown.endswith(_CUT) and len(lines) > (kept := shown.count("\n") - 1):
        lines[kept:] = [_CUT]
    return "".join(lines)


def alike(first, second):
    """Whether two texts differ only in their spaces, and in the last digit of numbers that are not counts."""
    one, other = (_NUMBER.split(" ".join(text.split())) for text in (first, second))
    return one[::2] == other[::2] and all(map(_close, one[1::2], other[1::2]))


def _close(first, second):
    one, other = Decimal(first), Decimal(second)
    if (first + second).replace("-", "").isdigit():
        return one == other
    last_digit = Decimal(10) ** min(one.as_tuple().exponent, other.as_tuple().exponent)
    return abs(one - other) <= max(last_digit, abs(one) / 10**6)
