"""What errors and summaries share: notes, the names of options, and pieces of text."""

from lookup.messages._commands import run_command
from lookup.messages._extras import MissingExtraError, data_frame, needs_extra
from lookup.messages._notes import Note, Notes, collect_warnings, warn
from lookup.messages._options import Option, as_flags, in_command
from lookup.messages._text import aligned, format_pvalue, listing, printable, shortened, span, wrapped

__all__ = [
    "MissingExtraError",
    "Note",
    "Notes",
    "Option",
    "aligned",
    "as_flags",
    "collect_warnings",
    "data_frame",
    "format_pvalue",
    "in_command",
    "listing",
    "needs_extra",
    "printable",
    "run_command",
    "shortened",
    "span",
    "warn",
    "wrapped",
]
