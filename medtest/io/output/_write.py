"""Write rows as delimited text, Parquet or a workbook, chosen by the output's name."""

import gzip
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from lookup.messages import Note, in_command
from medtest.io._atomic import atomic_output, check_output, is_stream
from medtest.io._errors import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS, check_limit, quoted, warn
from medtest.io._names import distinct_names
from medtest.io.output._text import Lines, TextWriter

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_TYPED = (".parquet", ".xlsx")


def stacked(names: list[str], frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The frames one below the other, under these names made distinct."""
    table = pl.concat(frames)
    table.columns = distinct_names([name or f"column_{i + 1}" for i, name in enumerate(names)])
    return table


@dataclass(frozen=True)
class Output:
    """Where rows go. `suffix` is one of the text suffixes, ".parquet" or ".xlsx"."""

    path: Path
    suffix: str
    compressed: bool = False

    @classmethod
    def named(cls, path: Path) -> "Output":
        compressed = path.suffix.lower() == ".gz"
        suffix = (Path(path.stem) if compressed else path).suffix.lower() or ".csv"
        if suffix not in (_TEXT if compressed else _TEXT + _TYPED):
            raise ValueError(
                f"the output {path} has no known format: end its name in .csv, .tsv or .txt (each also with "
                ".gz), .parquet or .xlsx"
            )
        return cls(path, suffix, compressed)

    @classmethod
    def checked(cls, path: Path, inputs: Sequence[Path]) -> "Output":
        """Refuses a place that cannot be written, or that is one of the inputs."""
        check_output(path, inputs)
        return cls.named(path)

    @property
    def typed(self) -> bool:
        """Whether the format tells numbers from text."""
        return self.suffix in _TYPED

    def separator(self, semicolons: bool = False, decimal: str = ".") -> str:
        return "\t" if self.suffix != ".csv" else ";" if semicolons or decimal == "," else ","

    def receipt(self, rows: int) -> str:
        place = "standard output" if str(self.path) == "-" else self.path
        return f"Wrote {rows:,} row{'s' * (rows != 1)} to {place}."

    def check_fits(self, rows: int, columns: int) -> None:
        if self.suffix == ".xlsx":
            name, remedy = f"the workbook {self.path}", "write .csv or .parquet instead"
            check_limit(name, rows, MAX_SHEET_ROWS - 1, "rows", remedy)
            check_limit(name, columns, MAX_SHEET_COLUMNS, "columns", remedy)

    def write(self, names: list[str], frames: Iterable[pl.DataFrame]) -> None:
        """Write the frames one below the other, under the header `names`."""
        if not self.typed:
            self.write_text(names, frames, self.separator(), ".")
            return
        with atomic_output(self.path) as stream:
            if self.suffix == ".xlsx":
                from medtest.io.output._sheet import write_workbook  # its library is slow to import

                write_workbook(stream, names, frames)
            else:
                packed = io.BytesIO()
                stacked(names, frames).write_parquet(packed)
                stream.write(packed.getvalue())

    def write_text(
        self, names: list[str], parts: Iterable[pl.DataFrame | Lines], separator: str, decimal: str
    ) -> None:
        """Write text. Formulas are marked as text in a file, but not in a pipe, which a program reads."""
        writer = TextWriter(separator, decimal, for_spreadsheet=not is_stream(self.path))
        with atomic_output(self.path) as stream:
            if self.compressed:
                with gzip.GzipFile("", "wb", 4, stream, mtime=0) as packed:
                    writer.write(packed.write, names, parts)
            else:
                writer.write(stream.write, names, parts)
        if writer.formulas:
            finding = (
                f"{self.path}: {writer.formulas:,} cell{'s' * (writer.formulas > 1)} that a spreadsheet "
                f"would run as a formula, such as {quoted(writer.first_formula)}, got a leading apostrophe."
            )
            others = "Parquet, xlsx and -o -" if in_command() else "Parquet and xlsx"
            warn(Note("formulas-marked", finding, f"{others} keep such text as it is"))
