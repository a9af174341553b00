"""Progress on standard error, shown only once work has lasted a while."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 2.0


@contextmanager
def progress(label: str, *, quiet: bool = False) -> Iterator[Callable[[float], None]]:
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
        disable=quiet,
    ) as bar:
        yield lambda share: bar.update(round(1000 * share) - bar.n)
