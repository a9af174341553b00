"""Reading the subjects' file, which has a row a subject, into the columns that the regressions take."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from lookup.messages import Note, Option
from medtest.io._errors import quoted, warn
from medtest.io.files._blocks import ColumnBlock, FileBlock, Indices
from medtest.io.files._cells import NumberReader, as_text, is_code
from medtest.io.files._source import Source
from medtest.io.studies._columns import (
    ColumnReader,
    ColumnUse,
    ParsedColumn,
    check_matrix_labels,
    level_meant,
)
from medtest.io.studies._join import refuse_repeats, row_labels
from medtest.io.studies._matrix import MediatorValues
from medtest.study import Mediators, ModelOptions

# More mediators than this are read as one matrix of numbers, without a look at each for text levels.
MOST_INSPECTED = 256


@dataclass(frozen=True, kw_only=True)
class ColumnRoles:
    """The columns of the subjects' file by position, and what each is used as.

    `covariates` and `design` are keyed by the arguments of `fit_paths`, such as "cluster".
    """

    exposure: int
    outcome: int
    mediators: list[int]
    covariates: dict[str, list[int]]
    design: dict[str, int]
    subject: int | None
    categorical: list[int]
    reference: dict[int, Hashable]
    numeric: list[int]
    missing: dict[int, list[str]]
    """The codes that are missing in one column only."""
    ordinal: bool
    """Whether the outcome is to be fitted as ordered levels."""
    spare: list[int]
    """Columns that are kept as text, unchecked, unless they have another use."""

    @property
    def groups(self) -> set[int]:
        """The columns that the user says hold levels, even if their cells are numbers."""
        return {*self.categorical, *self.reference}

    @property
    def terms(self) -> list[int]:
        """The columns of the regressions, other than the mediators."""
        moderator = [index for role, index in self.design.items() if role == "moderator"]
        return [self.exposure, self.outcome, *itertools.chain(*self.covariates.values()), *moderator]


@dataclass(frozen=True)
class SubjectTable:
    """The subjects' file as read: `columns` by position, and a `matrix` if there are very many mediators."""

    columns: dict[int, ParsedColumn]
    spare: dict[int, pl.Series]
    matrix: Mediators | None
    ids: list[str]
    notes: tuple[Note, ...]
    value_labels: Mapping[int, Mapping[str, str]]

    def level(self, column: int, given: Hashable) -> Hashable:
        """The level that the user means, as the file spells it."""
        return level_meant(given, self.columns[column], self.value_labels.get(column, {}))


def read_subjects(source: Source, roles: ColumnRoles) -> SubjectTable:
    many = len(roles.mediators) > MOST_INSPECTED
    inspected = list(
        dict.fromkeys([*roles.terms, *(() if many else roles.mediators), *roles.design.values()])
    )
    gathered = {*inspected, *roles.spare, *(() if roles.subject is None else [roles.subject])}
    numbers = NumberReader(source)
    matrix = MediatorValues(source, numbers, np.array(roles.mediators), "rows") if many else None
    rows: list[Indices] = []
    pieces = defaultdict(list)
    for block in source.blocks():
        rows.append(block.rows)
        for index in gathered:
            pieces[index].append(block.column(index))
        if matrix:
            matrix.add(block.rows, matrix.read(block), source.share_read())
    cells = {index: pl.concat(pieces[index]) for index in gathered}
    for index in roles.missing.keys() & inspected:
        cells[index] = cells[index].set(is_code(as_text(cells[index]), roles.missing[index]), None)
    whole = ColumnBlock(np.concatenate(rows), cells)
    reader = ColumnReader(source, numbers, whole)
    columns = {index: reader.read(index, _use(roles, whole, index)) for index in inspected}
    _warn_of_unmerged(source, whole, roles.terms)
    numbers.finish()
    if many:
        check_matrix_labels(source, roles.mediators, roles.missing, roles.numeric)
    return SubjectTable(
        columns,
        {index: as_text(whole.column(index)) for index in roles.spare if index not in columns},
        matrix.mediators(list(map(source.label, roles.mediators))) if matrix else None,
        _ids(source, whole, roles),
        (*source.declared.notes, *reader.notes),
        source.declared.value_labels,
    )


def _warn_of_unmerged(source: Source, whole: FileBlock, columns: list[int]) -> None:
    """Warn of merged cells that were saved as text, which leave a value in one row and blanks below."""
    for index in columns:
        cells = as_text(whole.column(index)).fill_null("")
        runs = np.diff(np.flatnonzero(np.append((cells != "").to_numpy(), True)))
        if cells[0] and len(runs) > 1 and runs.min() > 2:
            finding = (
                f"{source.name}: column {quoted(source.label(index))} is filled in only {len(runs):,} "
                "rows, each with blanks below it, as merged cells leave it. The blanks were read as missing."
            )
            warn(Note("blank-below", finding, "If they mean the value above, fill them in"))


def _use(roles: ColumnRoles, whole: FileBlock, index: int) -> ColumnUse:
    if index in roles.groups:
        return "groups"
    if index in roles.numeric:
        return "numbers"
    if index == roles.outcome:
        return "term" if roles.ordinal or whole.column(index).drop_nulls().n_unique() == 2 else "measure"
    if index in roles.terms:
        return "exposure" if index == roles.exposure else "term"
    settings = [ModelOptions.settings[role] for role, column in roles.design.items() if column == index]
    if not settings:
        return "mediator"
    return "groups" if any(getattr(setting, "labels", False) for setting in settings) else "measure"


def _ids(source: Source, whole: FileBlock, roles: ColumnRoles) -> list[str]:
    """The subject IDs, checked for repeats. A subject may repeat in a cluster, and in each imputation."""
    if roles.subject is None:
        return []
    ids = row_labels(source, whole, roles.subject, "subject ID")
    if roles.design.keys() & {"cluster", "within"}:
        return ids
    cluster = Option("cluster")
    if (imputation := roles.design.get("imputation")) is None:
        remedy = (
            f"Each subject needs one row, unless {cluster} or {Option('imputation')} says why it has several"
        )
        refuse_repeats(source, roles.subject, ids, whole.rows.tolist(), remedy)
    else:
        copies = as_text(whole.column(imputation)).to_list()
        remedy = f"Each subject needs one row in each imputation, unless {cluster} says why it has several"
        refuse_repeats(source, roles.subject, ids, whole.rows.tolist(), remedy, within=copies)
    return ids
