"""What each row of a fit is about: a mediator, a contrast of the exposure, and a route."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import listing
from medtest.caching import cached_property

Indices = NDArray[np.intp]


class Contrast(NamedTuple):
    level: Hashable
    reference: Hashable

    def __str__(self) -> str:
        return f"{self.level} vs {self.reference}"


class Moderated(NamedTuple):
    """A contrast at one value of a moderator, or the index of how the moderator changes it."""

    contrast: Contrast
    moderator: Hashable
    value: Hashable
    """For an index, the `Contrast` of two of the moderator's groups; or None, for a rise of one unit."""
    is_index: bool = False

    def __str__(self) -> str:
        if not self.is_index:
            return f"{self.moderator} = {self.value}"
        return f"index, per unit of {self.moderator}" if self.value is None else f"index, {self.value}"


class RowKey(NamedTuple):
    mediator: Hashable
    """The row's name: that of its mediator, or "first -> second"."""
    contrast: Hashable
    """The exposure levels that are compared: a pair, or with a moderator a `Moderated`."""
    route: tuple[Hashable, ...]
    """The mediators that the effect passes through, in turn."""


@dataclass(frozen=True, eq=False, repr=False)
class RowKeys:
    """A `RowKey` for each row, kept as positions so that a million rows cost little."""

    mediators: Sequence[Hashable]
    contrasts: Sequence[Hashable]
    first: Indices
    """For each row, the position in `mediators` of the first on its route."""
    last: Indices
    contrast: Indices
    """For each row, its position in `contrasts`."""
    together: bool = False
    """Whether the mediators share one outcome model, and so one direct and one total effect."""

    @classmethod
    def crossed(
        cls,
        mediators: Sequence[Hashable],
        contrasts: Sequence[Hashable],
        first: Indices,
        last: Indices,
        *,
        together: bool = False,
    ) -> Self:
        """A row for each contrast of each route. The routes run from the mediators `first` to `last`."""
        contrast = np.broadcast_to(np.arange(len(contrasts)), (len(first), len(contrasts))).reshape(-1)
        if len(contrasts) > 1:
            first, last = first.repeat(len(contrasts)), last.repeat(len(contrasts))
        return cls(mediators, contrasts, first, last, contrast, together)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, row: int) -> RowKey:
        route = tuple(self.mediators[index] for index in dict.fromkeys((self.first[row], self.last[row])))
        return RowKey(self.labels[row], self.contrasts[self.contrast[row]], route)

    def __iter__(self) -> Iterator[RowKey]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return (
            f"[{', '.join(repr(self[row]) for row in range(min(len(self), 5)))}{', ...' * (len(self) > 5)}]"
        )

    @cached_property
    def serial(self) -> Bools:
        """The rows whose route has two mediators, and so three paths."""
        return np.asarray(self.first != self.last)

    @cached_property
    def labels(self) -> NDArray[np.object_]:
        labels = np.fromiter(self.mediators, dtype=object, count=len(self.mediators))[self.last]
        for row in np.flatnonzero(self.serial):
            labels[row] = f"{self.mediators[self.first[row]]} -> {labels[row]}"
        return labels

    @cached_property
    def is_index(self) -> Bools:
        """The rows that hold an index of moderated mediation."""
        return np.array([isinstance(key, Moderated) and key.is_index for key in self.contrasts])[
            self.contrast
        ]

    @property
    def moderator(self) -> Hashable:
        """The name of the moderator, or None."""
        return key.moderator if isinstance(key := self.contrasts[0], Moderated) else None

    @property
    def several_levels(self) -> bool:
        """Whether several levels of the exposure are each compared with the reference."""
        return len({key.contrast if isinstance(key, Moderated) else key for key in self.contrasts}) > 1

    def describe(self, contrast: Hashable) -> str:
        """One of `contrasts` in words that tell it from the others."""
        return (
            f"{contrast.contrast}, {contrast}"
            if self.several_levels and isinstance(contrast, Moderated)
            else str(contrast)
        )

    def title(self, row: int) -> str:
        """The row's name, with its contrast if there are several."""
        name, contrast, _ = self[row]
        return f"{name} ({self.describe(contrast)})" if len(self.contrasts) > 1 else str(name)

    def through(self, flags: Bools) -> Bools:
        """From a flag for each mediator to the rows whose route has a flagged one."""
        return np.asarray(flags[self.first] | flags[self.last])

    def rows_of(self, mediator: int) -> Indices:
        """The rows whose route ends in the mediator at this position."""
        start, stop = np.searchsorted(self._ends[0], [mediator, mediator + 1])
        return self._ends[1][start:stop]

    @cached_property
    def _ends(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.last, kind="stable")
        return self.last[order], order

    def index(self, mediator: Hashable, contrast: Hashable = None) -> int:
        """The row with this name, and where there are several contrasts, this one."""
        named = (row for row, label in enumerate(self.labels) if label == mediator)
        rows = [row for row in named if contrast in (None, self[row].contrast)]
        if len(rows) != 1:
            choices = [self[row].contrast for row in rows] or self.labels.tolist()
            raise ValueError(f"{len(rows) or 'no'} rows match {mediator!r}; the fit has {listing(choices)}")
        return rows[0]
