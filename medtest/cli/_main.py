"""Parse the command line, run one command, and turn every way it can end into a message and an exit code.

The parser needs the module of every command, so those import what an extra brings only when they run.
"""

import argparse
import atexit
import gc
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import NoReturn

import lookup
from lookup.inputs import PValuesAsZWarning
from lookup.messages import MissingExtraError, Note, as_flags, printable
from medtest.cli._files import add_fit_command, add_scan_command
from medtest.cli._library import add_library_commands
from medtest.cli._options import Parser
from medtest.cli._plot import add_plot_command
from medtest.cli._printing import Printout, progress_bar
from medtest.cli._statistics import add_power_command, add_test_command
from medtest.io import FileError
from medtest.progress import shown_by

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED, TERMINATED = 1, 2, 130, 141, 143

# argparse takes these negative numbers for options, unless a blank comes first.
_NEGATIVE = re.compile(r"-(inf|infinity|\d+\.|[\d.]+e[-+]?\d+)", re.IGNORECASE)

_EPILOG = """\
examples:
  medtest test 2.1 -2.6
  medtest scan results.csv --p p_x p_y -o tested.csv
  medtest fit study.xlsx --exposure arm --mediators sleep stress --outcome score

`medtest COMMAND --help` has more. Exit codes: 0 done, whatever the decision;
1 a file, store or package is at fault; 2 wrong usage; 130 interrupted.
"""


class _Terminated(BaseException):
    """SIGTERM arrived, as from a batch scheduler."""


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        atexit.register(gc.freeze)  # collecting the libraries' objects at exit takes a fifth of a second
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with as_flags(), _unwinding_on_sigterm():
            code = _run(sys.argv[1:] if argv is None else argv)
            sys.stdout.flush()
            return code
    except BrokenPipeError:
        return _end(PIPE_CLOSED, "stopped, because the output was closed")
    except KeyboardInterrupt:
        return _end(INTERRUPTED, "interrupted")
    except _Terminated:
        return _end(TERMINATED, "terminated")
    except MemoryError:
        return _end(FAILED, "error: out of memory. Split the input, or use a larger machine")
    except (FileError, MissingExtraError, lookup.StoreError) as error:
        return _end(FAILED, f"error: {error}")
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        return _end(FAILED, f"error: {place}{error.strerror or error}")
    except ValueError as error:
        return _end(MISUSED, f"error: {error}")


def _run(argv: Sequence[str]) -> int:
    try:
        args = parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    rows_on_stdout = str(getattr(args, "output", None)) == "-"
    if args.json and rows_on_stdout:
        raise ValueError("--json and -o - both write to standard output: give -o a file")
    display = None if getattr(args, "quiet", False) else progress_bar
    with _shown_warnings() as cautions, shown_by(display):
        printout: Printout = args.run(args)
    text = printout.as_json(cautions) if args.json else _escaped(printout.text)
    (sys.stderr if rows_on_stdout else sys.stdout).write(f"{text}\n")
    return 0


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = build_parser()
    if not argv:
        parser.exit(2, parser.format_help())
    return parser.parse_args([f" {word}" if _NEGATIVE.fullmatch(word) else word for word in argv])


def build_parser() -> Parser:
    parser: Parser = _CommandParser(
        prog="medtest",
        description="Test for mediation: is the product of two path coefficients zero?",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"medtest {version('medtest')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (
        add_test_command,
        add_scan_command,
        add_fit_command,
        add_power_command,
        add_plot_command,
        add_library_commands,
    ):
        add(commands)
    return parser


class _StoreOnce(argparse.Action):
    """Refuses a flag that is given twice, of which argparse would silently keep the last value."""

    def __call__(
        self, parser: Parser, args: argparse.Namespace, values: object, flag: str | None = None
    ) -> None:
        given = vars(args).setdefault("given", set())
        if self.dest in given:
            raise argparse.ArgumentError(self, "given twice; give it once")
        given.add(self.dest)
        setattr(args, self.dest, values)


class _CommandParser(Parser):
    """Refuses abbreviated and repeated flags, and reports an error without the usage."""

    def __init__(
        self, prog: str, description: str | None = None, epilog: str | None = None, **_: object
    ) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, None, description, epilog, formatter_class=formatter, allow_abbrev=False)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"medtest: error: {printable(message)}\nSee `{self.prog} --help`.\n")


@contextmanager
def _shown_warnings() -> Iterator[list[str]]:
    """Print each distinct warning as it comes, without the source line, and keep it for --json."""
    seen: list[str] = []

    def show(message: Warning | str, *place: object, **more: object) -> None:
        given = message.args[0] if isinstance(message, Warning) and message.args else message
        text = given if isinstance(given, Note) else str(message)
        if text not in seen:
            seen.append(text)
            print(f"medtest: warning: {_escaped(text)}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", PValuesAsZWarning)  # the commands name the columns and the flag
        warnings.showwarning = show
        yield seen


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let a half-written output be removed, as it is after Ctrl-C."""

    def terminate(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _escaped(text: str) -> str:
    """The text with control characters escaped, so that names from a file cannot steer the terminal."""
    return "\n".join(map(printable, text.split("\n")))


def _end(code: int, message: str) -> int:
    with suppress(OSError):
        print(f"medtest: {_escaped(message)}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes once more as it exits, and would print this failure again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return code
