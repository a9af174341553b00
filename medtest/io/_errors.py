"""The error and the warning of reading and writing, and the limits on the size of a file."""

from lookup import messages
from lookup.messages import Note, shortened

MAX_ROWS = 200_000_000
MAX_COLUMNS = 2_000_000
MAX_MATRIX_CELLS = 4_000_000_000
MAX_LINE_BYTES = 128 * 2**20
MAX_WORKBOOK_BYTES = 2 * 2**30
MAX_WORKBOOK_CELLS = 50_000_000
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_COLUMNS = 16_384


class FileError(ValueError):
    """A file cannot be read or written without guessing. The message says where and why."""


class FileWarning(UserWarning):
    """A file was read under an assumption that its owner should see."""


def warn(note: Note) -> None:
    """Issue a note as a `FileWarning`. The result keeps it among its notes."""
    messages.warn(note, FileWarning)


def check_limit(
    name: str, count: float, limit: float, unit: str, remedy: str = "split it into parts"
) -> None:
    if count > limit:
        raise FileError(f"{name} has about {count:,.0f} {unit}, and the limit is {limit:,}: {remedy}")


def quoted(text: object) -> str:
    """A cell or a name, shortened and in quotes for a message."""
    return repr(shortened(str(text)))
