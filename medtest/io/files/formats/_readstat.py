"""SPSS, Stata and SAS, through pyreadstat. Values that a file declares missing are missing."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from lookup.messages import Note, Option, needs_extra
from medtest.io._errors import FileError
from medtest.io.files._cells import as_text
from medtest.io.files._source import File, Source
from medtest.io.files.formats._tables import from_columns

ValueLabels = Mapping[float | str, str]

# The start of each kind of file, its name and pyreadstat's reader.
_SIGNATURES = {
    rb"\$FL[23]": ("SPSS", "read_sav"),
    rb".{40}ASCII SPSS PORT FILE": ("SPSS", "read_por"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("Stata", "read_dta"),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS", "read_xport"),
}
_TRANSPORT_RECORD = 80


def _program_and_reader(start: bytes) -> tuple[str, str] | None:
    return next((kind for magic, kind in _SIGNATURES.items() if re.match(magic, start, re.DOTALL)), None)


def is_readstat_file(start: bytes) -> bool:
    return _program_and_reader(start) is not None


def read_with_readstat(file: File) -> Source:
    program, reader = _program_and_reader(file.start) or ("", "")
    with needs_extra("formats", f"Reading {file.name}, a file of {program},"):
        import pyreadstat
    stream = file.seekable()
    if reader == "read_xport" and stream.seek(0, 2) % _TRANSPORT_RECORD:
        raise EOFError("its last record is incomplete")
    stream.seek(0)
    stated = {"encoding": file.options.encoding} if file.options.encoding and reader != "read_por" else {}
    catalog = _catalog(file.path) if program == "SAS" else None
    try:
        table, about = getattr(pyreadstat, reader)(stream, output_format="polars", **stated)
        labels = about.variable_value_labels
        if catalog:
            formats = pyreadstat.read_sas7bcat(str(catalog), output_format="dict", **stated)[1].value_labels
            labels = _by_column(about.original_variable_types, formats)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError) as error:
        coded = isinstance(error, UnicodeError) or "encoding" in str(error)
        remedy = f"give {Option('encoding')}, such as cp1252" if coded else "copy or export it again"
        raise FileError(f"{file.name} cannot be read as a file of {program} ({error}): {remedy}") from None
    columns = [cells.fill_nan(None) if cells.dtype.is_float() else cells for cells in table.get_columns()]
    value_labels = {
        i: _by_code_text(labels[c.name], c.dtype) for i, c in enumerate(columns) if labels.get(c.name)
    }
    source = from_columns(file, table.columns, columns, value_labels)
    measures = {i: about.variable_measure[c.name] for i, c in enumerate(columns) if c.dtype.is_numeric()}
    notes = (Note("label-catalog", f"value labels are from {catalog}"),) if catalog and value_labels else ()
    return replace(source, declared=replace(source.declared, measures=measures, notes=notes))


def _catalog(path: Path) -> Path | None:
    """The path of SAS's separate catalog of value labels, if one lies beside the data."""
    beside = (path.with_name(f"{stem}.sas7bcat") for stem in (path.name.partition(".")[0], "formats"))
    return next(filter(Path.is_file, beside), None)


def _by_column(used: Mapping[str, str | None], formats: Mapping[str, ValueLabels]) -> dict[str, ValueLabels]:
    """The labels of each column. Either file may write the format ARM as ARM. or, with a width, ARM8."""

    def bare(name: str | None) -> str:
        return (name or "").rstrip("0123456789. ").upper()

    known = {bare(name): labels for name, labels in formats.items()}
    return {column: known.get(bare(name), {}) for column, name in used.items()}


def _by_code_text(labels: ValueLabels, dtype: pl.DataType) -> dict[str, str]:
    """Key the labels by their codes as text, without the letters that mark missing numbers."""
    if not dtype.is_numeric():
        return {str(code).strip(): label for code, label in labels.items()}
    codes = sorted(code for code in labels if not isinstance(code, str))
    texts = as_text(pl.Series(codes, dtype=pl.Float64, strict=False))
    return {text: labels[code] for text, code in zip(texts, codes, strict=True)}
