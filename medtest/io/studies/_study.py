"""Loading a study from its files. The model's options say which columns to read, and as what."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, FileWarning, warn
from medtest.io._names import distinct_names, warn_of_dates
from medtest.io._options import StudyFileOptions
from medtest.io.files._open import check_readable, open_table
from medtest.io.files._source import ReadOptions, Source
from medtest.io.studies._annotations import about_columns
from medtest.io.studies._columns import check_matrix_labels, missing_by_column
from medtest.io.studies._join import MatrixJoin
from medtest.io.studies._matrix import JoinedMatrix, read_matrix
from medtest.io.studies._subjects import ColumnRoles, SubjectTable, read_subjects
from medtest.options import ColumnName, ColumnNames, as_names
from medtest.progress import stage
from medtest.study import (
    Codes,
    Mediators,
    ModelOptions,
    StudyData,
    holds_values,
    names_meant,
    tells_subjects_apart,
    without_codes,
)


def check_files(file: Path, reading: StudyFileOptions) -> None:
    """Refuse a study whose files are absent or hold no table, without reading them through."""
    for path in filter(None, (file, reading.matrix)):
        check_readable(Path(path).expanduser(), ReadOptions.of(reading))


def column_names(file: Path, reading: StudyFileOptions) -> list[str]:
    """The names of the columns of the subjects' file."""
    if not file.is_file() and not file.is_dir():
        raise FileError(f"{file} is no file that can be read twice")
    with (
        warnings.catch_warnings(action="ignore", category=FileWarning),  # the fit will give them
        open_table(file, list(filter(None, [reading.id])), _read_options(reading)) as opened,
    ):
        source = _subjects_of(opened)
        return list(map(source.label, range(len(source.names))))


@contextmanager
def load_study(file: Path, reading: StudyFileOptions, options: ModelOptions) -> Iterator[StudyData]:
    """Read the columns that the options name. The mediators can be read until the context ends."""
    with ExitStack() as cleanup:
        yield _load(file, reading, options, cleanup)


def _load(file: Path, reading: StudyFileOptions, options: ModelOptions, cleanup: ExitStack) -> StudyData:
    patterns = _patterns(options, reading)
    na_in = _merged(options.na_in, reading.na_in)
    wanted = _texts([*(name for _, name in options.roles), *([] if reading.matrix else patterns)])
    wanted = [*wanted, *",".join(wanted).split(","), *filter(None, [reading.id])]
    opened = cleanup.enter_context(open_table(file, list(dict.fromkeys(wanted)), _read_options(reading)))
    source = _subjects_of(opened)
    has_mediators = reading.matrix is None and not holds_values(options.mediators)
    is_own_matrix = has_mediators and source is not opened
    mediator_patterns = (patterns or _all_features(source)) if has_mediators and not is_own_matrix else []
    roles = _find_roles(source, options, reading, mediator_patterns, na_in)
    with stage("Reading") as report:
        subjects = read_subjects(source.reporting(report), roles)
    _refuse_unused(source, roles, subjects)
    columns = subjects.columns | subjects.spare
    name = dict(zip(columns, distinct_names(list(map(source.label, columns))), strict=True))
    data = {name[index]: column for index, column in columns.items()}
    options, notes = _as_read(options, roles, subjects, name), subjects.notes
    annotations = {}
    if mediator_patterns:
        annotations = about_columns(source, np.array(roles.mediators, np.int64)).to_dict()
    _warn_of_doubtful_names(source.name, list(map(source.label, roles.mediators)))
    pending = _codes_left(source, roles, subjects, na_in)
    if subjects.matrix is not None:
        options = _with_matrix(options, subjects.matrix)
    if reading.matrix is not None or is_own_matrix:
        id_name, ids = _ids(opened if is_own_matrix else None, source, roles, subjects)
        join = MatrixJoin(
            ids=ids,
            id_name=id_name,
            positions=len(data[name[roles.exposure]]) if reading.by_position else None,
            label_name=reading.matrix_id,
            subjects_in=reading.subjects_in,
            patterns=patterns,
            taken=[name[roles.exposure], name[roles.outcome]],
        )
        matrix_file = opened if is_own_matrix else cleanup.enter_context(_open_matrix(reading, join))
        matrix, missing = _read_matrix(matrix_file, reading, join, na_in)
        options = _with_matrix(options, matrix.mediators)
        pending = {**pending, **missing}
        data = {key: column[matrix.subjects] for key, column in data.items()}
        notes, annotations = notes + matrix.notes, matrix.annotations.to_dict()
    study = StudyData.read(data, options.replace(na_in={}))
    return replace(
        study,
        options=study.options.replace(na_in=na_in),
        mediators=without_codes(study.mediators, pending, study.coding, source.names),
        notes=[*notes, *study.notes],
        annotations=annotations,
        files=tuple(
            Path(path).expanduser().absolute() for path in (file, reading.matrix) if path is not None
        ),
    )


