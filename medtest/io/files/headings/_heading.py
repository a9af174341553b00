"""Where a table's names are among its first rows, and what else those rows say."""

from dataclasses import dataclass, field

from medtest.io.files._source import Declared

Record = list[str]


@dataclass(frozen=True, kw_only=True)
class Heading:
    """The header is record `row`, from 0. The `skipped` records below it are not data."""

    row: int
    names: Record
    skipped: int = 0
    last_line: str | None = None
    """The text of a line that ends the table."""
    declared: Declared = field(default_factory=Declared)

    @property
    def first_data(self) -> int:
        return self.row + 1 + self.skipped


def filled_rows(records: list[Record], start: int = 0) -> list[int]:
    return [index for index in range(start, len(records)) if any(records[index])]
