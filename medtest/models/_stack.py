"""The estimates of several comparisons as one table, in which each mediator's rows stand together."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.messages import Notes
from medtest.models._estimates import Estimates
from medtest.models._keys import Moderated, RowKeys
from medtest.models._sample import Sample

_NOT_OF_AN_INDEX = ("direct", "total", "proportion_mediated", "rho_zero")


def stack(fits: Sequence[Estimates], samples: Sequence[Sample]) -> Estimates:
    first = fits[0]
    if first.options.moderator is None and not first.options.all_contrasts:
        return first
    contrasts = [sample.key for sample in samples]
    keys = RowKeys(
        first.keys.mediators,
        contrasts,
        np.repeat(first.keys.first, len(fits)),
        np.repeat(first.keys.last, len(fits)),
        np.tile(np.arange(len(fits)), len(first)),
    )
    columns: dict[str, Any] = {
        own.name: _interleaved([getattr(fit, own.name) for fit in fits])
        for own in fields(first)
        if isinstance(getattr(first, own.name), np.ndarray)
    }
    for name in _NOT_OF_AN_INDEX:
        columns[name][keys.is_index] = np.nan
    columns["total_near_zero"][keys.is_index] = False
    added = {name: _interleaved([fit.added[name] for fit in fits]) for name in first.added}
    added["contrast"] = np.array([keys.describe(key) for key in contrasts], dtype=object)[keys.contrast]
    if isinstance(contrasts[0], Moderated):
        at = [None if key.is_index else key.value for key in contrasts if isinstance(key, Moderated)]
        added["at"] = np.array(at, dtype=object if any(isinstance(v, str | bool) for v in at) else float)
        added["at"] = added["at"][keys.contrast]
    several = len({fit.contrast for fit in fits}) > 1
    return replace(
        first,
        **columns,
        df=(_interleaved([fit.df[0] for fit in fits]), _interleaved([fit.df[1] for fit in fits])),
        contrast=("all", first.contrast[1]) if several else first.contrast,
        keys=keys,
        added=added,
        combined=first.combined if len(fits) == 1 else None,
        sums={
            key: fit.combined for key, fit in zip(contrasts, fits, strict=True) if fit.combined is not None
        },
        notes=Notes(note for fit in fits for note in fit.notes),
    )


def _interleaved(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.stack(columns, axis=-1).reshape(*columns[0].shape[:-1], -1)