def _merged(first: Codes, second: Codes) -> Codes:
    return {key: (*first.get(key, ()), *second.get(key, ())) for key in {**first, **second}}


def _codes_left(source: Source, roles: ColumnRoles, subjects: SubjectTable, na_in: Codes) -> Codes:
    """The missing codes still to be applied to a matrix. Single columns lose theirs as they are read."""
    left = {key: codes for key, codes in na_in.items() if not source.matches(str(key))}
    if subjects.matrix is None and roles.mediators:  # there is no matrix, so any that is left is a mistake
        return {key: codes for key, codes in left.items() if not names_meant(key, source.names)}
    return left | {source.names[index]: tuple(codes) for index, codes in roles.missing.items()}


def _refuse_unused(source: Source, roles: ColumnRoles, subjects: SubjectTable) -> None:
    named = {*roles.groups, *set(roles.numeric).difference(roles.mediators)}
    if unused := named.difference(subjects.columns):
        raise ValueError(
            f"{Option('categorical')}, {Option('numeric')} or {Option('reference')} names "
            f"{source.label(min(unused))!r}, which is not the exposure, the outcome, a covariate or one of "
            "a few mediators"
        )


def _read_options(reading: StudyFileOptions) -> ReadOptions:
    return replace(ReadOptions.of(reading), in_parts=True, assay=None if reading.matrix else reading.assay)


def _subjects_of(source: Source) -> Source:
    """The table of subjects: the file itself, or for GEO the samples that its header describes."""
    if (samples := source.declared.samples) is None:
        return source
    name = f"{source.name} (samples)"
    return Source.in_memory(name, samples.columns, samples.get_columns(), source.options)


def _all_features(source: Source) -> list[str]:
    if not source.declared.has_assay:
        raise ValueError(
            f"name the mediators with {Option('mediators')}, or give their file with {Option('matrix')} and "
            f"{Option('id')}"
        )
    return ["*"]


def _ids(
    matrix: Source | None, source: Source, roles: ColumnRoles, subjects: SubjectTable
) -> tuple[str, list[str]]:
    """The name and the cells of the ID column. `matrix` is given if its header describes the subjects."""
    if matrix is not None and (samples := matrix.declared.samples) is not None:
        return samples.columns[0], samples.to_series().to_list()
    if roles.subject is not None:
        return source.label(roles.subject), subjects.ids
    # A join by position is checked against any column that is named like IDs.
    return next(((source.label(index), cells.to_list()) for index, cells in subjects.spare.items()), ("", []))


def _texts(names: Iterable[Hashable]) -> list[str]:
    return list(map(str, names))


def _patterns(options: ModelOptions, reading: StudyFileOptions) -> list[str]:
    """The names and patterns of the mediators: none if they are given as values, or are the whole matrix."""
    mediators, matrix = Option("mediators"), Option("matrix")
    if holds_values(options.mediators):
        if reading.matrix is not None:
            raise ValueError(f"{mediators} holds values, and so does {matrix}: give one of the two")
        return []
    return _texts(() if options.mediators is None else as_names(options.mediators))


def _with_matrix(options: ModelOptions, values: Mediators) -> ModelOptions:
    if options.names is not None:
        raise ValueError(
            f"the file names these {len(values):,} mediators itself: leave out {Option('names')}"
        )
    return options.replace(mediators=values)


