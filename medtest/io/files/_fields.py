"""Where each field of some long lines lies, found without splitting them.

A matrix has too many separators to list their positions. They are kept as one bit a byte, with a running
count at every 64 bits, which gives both how many precede a byte and where the n-th one is.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_WORD = 64
# Bytes are compared in pieces that fit the processor's cache.
_PIECE = 2**18


class Fields:
    """The fields in `text`, which is whole lines. If it `is_regular`, each line has `width` of them."""

    def __init__(self, text: bytes, separator: str, width: int) -> None:
        self.text, self.separator, self.width = text, separator, width
        codes, bits = np.frombuffer(text, np.uint8), np.zeros((len(text) // _WORD + 1) * 8, np.uint8)
        for start in range(0, len(text), _PIECE):
            packed = np.packbits(codes[start : start + _PIECE] == ord(separator), bitorder="little")
            bits[start // 8 : start // 8 + len(packed)] = packed
        self._words = bits.view("<u8")
        self._through = np.cumsum(np.bitwise_count(self._words), dtype=np.int64)
        self._ends = np.fromiter(_line_ends(text), np.int64)
        self._starts = np.append(0, self._ends[:-1] + 1)

    def __len__(self) -> int:
        return len(self._ends)

    def is_regular(self) -> bool:
        word, bit = np.divmod(self._ends, _WORD)
        before = self._through[word] - np.bitwise_count(self._words[word] >> bit.astype(np.uint64))
        return np.array_equal(before, np.arange(1, len(self) + 1) * (self.width - 1))

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """For each line, where field `first` starts and field `last` ends."""
        starts = self._separators(first - 1) + 1 if first else self._starts
        ends = self._separators(last) if last < self.width - 1 else self._ends
        return zip(starts.tolist(), ends.tolist(), strict=True)

    def last_starts(self, lines: int, length: int = 200) -> list[str]:
        """The first bytes of each of the last lines."""
        return [self.text[at : at + length].decode(errors="ignore") for at in self._starts[-lines:].tolist()]

    def only(self, kept: NDArray[np.bool_]) -> "Fields":
        lines = (self.text[a : b + 1] for a, b in zip(self._starts[kept], self._ends[kept], strict=True))
        return Fields(b"".join(lines), self.separator, self.width)

    def _separators(self, field: int) -> NDArray[np.int64]:
        """The position of the separator after this field of each line."""
        ranks = np.arange(len(self)) * (self.width - 1) + field
        word = np.searchsorted(self._through, ranks, side="right")
        words = self._words[word]
        within = ranks - self._through[word] + np.bitwise_count(words)
        bits = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, _WORD)
        return np.asarray(
            _WORD * word + (bits.cumsum(axis=1, dtype=np.uint8) > within[:, None]).argmax(axis=1)
        )


def _line_ends(text: bytes) -> Iterator[int]:
    end = -1
    while (end := text.find(b"\n", end + 1)) >= 0:
        yield end
