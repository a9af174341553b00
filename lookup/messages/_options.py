"""An option as a message names it: a keyword in Python, and a flag in the command."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_AS_FLAGS = ContextVar("as_flags", default=False)
_OTHER_FLAGS = {"version": "--table-version", "rng": "--seed"}
_REPEATED = ("na", "path")
_JOINED_BY_COMMAS = ("df", "inflation")


@dataclass(frozen=True)
class Option:
    """Prints as `cluster='id'`, or within `as_flags` as `--cluster id`. The value may be left out.

    It is spelled when it is printed, so a message that holds one cannot be a constant of a module.

    >>> f"give {Option('cluster', 'id')} or {Option('case_control', True)}"
    "give cluster='id' or case_control=True"
    >>> with as_flags():
    ...     print(Option("reference", {"arm": "usual care"}), Option("islands", False))
    --reference 'arm=usual care' --no-islands
    """

    name: str
    value: object = ...

    @property
    def flag(self) -> str:
        negation = "no-" * (self.value is False)
        return _OTHER_FLAGS.get(self.name, f"--{negation}{self.name.replace('_', '-')}")

    def __str__(self) -> str:
        if not _AS_FLAGS.get():
            return f"{self.name}={'' if self.value is ... else repr(self.value)}"
        if self.name in _REPEATED and isinstance(self.value, list):
            return " ".join(str(Option(self.name, entry)) for entry in self.value)
        return " ".join([self.flag, *map(shlex.quote, self._words())])

    def _words(self) -> list[str]:
        value = self.value
        if value is ... or isinstance(value, bool):
            return []
        if isinstance(value, Mapping):
            return [f"{key}={','.join(_each(entry))}" for key, entry in value.items()]
        return [",".join(_each(value))] if self.name in _JOINED_BY_COMMAS else _each(value)


def _each(value: object) -> list[str]:
    return list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]


@contextmanager
def as_flags() -> Iterator[None]:
    """Within this, options print as the command spells them."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def in_command() -> bool:
    """Whether the reader of a message is at the command line."""
    return _AS_FLAGS.get()
