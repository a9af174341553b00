"""What a command hands back: words for a person, and the same facts as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import lookup
from lookup.messages import columns, printable, shortened


@dataclass(frozen=True)
class Report:
    text: str
    facts: Mapping[str, object]

    def as_json(self, warnings: list[str]) -> str:
        return json.dumps(_plain({**self.facts, "warnings": warnings}), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    """JSON has neither NaN nor infinity: they become null, and the text "inf" or "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)


def provenance(result: lookup.MediationResult) -> dict[str, object]:
    """Which test gave a result."""
    ids = result.table_id
    return {
        "method": result.method,
        "alpha": result.alpha,
        "level": result.level,
        "table_ids": [ids] if isinstance(ids, str) else list(ids or ()),
        "table_version": result.version,
        "islands": result.islands,
    }


def shown(value: object) -> str:
    """One cell of a printed table."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}"
    return shortened(printable(str(value)))


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return columns([list(map(shown, row)) for row in [header, *rows]])
