"""`na_in`: codes that mean missing in some columns only."""

import fnmatch
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lookup.inputs import Bools, Numbers
from lookup.messages import Option
from medtest.options import Setting, as_names

Codes = Mapping[Hashable, tuple[Hashable, ...]]


class MissingCodes(Setting[Mapping[Any, object] | None, Codes]):
    """The setting `na_in`, which both the models and the reading of files take."""

    takes = "dict"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL=CODES"}  # noqa: RUF012

    def __init__(self, *, group: str | None) -> None:
        super().__init__(
            "codes that mean missing in one column or mediator only, such as 8 and 9 in m",
            "As in ``{'m': [8, 9]}``. A pattern such as ``'item*'`` stands for several columns.",
            group=group,
        )

    def check(self, value: Any) -> Codes:
        if value is not None and not isinstance(value, Mapping):
            example = Option(self.name, {"m": [8, 9]})
            raise ValueError(f"{self.name} must map columns to codes, as in {example}; got {value!r:.60}")
        return {name: tuple(as_names(codes)) for name, codes in (value or {}).items()}

    def from_flag(self, parsed: list[str]) -> object:
        codes: dict[str, list[str]] = {}
        for entry in parsed:
            name, _, listed = entry.rpartition("=")
            if not name or not listed:
                raise ValueError(f"{Option(self.name)} takes COLUMN=CODES, such as m=8,9; got {entry!r}")
            codes.setdefault(name, []).extend(listed.split(","))
        return codes


def names_meant(key: Hashable, names: Collection[Hashable]) -> list[Hashable]:
    """The name that a key of `na_in` is, or else those that it fits as a pattern."""
    if key in names:
        return [key]
    fits = re.compile(fnmatch.translate(str(key)), re.IGNORECASE).match
    return [name for name in names if fits(str(name))]


def codes_by_name(na_in: Codes, names: Sequence[Hashable]) -> Codes:
    found: dict[Hashable, tuple[Hashable, ...]] = {}
    known = dict.fromkeys(names if na_in else ())
    for key, codes in na_in.items():
        for name in names_meant(key, known):
            found[name] = (*found.get(name, ()), *codes)
    return found


def is_among(values: Numbers, codes: Iterable[Hashable]) -> Bools:
    """Whether each value is one of the codes, also as 32-bit floats hold it."""
    spelled = (str(code).strip().replace("−", "-") for code in codes)
    numbers = np.array([float(text) for text in spelled if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", text)])
    with np.errstate(over="ignore"):
        return np.isin(values, [*numbers, *numbers.astype(np.float32)])
