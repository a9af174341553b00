"""Sums over the risk sets of Cox's model, within strata and with Efron's rule for ties.

Subjects are sorted by stratum and then from the latest time to the earliest, so that a sum over a risk set
is a running sum. At one time, the censored come before the events.
"""

import numpy as np

from lookup.inputs import Bools, Floats

_ROUNDING = 1e-10


class _Runs:
    """Running sums along the last axis, which begin afresh in each stratum."""

    def __init__(self, strata: Floats) -> None:
        starts = np.flatnonzero(np.diff(strata, prepend=np.nan))
        sizes = np.diff(starts, append=len(strata))
        self._single = len(starts) == 1
        self._alike = [starts[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]

    def sums(self, values: Floats) -> Floats:
        if self._single:
            return values.cumsum(axis=1)
        sums = np.empty(values.shape)
        for members in self._alike:
            sums[:, members] = values.take(members, axis=1).cumsum(axis=2)
        return sums


class RiskSets:
    """Sums over risk sets. Arrays have a row a fit, and a column an event or a subject in sorted `order`.

    `gone` is the share of the events tied with an event that have left its risk set.
    """

    def __init__(self, times: Floats, happened: Bools, strata: Floats) -> None:
        self.order = np.lexsort((happened, -times, strata))
        times, strata = times[self.order], strata[self.order]
        self.events = np.flatnonzero(happened[self.order])
        self._same_stratum = np.diff(strata) == 0
        moments = np.append(0, (np.diff(times) != 0) | ~self._same_stratum).cumsum()
        _, self._starts, self._ties = np.unique(moments[self.events], return_index=True, return_inverse=True)
        self._tied = len(self._starts) < len(self.events)
        self._last_at_risk = np.searchsorted(moments, moments[self.events], side="right") - 1
        self._last_survivor = self.events[self._starts[self._ties]] - 1
        self._survivors = np.append(strata, np.nan)[self._last_survivor] == strata[self.events]
        first_faced = np.searchsorted(moments[self.events], moments)
        self._faces_none = np.flatnonzero(np.append(strata[self.events], np.nan)[first_faced] != strata)
        self._last_faced = len(self.events) - 1 - first_faced  # among the events in reverse
        self._subjects, self._reversed_events = _Runs(strata), _Runs(strata[self.events][::-1])

    def constant(self, values: Floats) -> Bools:
        """Whether each row takes one value in each stratum, but for rounding."""
        steps = abs(np.diff(values) * self._same_stratum).max(axis=1)
        return np.asarray(steps <= _ROUNDING * abs(values).max(axis=1))

    def among_ties(self, values: Floats) -> Floats:
        """For each event, the sum over the events at its time."""
        if not self._tied:
            return values
        return np.add.reduceat(values, self._starts, axis=1).take(self._ties, axis=1)

    def earlier_ties(self, present: Floats) -> Floats:
        before = present.cumsum(axis=1) - present
        return np.asarray(before - before[:, self._starts[self._ties]])

    def at_risk(self, values: Floats, gone: Floats) -> Floats:
        """For each event, the sum over its risk set."""
        running = self._subjects.sums(values)
        sums = running.take(self._last_at_risk, axis=1)
        if self._tied:
            sums *= 1 - gone
            sums += running.take(self._last_survivor, axis=1) * (gone * self._survivors)
        return sums

    def faced(self, values: Floats, gone: Floats) -> Floats:
        """For each subject, the sum over the events at which it was at risk."""
        sums = self._reversed_events.sums(values[:, ::-1]).take(self._last_faced, axis=1)
        sums[:, self._faces_none] = 0
        if self._tied:
            sums[:, self.events] -= self.among_ties(gone * values)
        return sums
