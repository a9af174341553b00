"""Overlap two stages of work. polars and file access run outside the interpreter's lock."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def one_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, each made in a second thread while the last is in use. No item may be None."""

    def following() -> Item | None:
        return context.run(lambda: next(items, None))

    def fetched() -> Iterator[Item]:
        pending = pool.submit(following)
        while (item := pending.result()) is not None:
            pending = pool.submit(following)
            yield item

    context = copy_context()  # so that warnings reach the result, and options are spelled alike
    with ThreadPoolExecutor(1) as pool:
        yield fetched()
