"""What a command prints: its result as text or as JSON, and its progress on standard error.

Progress is shown only once the work has lasted a while.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from lookup.messages import Note, Notes

DELAY_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 5.0


@dataclass(frozen=True)
class Printout:
    """What a command returns: text for a person, and the same facts and notes for --json."""

    text: str
    facts: Mapping[str, object]
    notes: Sequence[Note] = ()

    def as_json(self, warnings: Sequence[str]) -> str:
        coded = [note.to_dict() for note in Notes(n for n in (*self.notes, *warnings) if isinstance(n, Note))]
        facts = {**self.facts, "warnings": warnings, "coded_notes": coded}
        return json.dumps(_json_value(facts), indent=2, allow_nan=False)


def _json_value(value: object) -> object:
    """The value as JSON can hold it: NaN becomes null, and infinity the text "inf" or "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _json_value(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share that is done. A log gets fewer updates than a terminal."""
    from tqdm import tqdm

    terminal = sys.stderr.isatty()
    with tqdm(
        desc=label,
        total=1000,
        bar_format="{desc} {percentage:3.0f}% |{bar:20}| {elapsed}, {remaining} to go",
        delay=DELAY_SECONDS,
        mininterval=0.2 if terminal else 2 * DELAY_SECONDS,
        miniters=1,
        leave=not terminal,
        disable=False,
    ) as bar:
        yield lambda share: bar.update(round(1000 * share) - bar.n)


def lines_of_progress(things: str) -> Callable[[int, int], None]:
    """A function that prints progress as plain lines, since the base install has no progress bars."""
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"Checked {done:,} of {total:,} {things}.", file=sys.stderr)

    return show
