"""What a command or script does first, so that neither the install nor the console ends it in a traceback."""

import io
import sys
from collections.abc import Callable
from pathlib import Path

from lookup.messages._extras import MissingExtraError, needs_extra


def run_command(main: Callable[[], int], extra: str, purpose: str) -> int:
    """The exit status of `main`, which imports what the `extra` brings, or 1 if that is not installed.

    A character that the console's encoding lacks is printed as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with needs_extra(extra, purpose):
            return main()
    except MissingExtraError as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        return 1
