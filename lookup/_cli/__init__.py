"""The `medtest` command: a thin front on the functions of `lookup`."""

from lookup._cli._main import main

__all__ = ["main"]
