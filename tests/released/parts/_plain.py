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
_HELPERS = {"decisions", "further_columns", "region"}
"""Attributes that hold the workings of a result. Only the names must stay."""


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = (value[:ROWS] if value.ndim == 1 else value).tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _entry(key, entry) for key, entry in value.items()}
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


def _entry(key, value):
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
