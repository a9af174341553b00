"""Run one command, and turn every way it can end into a short message and an exit code."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

import lookup
from lookup.inputs import PValuesAsZWarning
from lookup.messages import MissingExtraError, Note, as_flags, needs_extra, printable
from medtest.cli._parser import parse
from medtest.cli._progress import progress
from medtest.cli._report import Report
from medtest.io import FileError
from medtest.progress import shown_by

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED, TERMINATED = 1, 2, 130, 141, 143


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
    with _shown_warnings() as cautions:
        report = _command(args)
    text = report.as_json(cautions) if args.json else _harmless(report.text)
    (sys.stderr if rows_on_stdout else sys.stdout).write(f"{text}\n")
    return 0


def _command(args: argparse.Namespace) -> Report:
    with needs_extra("cli", f"medtest {args.command}"):
        module = import_module(f"medtest.cli.commands._{args.command}")
    with shown_by(None if getattr(args, "quiet", False) else progress):
        report: Report = module.run(args)
    return report


@contextmanager
def _shown_warnings() -> Iterator[list[str]]:
    """Print each distinct warning as it comes, without the source line, and keep it for --json."""
    seen: list[str] = []

    def show(message: Warning | str, *place: object, **more: object) -> None:
        given = message.args[0] if isinstance(message, Warning) and message.args else message
        text = given if isinstance(given, Note) else str(message)
        if text not in seen:
            seen.append(text)
            print(f"medtest: warning: {_harmless(text)}", file=sys.stderr)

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


def _harmless(text: str) -> str:
    """The text with control characters escaped, so that names from a file cannot steer the terminal."""
    return "\n".join(map(printable, text.split("\n")))


def _end(code: int, message: str) -> int:
    with suppress(OSError):
        print(f"medtest: {_harmless(message)}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes once more as it exits, and would print this failure again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return code