def _find_roles(
    source: Source, options: ModelOptions, reading: StudyFileOptions, patterns: list[str], na_in: Codes
) -> ColumnRoles:
    exposure, outcome = source.find_distinct(_texts([options.exposure, options.outcome]))
    subject = None if reading.id is None else source.find(reading.id)
    kinds = {role: options.settings[role] for role, _ in options.roles[2:]}
    design = {
        role: source.find(str(getattr(options, role)))
        for role, kind in kinds.items()
        if isinstance(kind, ColumnName)
    }
    taken = [exposure, outcome, *([] if subject is None else [subject]), *design.values()]
    shared = source.find_all(_texts(options.covariates), besides=taken)
    covariates = {"covariates": shared} | {
        role: source.find_all(_texts(getattr(options, role)), besides=[*taken, *shared])
        for role, kind in kinds.items()
        if isinstance(kind, ColumnNames) and role != "covariates"
    }
    taken += [index for columns in covariates.values() for index in columns]
    roles = ColumnRoles(
        exposure=exposure,
        outcome=outcome,
        mediators=source.find_all(patterns, besides=taken),
        covariates=covariates,
        design=design,
        subject=subject,
        categorical=source.find_all(_texts(options.categorical)),
        reference={source.find(str(column)): level for column, level in options.reference.items()},
        numeric=_numeric(source, reading),
        missing=missing_by_column(source, na_in),
        ordinal=options.outcome_model == "ordinal",
        spare=[i for i, name in enumerate(source.names) if i == subject or tells_subjects_apart(name)],
    )
    if both := roles.groups.intersection(roles.numeric):
        raise ValueError(
            f"{source.label(min(both))!r} cannot be both {Option('numeric')} and groups: keep one of the two"
        )
    return roles


def _numeric(source: Source, reading: StudyFileOptions) -> list[int]:
    """This file's columns that are to be fitted by their codes. With a matrix, either file may have them."""
    if reading.matrix is None:
        return source.find_all(_texts(reading.numeric))
    return list(missing_by_column(source, dict.fromkeys(reading.numeric, ())))


def _as_read(
    options: ModelOptions, roles: ColumnRoles, subjects: SubjectTable, name: dict[int, str]
) -> ModelOptions:
    """The options, with the columns and levels spelled as the file has them."""

    def levels(column: int, given: object) -> object:
        is_several = isinstance(given, tuple | list | np.ndarray)
        return tuple(subjects.level(column, level) for level in as_names(given)) if is_several else given

    mediators = [name[index] for index in roles.mediators if index in subjects.columns]
    return options.replace(
        exposure=name[roles.exposure],
        outcome=name[roles.outcome],
        mediators=mediators or options.mediators,
        contrast=levels(roles.exposure, options.contrast),
        outcome_order=levels(roles.outcome, options.outcome_order),
        reference={name[index]: subjects.level(index, typed) for index, typed in roles.reference.items()},
        categorical=tuple(name[index] for index in roles.categorical),
        at=levels(roles.design["moderator"], options.at) if "moderator" in roles.design else options.at,
        **{role: tuple(name[index] for index in columns) for role, columns in roles.covariates.items()},
        **{role: name[index] for role, index in roles.design.items()},
    )


def _open_matrix(reading: StudyFileOptions, join: MatrixJoin) -> AbstractContextManager[Source]:
    options = replace(
        _read_options(reading),
        separator=None,
        header_row=reading.matrix_header_row,
        sheet=reading.matrix_sheet,
        sheet_option="matrix_sheet",
        assay=reading.assay,
    )
    return open_table(Path(reading.matrix or "").expanduser(), join.subjects, options)


def _read_matrix(
    source: Source, reading: StudyFileOptions, join: MatrixJoin, na_in: Codes
) -> tuple[JoinedMatrix, Codes]:
    """Read the matrix, and translate the labels that `na_in` gives for its mediators into codes."""
    with stage("Reading the matrix") as report:
        matrix = read_matrix(source.reporting(report), join)
    _warn_of_doubtful_names(source.name, matrix.mediators.names)
    if not source.declared.value_labels and not source.declared.measures:
        return matrix, {}
    tested, missing = set(matrix.mediators.names), missing_by_column(source, na_in)
    columns = [index for index, name in enumerate(source.names) if name in tested]
    check_matrix_labels(source, columns, missing, _numeric(source, reading))
    return matrix, {source.names[index]: tuple(missing[index]) for index in missing.keys() & columns}


def _warn_of_doubtful_names(file: str, names: Sequence[Hashable]) -> None:
    """Warn of names of mediators that repeat, or that a spreadsheet has turned into dates."""
    cells = pl.Series(names, dtype=pl.String)
    warn_of_dates(file, cells)
    if (repeated := cells.is_duplicated()).any():
        shown = listing(cells.filter(repeated).unique(maintain_order=True).to_list(), 5)
        finding = f"{file}: these names of mediators repeat, and each is tested apart: {shown}."
        warn(Note("repeated-names", finding, "Give each its own name, to tell their results apart"))
