"""What a command hands back: words for a person, and the same facts as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lookup.messages import Note, Notes


@dataclass(frozen=True)
class Report:
    text: str
    facts: Mapping[str, object]
    notes: Sequence[Note] = ()

    def as_json(self, warnings: Sequence[str]) -> str:
        coded = [note.to_dict() for note in Notes(n for n in (*self.notes, *warnings) if isinstance(n, Note))]
        facts = {**self.facts, "warnings": warnings, "coded_notes": coded}
        return json.dumps(_plain(facts), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    """The value as JSON can hold it: NaN becomes null, and infinity the text "inf" or "-inf"."""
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
