"""rdata's parser, extended to skip what a fitted model or a function brings into a workspace.

A file of R is one stream that does not give the lengths of its objects, so each must be parsed to reach the
next. The codes are those of the section "Serialization Formats" of R Internals, and of R's serialize.c.

This module imports rdata, and so is imported only when such a file is read.
"""

import re
import sys
import warnings
from collections import defaultdict

from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

_STRINGS, _BYTECODE, _WEAK_REFERENCE, _RAW = 16, 21, 23, 24
_EMPTY = (250, 252)  # the base namespace, and an unbound value
_NAMED = (247, 248)  # a persistent object, and a package
_CALLS, _CALLS_WITH_ATTRIBUTES, _REPEATED_CALL, _NEW_CALL = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES = 1 << 9
# A workspace is a linked list, which rdata follows by recursion.
_DEEPEST = 20_000


def parse(content: bytes) -> RData:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEEPEST))
    try:
        with warnings.catch_warnings(action="ignore"):
            if not (start := re.match(rb"(RDX[23]\n)?X\n", content)):
                return parse_data(content)
            known = defaultdict(lambda: lambda state: (_info(RObjectType.NIL), None), DEFAULT_ALTREP_MAP)
            known[b"wrap_list"] = known[b"wrap_real"]
            parser = _RParser(content, expand_altrep=True, altrep_constructor_dict=known)
            parser.file.seek(start.end())
            parsed = parser.parse_all()
            parser.check_complete()
            return parsed
    finally:
        sys.setrecursionlimit(before)


def _info(kind: RObjectType, flags: int = 0) -> RObjectInfo:
    return RObjectInfo(kind, object=False, attributes=False, tag=False, gp=flags >> 12, reference=0)


class _RParser(ParserXDR):  # type: ignore[misc]
    def parse_int(self) -> int:
        if len(code := self.file.read(4)) < 4:
            raise EOFError("it is cut short")
        return int.from_bytes(code, signed=True)

    def parse_R_object(
        self, reference_list: list[RObject] | None = None, *_: object, **__: object
    ) -> RObject:
        seen = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind, parsed = flags & 255, RObject(_info(RObjectType.NIL), None, None)
        if kind == _STRINGS:
            parsed = RObject(_info(RObjectType.STR), self._strings(), None)
        elif kind == _BYTECODE:
            self.parse_int()
            self._pass_bytecode(seen)
        elif kind == _RAW:
            self.parse_string(self.parse_int())
        elif kind in _NAMED:
            self.parse_int()
            self._strings()
        elif kind not in (*_EMPTY, _WEAK_REFERENCE):
            self.file.seek(-4, 1)
            return super().parse_R_object(seen)
        if kind in (*_NAMED, _WEAK_REFERENCE):
            seen.append(parsed)
        if flags & _HAS_ATTRIBUTES:
            parsed.attributes = self.parse_R_object(seen)
        return parsed

    def _strings(self) -> list[RObject]:
        """Parse a vector of strings several times faster than rdata, which matters with a million probes."""
        infos, strings = dict[int, RObjectInfo](), []
        for _ in range(self.parse_int()):
            flags, length = self.parse_int(), self.parse_int()
            if flags not in infos:
                infos[flags] = _info(RObjectType.CHAR, flags)
            strings.append(RObject(infos[flags], None if length < 0 else self.parse_string(length), None))
        return strings

    def _pass_bytecode(self, seen: list[RObject]) -> None:
        self.parse_R_object(seen)
        for _ in range(self.parse_int()):
            self._pass_constant(seen)

    def _pass_constant(self, seen: list[RObject]) -> None:
        kind = self.parse_int()
        if kind == _NEW_CALL:
            _, kind = self.parse_int(), self.parse_int()
        if kind == _BYTECODE:
            self._pass_bytecode(seen)
        elif kind == _REPEATED_CALL:
            self.parse_int()
        elif kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES):
            for _ in range(1 + (kind in _CALLS_WITH_ATTRIBUTES)):  # the attributes, and the tag
                self.parse_R_object(seen)
            self._pass_constant(seen)
            self._pass_constant(seen)
        else:
            self.parse_R_object(seen)
