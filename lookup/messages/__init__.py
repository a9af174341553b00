"""Pieces of text that errors and summaries share."""

from lookup.messages._commands import run_command
from lookup.messages._extras import MissingExtraError, data_frame, needs_extra
from lookup.messages._text import columns, format_pvalue, listing, shortened, span

__all__ = [
    "MissingExtraError",
    "columns",
    "data_frame",
    "format_pvalue",
    "listing",
    "needs_extra",
    "run_command",
    "shortened",
    "span",
]
