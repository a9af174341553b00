"""What errors and summaries share: notes, the names of options, pieces of text, and the renderer."""

from lookup.messages._commands import run_command
from lookup.messages._document import Facts, Grid, Part, Printed, Sentences, as_html, as_text, printable
from lookup.messages._extras import MissingExtraError, data_frame, needs_extra
from lookup.messages._notes import Note, Notes, collect_warnings, warn
from lookup.messages._options import Option, as_flags, in_command
from lookup.messages._text import format_pvalue, listing, shortened, span

__all__ = [
    "Facts",
    "Grid",
    "MissingExtraError",
    "Note",
    "Notes",
    "Option",
    "Part",
    "Printed",
    "Sentences",
    "as_flags",
    "as_html",
    "as_text",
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
]
