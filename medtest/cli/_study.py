"""From the arguments of `medtest fit` to the data of a study."""

import argparse
from dataclasses import dataclass, field, replace
from typing import Final, NotRequired, TypedDict

import polars as pl

from lookup.inputs import Floats
from medtest.cli._progress import progress
from medtest.cli._reading import read_options
from medtest.io._names import distinct_names
from medtest.io.files import Source, open_table
from medtest.io.studies import Column, Join, Matrix, Roles, Subjects, read_matrix, read_subjects
from medtest.study import tells_subjects_apart

_DESIGN: Final = ("cluster", "weights", "event", "imputation")
_COVARIATES: Final = ("covariates", "mediator_covariates", "outcome_covariates")


class Model(TypedDict):
    """The arguments of `fit_paths` that name columns and their levels."""

    exposure: str
    outcome: str
    mediators: list[str] | Floats
    names: NotRequired[list[str]]
    contrast: tuple[str, ...] | None
    reference: dict[str, str]
    categorical: list[str]
    covariates: NotRequired[list[str]]
    mediator_covariates: NotRequired[list[str]]
    outcome_covariates: NotRequired[list[str]]
    cluster: NotRequired[str]
    weights: NotRequired[str]
    event: NotRequired[str]
    imputation: NotRequired[str]


@dataclass(frozen=True)
class Study:
    """`annotations` has a row a mediator, or no columns. `notes` say how the files were read."""

    data: dict[str, Column]
    model: Model
    annotations: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[str, ...] = ()


def check_sources(args: argparse.Namespace) -> None:
    if args.matrix is None:
        if not args.mediators:
            raise ValueError("name the mediators with --mediators, or give their file with --matrix and --id")
        for name in ("matrix_id", "subjects_in", "matrix_sheet", "matrix_header_row"):
            if getattr(args, name):
                raise ValueError(f"--{name.replace('_', '-')} needs --matrix")
    elif args.id is None:
        raise ValueError("--matrix needs --id, the column of subject IDs by which the two files are joined")
    for entry in args.reference:
        if "=" not in entry:
            raise ValueError(f"--reference takes COLUMN=LEVEL, such as sex=female; got {entry!r}")


def read_study(args: argparse.Namespace) -> Study:
    with open_table(args.file, _wanted(args), read_options(args)) as source:
        roles = _find_roles(source, args)
        with progress("Reading", quiet=args.quiet) as report:
            subjects = read_subjects(source.reporting(report), roles)
    if unused := sorted({*roles.groups, *roles.numeric} - set(subjects.columns)):
        raise ValueError(
            f"--categorical, --numeric or --reference names {source.label(unused[0])!r}, which is not the "
            "exposure, the outcome, a covariate or one of a few mediators"
        )
    columns = subjects.columns | subjects.spare
    name = dict(zip(columns, distinct_names(list(map(source.label, columns))), strict=True))
    data = {name[index]: column for index, column in columns.items()}
    model = _model(roles, subjects, name, args.contrast)
    if subjects.matrix is not None:
        model["mediators"], model["names"] = subjects.matrix, list(map(source.label, roles.mediators))
    if not args.matrix:
        return Study(data, model, notes=subjects.notes)
    join = Join(
        ids=subjects.ids,
        id_name=source.label(roles.subject or 0),
        label_name=args.matrix_id,
        subjects_in=args.subjects_in,
        patterns=args.mediators,
        taken=[model["exposure"], model["outcome"]],
    )
    matrix = _read_matrix(args, join)
    model["mediators"], model["names"] = matrix.values, matrix.names
    data = {key: column[matrix.subjects] for key, column in data.items()}
    return Study(data, model, matrix.annotations, subjects.notes + matrix.notes)


def _wanted(args: argparse.Namespace) -> list[str]:
    """The names by which the header can be known."""
    single = [args.exposure, args.outcome, args.id, *(getattr(args, role, None) for role in _DESIGN)]
    lists = [entry for role in _COVARIATES for entry in getattr(args, role, None) or ()]
    return [*filter(None, single), *",".join([*lists, *([] if args.matrix else args.mediators)]).split(",")]


def _find_roles(source: Source, args: argparse.Namespace) -> Roles:
    exposure, outcome = source.find_distinct([args.exposure, args.outcome])
    subject = None if args.id is None else source.find(args.id)
    design = {role: source.find(name) for role in _DESIGN if (name := getattr(args, role, None))}
    taken = [exposure, outcome, *([] if subject is None else [subject]), *design.values()]
    shared = source.find_all(args.covariates, besides=taken)
    covariates = {"covariates": shared} | {
        role: source.find_all(patterns, besides=[*taken, *shared])
        for role in _COVARIATES[1:]
        if (patterns := getattr(args, role, None))
    }
    taken += [index for columns in covariates.values() for index in columns]
    levels = [entry.partition("=") for entry in args.reference]
    spare = [
        index for index, name in enumerate(source.names) if index == subject or tells_subjects_apart(name)
    ]
    roles = Roles(
        exposure=exposure,
        outcome=outcome,
        mediators=[] if args.matrix else source.find_all(args.mediators, besides=taken),
        covariates=covariates,
        design=design,
        subject=subject,
        categorical=source.find_all(args.categorical),
        reference={source.find(column): level for column, _, level in levels},
        numeric=source.find_all(args.numeric),
        ordinal=args.outcome_model == "ordinal",
        spare=spare,
    )
    if both := roles.groups.intersection(roles.numeric):
        raise ValueError(
            f"{source.label(min(both))!r} cannot be both --numeric and groups: keep one of the two"
        )
    return roles


def _model(roles: Roles, subjects: Subjects, name: dict[int, str], contrast: list[str] | None) -> Model:
    model = Model(
        exposure=name[roles.exposure],
        outcome=name[roles.outcome],
        mediators=[name[index] for index in roles.mediators if index in subjects.columns],
        contrast=tuple(subjects.level(roles.exposure, typed) for typed in contrast) if contrast else None,
        reference={name[index]: subjects.level(index, typed) for index, typed in roles.reference.items()},
        categorical=[name[index] for index in roles.categorical],
    )
    for several in _COVARIATES:
        if several in roles.covariates:
            model[several] = [name[index] for index in roles.covariates[several]]
    for single in _DESIGN:
        if single in roles.design:
            model[single] = name[roles.design[single]]
    return model


def _read_matrix(args: argparse.Namespace, join: Join) -> Matrix:
    own = replace(read_options(args), separator=None, header_row=args.matrix_header_row)
    options = replace(own, sheet=args.matrix_sheet, sheet_flag="--matrix-sheet")
    with (
        open_table(args.matrix, join.subjects, options) as source,
        progress("Reading the matrix", quiet=args.quiet) as report,
    ):
        return read_matrix(source.reporting(report), join)
