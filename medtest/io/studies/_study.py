"""A study in files: the specification says which of their columns to read, and as what."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from lookup.messages import Option
from medtest.io._names import distinct_names
from medtest.io._options import StudyFileOptions
from medtest.io.files import ReadOptions, Source, open_table
from medtest.io.studies._join import Join
from medtest.io.studies._matrix import Matrix, read_matrix
from medtest.io.studies._subjects import Roles, Subjects, read_subjects
from medtest.options import ColumnName, ColumnNames, as_names
from medtest.progress import stage
from medtest.study import ModelOptions, StoredStudy, StudyData, tells_subjects_apart


@dataclass(frozen=True)
class Study(StoredStudy):
    """The files of a study, and how to read them. `mediate` and `fit_paths` take it in place of a frame."""

    file: Path
    options: StudyFileOptions

    @contextmanager
    def load(self, options: ModelOptions) -> Iterator[StudyData]:
        reading, patterns = (
            self.options,
            _texts(() if options.mediators is None else as_names(options.mediators)),
        )
        if reading.matrix is None and not patterns:
            raise ValueError(
                f"name the mediators with {Option('mediators')}, or give their file with {Option('matrix')} "
                f"and {Option('id')}"
            )
        wanted = _texts([*(name for _, name in options.roles), *([] if reading.matrix else patterns)])
        wanted = [*wanted, *",".join(wanted).split(","), *filter(None, [reading.id])]
        with open_table(self.file, list(dict.fromkeys(wanted)), ReadOptions.of(reading)) as source:
            roles = _find_roles(source, options, reading, [] if reading.matrix else patterns)
            with stage("Reading") as report:
                subjects = read_subjects(source.reporting(report), roles)
        if unused := sorted({*roles.groups, *roles.numeric} - set(subjects.columns)):
            raise ValueError(
                f"{Option('categorical')}, {Option('numeric')} or {Option('reference')} names "
                f"{source.label(unused[0])!r}, which is not the exposure, the outcome, a covariate or one of "
                "a few mediators"
            )
        columns = subjects.columns | subjects.spare
        name = dict(zip(columns, distinct_names(list(map(source.label, columns))), strict=True))
        data = {name[index]: column for index, column in columns.items()}
        options, notes, annotations = _as_read(options, roles, subjects, name), subjects.notes, {}
        if subjects.matrix is not None:
            options = options.replace(
                mediators=subjects.matrix, names=list(map(source.label, roles.mediators))
            )
        if reading.matrix is not None:
            join = Join(
                ids=subjects.ids,
                id_name=source.label(roles.subject or 0),
                label_name=reading.matrix_id,
                subjects_in=reading.subjects_in,
                patterns=patterns,
                taken=[name[roles.exposure], name[roles.outcome]],
            )
            matrix = _read_matrix(Path(reading.matrix), reading, join)
            options = options.replace(mediators=matrix.values, names=matrix.names)
            data = {key: column[matrix.subjects] for key, column in data.items()}
            notes, annotations = notes + matrix.notes, matrix.annotations.to_dict()
        study = StudyData.read(data, options)
        files = tuple(Path(file).absolute() for file in (self.file, reading.matrix) if file is not None)
        yield replace(study, notes=[*notes, *study.notes], annotations=annotations, files=files)


def _texts(names: Iterable[Hashable]) -> list[str]:
    return list(map(str, names))


def _find_roles(
    source: Source, options: ModelOptions, reading: StudyFileOptions, patterns: list[str]
) -> Roles:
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
    roles = Roles(
        exposure=exposure,
        outcome=outcome,
        mediators=source.find_all(patterns, besides=taken),
        covariates=covariates,
        design=design,
        subject=subject,
        categorical=source.find_all(_texts(options.categorical)),
        reference={source.find(str(column)): str(level) for column, level in options.reference.items()},
        numeric=source.find_all(_texts(reading.numeric)),
        ordinal=options.outcome_model == "ordinal",
        spare=[i for i, name in enumerate(source.names) if i == subject or tells_subjects_apart(name)],
    )
    if both := roles.groups.intersection(roles.numeric):
        raise ValueError(
            f"{source.label(min(both))!r} cannot be both {Option('numeric')} and groups: keep one of the two"
        )
    return roles


def _as_read(options: ModelOptions, roles: Roles, subjects: Subjects, name: dict[int, str]) -> ModelOptions:
    """The options, with the columns and levels spelled as the file has them."""
    contrast = options.contrast
    if isinstance(contrast, tuple | list):
        contrast = tuple(subjects.level(roles.exposure, str(typed)) for typed in contrast)
    return options.replace(
        exposure=name[roles.exposure],
        outcome=name[roles.outcome],
        mediators=[name[index] for index in roles.mediators if index in subjects.columns],
        contrast=contrast,
        reference={name[index]: subjects.level(index, typed) for index, typed in roles.reference.items()},
        categorical=tuple(name[index] for index in roles.categorical),
        **{role: tuple(name[index] for index in found) for role, found in roles.covariates.items()},
        **{role: name[index] for role, index in roles.design.items()},
    )


def _read_matrix(file: Path, reading: StudyFileOptions, join: Join) -> Matrix:
    own = replace(ReadOptions.of(reading), separator=None, header_row=reading.matrix_header_row)
    options = replace(own, sheet=reading.matrix_sheet, sheet_option="matrix_sheet")
    with open_table(file, join.subjects, options) as source, stage("Reading the matrix") as report:
        return read_matrix(source.reporting(report), join)
