"""Results as JSON values."""

import dataclasses
import inspect
import os

import numpy as np

ROWS = 30
"""A longer array is recorded by this many entries."""
LIBRARY = {"version", "table_version", "store", "versions"}
"""The newest library version and where it lies. Only the keys must stay."""
SENTENCES = {"notes", "warnings", "advice", "cautions", "tested_by", "errors", "summary", "source"}
"""Sentences for people. The keys and the types must stay."""
_HELPERS = {
    *("decisions", "further_columns", "region"),
    *("options", "keys", "last_columns", "insignificant"),
}
"""Attributes that hold the workings of a result. Their contents are free."""


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = (value[:ROWS] if value.ndim == 1 else value).tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _entry(key, entry) for key, entry in value.items()} | _codes(value)
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if np.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if value is None or isinstance(value, str | int) else plain(_attributes(value))


def columns(result):
    """The columns of `to_dict` and of `to_pandas`, in their order."""
    table = result.to_dict()
    found = {"columns": list(table), "kinds": {f"of {name}": _kind(column) for name, column in table.items()}}
    return found | ({"pandas": {"columns": list(result.to_pandas())}} if hasattr(result, "to_pandas") else {})


def table(result, rows=ROWS):
    """The columns of `to_dict` in their order, and their first cells."""
    cells = {name: _without_noise(name, column[:rows]) for name, column in result.to_dict().items()}
    return {"columns": list(cells), "cells": plain(cells)}


def _without_noise(name, column):
    """What is 0 but for rounding, such as a standardized intercept, is 0. A probability may be that small."""
    if column.dtype.kind != "f" or name.startswith(("pvalue", "adjusted", "local_fdr")):
        return column
    return np.where(abs(column) < 1e-12, 0.0, column)


def raised(call, *args, **options):
    """The built-in classes of the error that a call raises."""
    try:
        call(*args, **options)
    except Exception as error:
        return {"bases": sorted(b.__name__ for b in type(error).__mro__ if b.__module__ == "builtins")}
    return None


def _kind(column):
    return {"b": "flag", "i": "number", "u": "number", "f": "number"}.get(
        np.asarray(column).dtype.kind, "text"
    )


def _attributes(result):
    """Its public fields and properties alike, and those of its methods that give sentences."""
    fields = [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    found = {name: getattr(result, name) for name in [*fields, *dir(result)] if name[0] != "_"}
    return {
        name: v
        for name, v in found.items()
        if name not in _HELPERS and (name in SENTENCES or not inspect.isroutine(v))
    }


def _codes(entries):
    """The codes of the notes and the warnings together, since a note may become a warning."""
    if "coded_notes" in entries:
        codes = {note["code"] for note in entries["coded_notes"]}
    else:
        codes = getattr(entries.get("notes"), "codes", ())
    return {"codes": sorted(set(codes))} if codes else {}


def _entry(key, value):
    if key == "coded_notes":
        return {name: type(entry).__name__ for note in value for name, entry in note.items()}
    if key in ("reason", "note"):
        return _without_reasons(key, plain(value))
    return "..." if key in LIBRARY else _type_of(value) if key in SENTENCES else plain(value)


def _without_reasons(key, cells):
    """Which rows were not fitted must stay, and the words for why are free."""
    if isinstance(cells, list):
        return [_without_reasons(key, cell) for cell in cells]
    return "not fitted" if cells and (key == "reason" or cells.startswith("not fitted")) else cells


def _type_of(sentences):
    if callable(sentences):
        called = f"a call that gives {_type_of(sentences())}"
        return f"{_type_of(tuple(sentences))}, and also {called}" if isinstance(sentences, tuple) else called
    for kind in (tuple, list, np.ndarray):
        if isinstance(sentences, kind):
            return f"{kind.__name__} of {', '.join(sorted({'text', *map(_type_of, sentences)}))}"
    return "text" if sentences is None or isinstance(sentences, str) else type(sentences).__name__
