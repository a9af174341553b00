"""What each version of a store added, replaced or dropped, and what that did to power.

The power of a table is summarised by one figure: its average over the paper's prior.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Literal

import numpy as np

import lookup
from lookup.inputs import check_count
from lookup.laws import critical_value, normal_density
from lookup.regions import AnyTable, FamilySpec, Spec
from lookup.store import (
    Entry,
    Library,
    StoreLike,
    TableInfo,
    describe,
    locate,
    open_library,
    warn_of_unlisted,
)
from medtest.document import TextTable
from medtest.stores._versions import counted

_KINDS_OF_CHANGE = ("added", "replaced", "dropped")
_CHANGES_SHOWN = 20
_USUAL_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class Change:
    """A table that was added, replaced or dropped, with its power averaged over the prior.

    Before a table was added, and after one was dropped, the power is that of the table which `load` gives in
    its place, or None if there is none. Powers are computed when first asked for.

    Attributes
    ----------
    kind
        "added", "replaced" or "dropped".
    table
        Its id and specification, as `medtest.tables` lists them.
    alpha
        The level at which powers are compared: the table's own, or a family's nearest to 0.05.
    """

    kind: Literal["added", "replaced", "dropped"]
    table: TableInfo
    alpha: float
    _spec: Spec = field(repr=False)
    _before: Callable[[], AnyTable | None] = field(repr=False, compare=False)
    _after: Callable[[], AnyTable | None] = field(repr=False, compare=False)

    @cached_property
    def power_before(self) -> float | None:
        """The power in the older version."""
        return None if (table := self._before()) is None else _average_power(self._spec, table)

    @cached_property
    def power_after(self) -> float | None:
        """The power in the newer version."""
        return None if (table := self._after()) is None else _average_power(self._spec, table)

    @cached_property
    def power_joint(self) -> float:
        """The power of joint significance, which needs no table."""
        return _average_power(self._spec, None)

    @cached_property
    def gain(self) -> float | None:
        """The power after, less the power before, if there are both."""
        before, after = (self.power_before, self.power_after)
        return None if before is None or after is None else after - before


@dataclass(frozen=True, kw_only=True, repr=False)
class Difference:
    """The tables that differ between two versions of a store.

    Attributes
    ----------
    store
        The path or URL, without credentials.
    old, new
        The versions compared.
    tables
        The number of tables in version `new`.
    changes
        A `Change` for each table that was added, replaced or dropped.
    """

    store: str
    old: int
    new: int
    tables: int
    changes: tuple[Change, ...]

    @property
    def counts(self) -> dict[str, int]:
        """The number of tables added, replaced and dropped."""
        return dict.fromkeys(_KINDS_OF_CHANGE, 0) | Counter(change.kind for change in self.changes)

    @cached_property
    def gains(self) -> tuple[float, float] | None:
        """The least and the greatest gain in power, over the changes that have one."""
        # The side that may have no table is asked first, which spares reading the other.
        served = (
            c for c in self.changes if (c.power_after if c.kind == "dropped" else c.power_before) is not None
        )
        gains = [change.gain for change in served if change.gain is not None]
        return (min(gains), max(gains)) if gains else None

    def summary(self, most: int | None = _CHANGES_SHOWN) -> str:
        """Describe the changes in words: their counts, and then a line a table.

        Parameters
        ----------
        most
            How many changes of each kind get a line; None for all.

        Returns
        -------
        str
            The text that printing gives.
        """
        start = f"version {self.old}" if self.old else "nothing"
        counts = ", ".join(f"{count:,} {kind}" for kind, count in self.counts.items())
        lines = [f"From {start} to version {self.new} of {self.store}: {counts}."]
        shown = [c for kind in _KINDS_OF_CHANGE for c in [c for c in self.changes if c.kind == kind][:most]]
        if shown:
            header = ("change", "id", "method", "loss", "K", "d", "df", "level", "before", "after", "joint")
            lines.append(str(TextTable(header, [*map(_row, shown)], left=None)))
            if len(shown) < len(self.changes):
                lines.append(f"and {counted(len(self.changes) - len(shown), 'more table')}")
            lines.append(
                "The last three columns are power, averaged over the prior; - where there is no table."
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


class History(tuple[Difference, ...]):
    """A `Difference` for each version from the one before it, oldest first."""

    def __repr__(self) -> str:
        rows = [
            (
                str(each.new),
                *(f"{n:,}" for n in (each.tables, *each.counts.values())),
                _range_of_gains(each.gains),
            )
            for each in self
        ]
        table = TextTable(("version", "tables", *_KINDS_OF_CHANGE, "change in power"), rows, left=None)
        return f"{self[0].store} has {counted(len(self), 'version')}.\n{table}"


def history(*, store: StoreLike = None) -> History:
    """List what each version of a store changed.

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.

    Returns
    -------
    History
        A `Difference` for each version from the one before it, oldest first. It prints a line a version.
    """
    warn_of_unlisted(locate(store), newest := open_library(store).version)
    return History(diff(None, new, store=store) for new in range(1, newest + 1))


def diff(old: int | None = None, new: int | None = None, *, store: StoreLike = None) -> Difference:
    """List the tables that differ between two versions of a store, and what that did to power.

    Parameters
    ----------
    old
        The version to compare from; by default the one before `new`. Version 0 is the empty store.
    new
        The version to compare to; by default the newest.
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.

    Returns
    -------
    Difference
        Its `changes` are the tables that were added, replaced and dropped.
    """
    source = locate(store)
    after = open_library(source, new)
    old = after.version - 1 if old is None else check_count("old", old, least=0)
    changes = tuple(_changes(source, open_library(source, old) if old else None, after))
    return Difference(
        store=after.location, old=old, new=after.version, tables=len(after.entries), changes=changes
    )


def _changes(source: str, old: Library | None, new: Library) -> Iterator[Change]:
    before = {entry.spec: entry for entry in old.entries} if old else {}
    after = {entry.spec: entry for entry in new.entries}
    for spec, entry in (before | after).items():
        if spec not in before or spec not in after or before[spec].id != entry.id:
            yield Change(
                kind="added" if spec not in before else "replaced" if spec in after else "dropped",
                table=describe(entry),
                alpha=_comparison_level(spec),
                _spec=spec,
                _before=partial(_table_for, source, old, before.get(spec), spec),
                _after=partial(_table_for, source, new, after.get(spec), spec),
            )


def _table_for(source: str, library: Library | None, entry: Entry | None, spec: Spec) -> AnyTable | None:
    """The table of this specification, or else the one that `load` gives in its place."""
    if library is None:
        return None
    if entry is not None:
        return library.read(entry)
    load = partial(
        lookup.load,
        loss=spec.loss,
        df=(spec.df.lowest, spec.df.highest),
        paths=spec.paths,
        islands=spec.islands,
        store=source,
        version=library.version,
    )
    try:
        return load(method="bayes-pvalue") if isinstance(spec, FamilySpec) else load(spec.alpha, d=spec.d)
    except ValueError:
        return None


def _row(change: Change) -> Sequence[str]:
    table, powers = change.table, (change.power_before, change.power_after, change.power_joint)
    design = table.kind, table.loss, str(table.K), f"{table.d:g}", table.df, f"{change.alpha:g}"
    return change.kind, table.id[:12], *design, *("-" if each is None else f"{each:.5f}" for each in powers)


def _range_of_gains(gains: tuple[float, float] | None) -> str:
    return "-" if gains is None else " to ".join(dict.fromkeys(f"{gain:+.5f}" for gain in gains))


def _comparison_level(spec: Spec) -> float:
    """The level at which power is compared: a table's own, or that of a family which is nearest 0.05."""
    return min(spec.levels, key=lambda level: abs(np.log(level / _USUAL_LEVEL)))


def _average_power(spec: Spec, table: AnyTable | None) -> float:
    """The prior-averaged power of `table`, or of joint significance, at the level and highest df of `spec`.

    It is that of the non-random test. Each noncentrality is normal with variance twice the critical value.
    Power is smooth on the scale of 1, so the midpoint rule with this step is within 1e-6.
    """
    level = _comparison_level(spec)
    spread = np.sqrt(2 * critical_value(level))
    delta = np.arange(0.5, 5.5 * spread)
    weights = normal_density(delta / spread) / spread
    axes = np.meshgrid(*[delta] * spec.paths, sparse=True)
    if table is None:
        power = lookup.power(*axes, alpha=level, method="joint", df=spec.df.highest)
    else:
        alpha = table.alpha if isinstance(table, lookup.Table) else level
        power = lookup.power(*axes, alpha=alpha, table=table, df=spec.df.highest)
    return float(reduce(np.dot, [weights] * spec.paths, power))
