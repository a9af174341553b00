"""R's objects as rdata parses them, and their vectors as columns."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lookup.inputs import Floats, Numbers
from lookup.messages import Option
from medtest.io._errors import FileError
from medtest.io.files._cells import as_text
from medtest.study import LazyMatrix

if TYPE_CHECKING:
    from rdata.parser import RObject

_NUMERIC = ("REAL", "INT", "LGL")
# The bits by which a string declares its encoding.
_ENCODINGS = {8: "utf-8", 4: "cp1252"}


def _filled(cells: Numbers, rows: slice, columns: slice) -> Floats:
    return np.asarray(np.ma.filled(cells[rows, columns].astype(np.float64), np.nan))


@dataclass(frozen=True)
class Value:
    """An R object. `encoding` is that of strings which declare none."""

    parsed: "RObject"
    encoding: str

    @property
    def _type(self) -> str:
        return str(self.parsed.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "Value"]:
        return dict(self._pairs(self.parsed.attributes))

    @property
    def classes(self) -> list[str]:
        return self._texts("class")

    @property
    def is_vector(self) -> bool:
        return self._type in (*_NUMERIC, "STR")

    @property
    def shape(self) -> tuple[int, int] | None:
        """The shape of a matrix, and None for anything else."""
        sizes = self.attributes.get("Dim" if self._is_compressed or self._is_dense else "dim")
        if sizes is None or len(sizes.parsed.value) != 2 or self._type not in (*_NUMERIC, "STR", "S4"):
            return None
        return int(sizes.parsed.value[0]), int(sizes.parsed.value[1])

    @property
    def _is_compressed(self) -> bool:
        return self.classes == ["dgCMatrix"]

    @property
    def _is_dense(self) -> bool:
        return self.classes == ["dgeMatrix"]

    def members(self) -> list[tuple[str, "Value"]]:
        """The named members of a list, a data frame, an environment or a workspace."""
        if self._type == "ENV":
            frame, hashed = self.parsed.value.frame, self.parsed.value.hash_table.value or ()
            return [pair for link in (frame, *hashed) for pair in self._pairs(link)]
        if self._type != "VEC":
            return self._pairs(self.parsed)
        names = self._texts("names") or [str(index + 1) for index in range(len(self.parsed.value))]
        return [(name, self._of(item)) for name, item in zip(names, self.parsed.value, strict=True)]

    def slot(self, *path: str) -> "Value | None":
        """An attribute, or an attribute of an attribute. R keeps NULL in a slot as a symbol."""
        found = self.attributes.get(path[0])
        if found is None or found._type == "SYM":
            return None
        return found.slot(*path[1:]) if path[1:] else found

    @property
    def is_environment(self) -> bool:
        return self._type == "ENV"

    def dimension_names(self) -> tuple[list[str], list[str]]:
        sides = self.attributes.get("dimnames") or self.attributes.get("Dimnames")
        if sides is None or sides._type != "VEC":
            return [], []
        rows, columns = (side._as_texts() for _, side in sides.members())
        return rows, columns

    def grid(self) -> LazyMatrix | None:
        """The values of a matrix of numbers."""
        if self._is_compressed:
            from scipy.sparse import csc_array

            x, i, p = (np.asarray(self.attributes[slot].parsed.value) for slot in "xip")
            return LazyMatrix.of(csc_array((x, i, p), shape=self.shape).tocsr())
        cells = self.attributes["x"] if self._is_dense else self
        if cells._type not in _NUMERIC or self.shape is None:
            return None
        return LazyMatrix(self.shape, partial(_filled, cells.parsed.value.reshape(self.shape, order="F")))

    def vector(self) -> pl.Series:
        """The values as a column. A factor keeps its levels' order, and haven's missing codes are missing."""
        cells, classes = self._plain(), self.classes
        if "factor" in classes:
            levels = self.attributes["levels"].vector().cast(pl.String)
            return levels.gather(cells - 1).cast(pl.Enum(levels.drop_nulls().unique(maintain_order=True)))
        if "Date" in classes:
            return cells.cast(pl.Int32, strict=False).cast(pl.Date)
        if "POSIXct" in classes:
            return (cells.cast(pl.Float64) * 1e6).cast(pl.Int64, strict=False).cast(pl.Datetime("us"))
        if codes := self.attributes.get("na_values"):
            cells = cells.set(as_text(cells).is_in(codes._as_texts()), None)
        if span := self.attributes.get("na_range"):
            cells = cells.set(cells.is_between(*span.vector()), None)
        return cells

    def value_labels(self) -> dict[str, str]:
        """The value labels that haven brings along from SPSS, Stata or SAS."""
        labels = self.attributes.get("labels")
        if labels is None or not labels.is_vector or not (names := labels._texts("names")):
            return {}
        codes = labels.vector()
        spelled = as_text(codes)
        return {spelled[index]: names[index] for index in codes.arg_sort() if codes[index] is not None}

    def _plain(self) -> pl.Series:
        stored = self.parsed.value
        if self._type == "STR":
            return pl.Series(list(map(self._text, stored)), dtype=pl.String)
        if "integer64" in self.classes:  # the bits of whole numbers, kept in doubles
            whole = pl.Series(np.asarray(stored, np.float64).view(np.int64))
            return whole.set(whole == np.iinfo(np.int64).min, None)
        values = np.ma.getdata(stored)
        cells = pl.Series(values.astype(values.dtype.newbyteorder("=")), nan_to_null=True)
        return cells.set(pl.Series(np.ma.getmaskarray(stored)), None)

    def _text(self, string: "RObject") -> str | None:
        if string.value is None:
            return None
        encoding = next((name for bit, name in _ENCODINGS.items() if string.info.gp & bit), self.encoding)
        try:
            return str(string.value, encoding)
        except (UnicodeError, LookupError):
            raise FileError(
                f"the text {string.value[:40]!r} in a file of R is not {encoding}: give {Option('encoding')}"
            ) from None

    def _texts(self, attribute: str) -> list[str]:
        return self.attributes[attribute]._as_texts() if attribute in self.attributes else []

    def _as_texts(self) -> list[str]:
        return as_text(self._plain()).fill_null("").to_list() if self.is_vector else []

    def _of(self, parsed: "RObject") -> "Value":
        return Value(parsed.referenced_object or parsed, self.encoding)

    def _pairs(self, link: "RObject | None") -> list[tuple[str, "Value"]]:
        """The named entries of a linked list."""
        pairs = []
        while link is not None and link.info.type.name == "LIST":
            if link.tag is not None:
                pairs.append((self._text(self._of(link.tag).parsed.value) or "", self._of(link.value[0])))
            link = link.value[1]
        return pairs
