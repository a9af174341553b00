"""Long work says how far it has come, and whoever runs it chooses whether that is shown."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Stage: TypeAlias = AbstractContextManager[Callable[[float], object]]

_DISPLAY: ContextVar[Callable[[str], Stage] | None] = ContextVar("display", default=None)


def stage(label: str) -> Stage:
    """One stage of the work, such as "Reading". It yields a function to call with the share that is done."""
    display = _DISPLAY.get()
    return nullcontext(lambda share: None) if display is None else display(label)


@contextmanager
def shown_by(display: Callable[[str], Stage] | None) -> Iterator[None]:
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)
