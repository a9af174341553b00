"""R's serialisation, as `saveRDS` and `save` write it, for the kinds of object that the tests need."""

import gzip
import struct

import numpy as np

_NA = -(2**31)


def _ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _string(text):
    if text is None:
        return _ints(9, -1)
    return _ints(9 | 8 << 12, len(text.encode())) + text.encode()


def _pairs(entries):
    links = (_ints(2 | 1 << 10, 1) + _string(name) + value for name, value in entries.items())
    return b"".join(links) + _ints(254)


def _object(kind, body, attributes):
    named = {name.rstrip("_").replace("__", "."): value for name, value in attributes.items()}
    flags = kind | bool(named) << 9 | ("class" in named) << 8
    return _ints(flags) + body + (_pairs(named) if named else b"")


def reals(values, **attributes):
    return _object(14, _ints(len(values)) + np.asarray(values, ">f8").tobytes(), attributes)


def integers(values, **attributes):
    return _object(13, _ints(len(values), *(_NA if v is None else v for v in values)), attributes)


def strings(values, **attributes):
    return _object(16, _ints(len(values)) + b"".join(map(_string, values)), attributes)


def members(values, **attributes):
    return _object(19, _ints(len(values)) + b"".join(values), attributes)


def factor(values, levels):
    codes = [None if value is None else levels.index(value) + 1 for value in values]
    return integers(codes, levels=strings(levels), class_=strings(["factor"]))


def frame(columns, rows):
    """`rows` are the row names, or their number."""
    names = integers([None, -rows]) if isinstance(rows, int) else strings(rows)
    classes = strings(["tbl_df", "tbl", "data.frame"])
    return members(list(columns.values()), names=strings(list(columns)), class_=classes, row__names=names)


def _sides(table):
    return members([strings(list(table.index)), strings(list(table.columns))])


def matrix(table):
    return reals(table.to_numpy().ravel("F"), dim=integers(table.shape), dimnames=_sides(table))


def sparse_matrix(table, compressed):
    slots = {"i": integers(compressed.indices), "p": integers(compressed.indptr), "x": reals(compressed.data)}
    shape = {"Dim": integers(table.shape), "Dimnames": _sides(table)}
    return _object(25, b"", {**slots, **shape, "class_": strings(["dgCMatrix"])})


def rds(value):
    return gzip.compress(b"X\n" + _ints(3, 0x40300, 0x30500, 5) + b"UTF-8" + value, mtime=0)


def workspace(**objects):
    return gzip.compress(b"RDX3\n" + gzip.decompress(rds(_pairs(objects))), mtime=0)


def plain_text(frame):
    """With its text as Python objects, since rdata cannot write the strings of pandas 3."""
    frame = frame.astype({name: object for name, kind in frame.dtypes.items() if kind == "str"})
    frame.columns = frame.columns.astype(object)
    return frame.set_axis(frame.index.astype(object)) if frame.index.dtype == "str" else frame


NULL = _ints(1) + _string("\1NULL\1")
"""As a slot holds it."""


def s4(kind, **slots):
    return _object(25, b"", {**slots, "class_": strings([kind])})


def environment(**objects):
    """With its objects in a hash table, as `new.env` keeps them."""
    table = members([_ints(254), *(_pairs({name: value}) for name, value in objects.items())])
    return _ints(4, 1, 242, 254) + table + _ints(254)


def data_frame(columns, rows=None):
    """That of S4Vectors."""
    listed = members(list(columns.values()), names=strings(list(columns)))
    return s4("DFrame", rownames=NULL if rows is None else strings(rows), listData=listed)


def runs(values, lengths):
    return s4("Rle", values=factor(values, sorted(set(values))), lengths=integers(lengths))


def fitted_model(used):
    """A copy of the columns, and a compiled function with all that rdata cannot parse by itself."""
    symbol, null = _ints(1) + _string("f"), _ints(254)
    call = _ints(244, 0, 240) + _pairs({"a": reals([1])}) + null + _ints(0) + symbol + _ints(239) + null * 2
    call += (_ints(0) + null) * 2
    inner = _ints(21) + integers([12]) + _ints(1, 243, 0)
    code = _ints(21, 1) + integers([12, 1]) + _ints(3) + call + inner + _ints(14) + reals([2])
    closure = _ints(3 | 1 << 10, 250) + null + code
    odd = [_ints(252), _ints(24, 3) + b"raw", _ints(248, 0, 1) + _string("package:stats"), _ints(23)]
    names = strings(["model", "family", "a", "b", "c", "d"])
    return members([used, closure, *odd], names=names, class_=strings(["glm", "lm"]))
