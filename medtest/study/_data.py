"""A study's data: the columns that its specification names, read once for the models and the checks."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from lookup.inputs import Bools
from lookup.messages import Note, listing
from medtest.study._columns import Coding, Column, codes_by_name
from medtest.study._frames import Frame, check_same_subjects
from medtest.study._mediators import read_mediators, without_codes
from medtest.study._options import ModelOptions
from medtest.study._source import Mediators


@dataclass(frozen=True, kw_only=True)
class StudyData:
    options: ModelOptions
    """The specification, without the mediators."""
    frame: Frame
    """The subjects' table, with the columns that the models do not use."""
    columns: Mapping[Hashable, Column]
    """Each column that has a role, in all the rows."""
    rows: Bools
    """The rows that have all of those, and a weight above 0."""
    coding: Coding
    mediators: Mediators
    notes: Sequence[Note]
    """How the files were read, and which rows are left out."""
    annotations: Mapping[str, Any] = field(default_factory=dict)
    """Columns with an entry a mediator, such as gene and position: numpy arrays or polars Series."""
    files: tuple[Path, ...] = ()
    """The files that it was read from."""
    recorded: "StudyData | None" = None
    """The same study before a transform."""

    @classmethod
    def read(cls, data: object, options: ModelOptions) -> Self:
        """Read a study from a frame or a dict of arrays."""
        frame = Frame(data, "data")
        coding = Coding(options.reference, frozenset([*options.reference, *options.categorical]))
        coding.missing.update(codes_by_name(options.na_in, frame.names))
        columns = _read_columns(frame, options, coding)
        rows, notes = _complete_rows(columns, options)
        exposure = frame.column(frame.find(options.exposure, "exposure"))
        mediators = read_mediators(frame, options.mediators, options.names, coding, exposure)
        mediators = without_codes(mediators, options.na_in, coding, frame.names)
        for option, named in (("reference", options.reference), ("categorical", options.categorical)):
            if named and (unused := set(named).difference(columns, mediators.names)):
                raise ValueError(
                    f"{option} names {listing(sorted(unused, key=str))}, which the model does not use; "
                    "name the exposure, the outcome, a covariate or a mediator"
                )
        return cls(
            options=options.only(ModelOptions).replace(mediators=None, names=None),
            frame=frame,
            columns=columns,
            rows=rows,
            coding=coding,
            mediators=mediators,
            notes=notes,
        )


class StoredStudy(ABC):
    """A study that is kept in files."""

    @abstractmethod
    def load(self, options: ModelOptions) -> AbstractContextManager[StudyData]:
        """Read the columns that the options name. The mediators can be read until the context ends."""


def _read_columns(data: Frame, options: ModelOptions, coding: Coding) -> dict[Hashable, Column]:
    raws = [data.column(data.find(name, role)) for role, name in options.roles]
    columns: dict[Hashable, Column] = {}
    seen: dict[Hashable, str] = {}
    for (role, name), raw in zip(options.roles, raws, strict=True):
        if name in seen and role == "cluster" and seen[name].endswith(("covariates", "strata")):
            continue  # each cluster may also have its own intercept
        if (seen.get(name), role) == ("cluster", "within"):
            continue
        if name in seen:
            raise ValueError(f"{name!r} is given twice, in {seen[name]} and in {role}; give it once")
        seen[name] = role
        columns[name] = column = coding.read(
            name, raw, groups=getattr(options.settings[role], "labels", False)
        )
        if column.values.size != (subjects := columns[options.exposure].values.size):
            raise ValueError(
                f"column {name!r} has {column.values.size:,} rows and the exposure has {subjects:,}; every "
                "column needs one row a subject"
            )
        check_same_subjects(data, raws[0], raw, f"column {name!r}")
        if (infinite := np.isinf(column.values)).any():
            raise ValueError(
                f"column {name!r} is infinite at position {infinite.argmax()}; replace the value, "
                "or mark it as missing with NaN"
            )
    return columns


def _complete_rows(columns: Mapping[Hashable, Column], options: ModelOptions) -> tuple[Bools, list[Note]]:
    missing = {name: np.isnan(column.values) for name, column in columns.items()}
    rows, notes = ~np.any(list(missing.values()), axis=0), []
    if not rows.any():
        worst = max(missing, key=lambda name: int(missing[name].sum()))
        raise ValueError(
            f"no row of data has the exposure, the outcome and every covariate; {worst!r} is missing in "
            f"{missing[worst].sum():,} of {rows.size:,} rows"
        )
    if not rows.all():
        terms = (options.exposure, options.outcome, *options.all_covariates)
        others = "".join(f", {name}" for name in columns if name not in terms and missing[name].any())
        lack = f"{np.count_nonzero(~rows):,} of {rows.size:,} rows lack the exposure, the outcome{others}"
        notes.append(Note("incomplete-rows", f"{lack} or a covariate and are left out"))
    if options.weights is not None:
        notes += _drop_weightless(columns[options.weights], rows)
    return rows, notes


def _drop_weightless(weights: Column, rows: Bools) -> Iterator[Note]:
    """Check the weights, and take those of 0 out of `rows`."""
    if weights.levels is not None or (weights.values < 0).any() or not weights.values[rows].any():
        found = listing(weights.levels, 3) if weights.levels else f"{np.nanmin(weights.values):g}"
        raise ValueError(f"weights must be positive numbers, but {weights.name!r} has {found}")
    if count := np.count_nonzero(weights.values[rows] == 0):
        yield Note("zero-weights", f"{count:,} rows have the weight 0 and are left out")
    rows &= weights.values > 0
