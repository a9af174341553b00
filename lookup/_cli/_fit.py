"""`medtest fit`: from a file of subjects to both paths and the test of each mediator."""

import argparse
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from lookup._cli._family import Family, prepare
from lookup._cli._inputs import read_options
from lookup._cli._progress import progress
from lookup._cli._report import Report, aligned
from lookup._files._matrix import Matrix, read_matrix
from lookup._files._open import open_table
from lookup._files._source import Source
from lookup._files._subjects import read_subjects
from lookup._files._write import distinct_names
from lookup._regression import PathFit, fit_paths

_RESULTS_SHOWN = ["mediator", "zx", "zy", "pvalue", "adjusted", "reject", "joint_rejects"]
_MODEL_FACTS = "exposure outcome covariates outcome_model interaction robust contrast reference notes"


@dataclass(frozen=True)
class _Roles:
    """The columns of the subjects' file by position, and what each is used as."""

    exposure: int
    outcome: int
    covariates: list[int]
    mediators: list[int]
    subject: int | None
    categorical: list[int]
    reference: dict[int, str]


def run(args: argparse.Namespace) -> Report:
    _check_sources(args)
    output = prepare(args, [args.file, *filter(None, [args.matrix])])
    data, model = _read(args)
    with progress("Fitting", quiet=args.quiet) as report:
        fit = fit_paths(
            data,
            **model,
            contrast=args.contrast and tuple(level.strip() for level in args.contrast),
            interaction=args.interaction,
            outcome_model=args.outcome_model,
            robust=args.robust,
            progress=lambda done, total: report(done / total),
        )
    family = Family(fit.zx, fit.zy, fit.df, args)
    table = _table(fit, family)
    text = f"{fit}\n\n{family.result}"
    facts = {"file": args.file, **{name: getattr(fit, name) for name in _MODEL_FACTS.split()}}
    facts |= {**family.facts(), "output": args.output}
    if output is not None:
        output.check_fits(*table.shape)
        output.write(table.columns, [table])
        return Report(f"{text}\n{output.receipt(len(table))}", facts)
    if len(top := table[family.strongest(args.top)]):
        text += "\n\n" + aligned(_RESULTS_SHOWN, top.select(_RESULTS_SHOWN).rows())
    if len(table) > args.top:
        text += f"\n\n-o FILE writes all {len(table):,} mediators."
    return Report(text, facts | {"mediators": table.drop("tested_by").to_dicts() if args.json else None})


def _check_sources(args: argparse.Namespace) -> None:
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


def _read(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data, and the arguments of `fit_paths` that name its columns."""
    lists = [*args.covariates, *([] if args.matrix else args.mediators)]
    wanted = [args.exposure, args.outcome, *filter(None, [args.id]), *",".join(lists).split(",")]
    with open_table(args.file, wanted, read_options(args)) as source:
        roles = _find_roles(source, args)
        used = [roles.exposure, roles.outcome, *roles.covariates]
        groups = {*roles.categorical, *roles.reference}
        with progress("Reading", quiet=args.quiet) as report:
            subjects = read_subjects(source.reporting(report), used, roles.mediators, groups, roles.subject)
    name = dict(
        zip(subjects.columns, distinct_names([source.label(i) for i in subjects.columns]), strict=True)
    )
    if unused := sorted(groups - set(name)):
        raise ValueError(
            f"--categorical or --reference names {source.label(unused[0])!r}, which is not the exposure, "
            "the outcome, a covariate or one of a few mediators"
        )
    data = {name[index]: column for index, column in subjects.columns.items()}
    model: dict[str, Any] = {
        "exposure": name[roles.exposure],
        "outcome": name[roles.outcome],
        "covariates": [name[index] for index in roles.covariates],
        "reference": {name[index]: level for index, level in roles.reference.items()},
        "categorical": [name[index] for index in roles.categorical],
    }
    if args.matrix:
        matrix = _read_matrix(args, subjects.ids, source.label(roles.subject or 0))
        data = {key: column[matrix.subjects] for key, column in data.items()}
        return data, model | {"mediators": matrix.values, "names": matrix.names}
    if subjects.matrix is not None:
        return data, model | {"mediators": subjects.matrix, "names": list(map(source.label, roles.mediators))}
    return data, model | {"mediators": [name[index] for index in roles.mediators]}


def _find_roles(source: Source, args: argparse.Namespace) -> _Roles:
    exposure, outcome = source.find_distinct([args.exposure, args.outcome])
    subject = None if args.id is None else source.find(args.id)
    taken = [exposure, outcome, *([] if subject is None else [subject])]
    covariates = source.find_all(args.covariates, besides=taken)
    mediators = [] if args.matrix else source.find_all(args.mediators, besides=[*taken, *covariates])
    levels = [entry.partition("=") for entry in args.reference]
    reference = {source.find(column): level.strip() for column, _, level in levels}
    return _Roles(
        exposure, outcome, covariates, mediators, subject, source.find_all(args.categorical), reference
    )


def _read_matrix(args: argparse.Namespace, ids: list[str], id_name: str) -> Matrix:
    options = replace(
        read_options(args), separator=None, sheet=args.matrix_sheet, header_row=args.matrix_header_row
    )
    with (
        open_table(args.matrix, ids, options) as source,
        progress("Reading the matrix", quiet=args.quiet) as report,
    ):
        return read_matrix(
            source.reporting(report),
            ids,
            id_name=id_name,
            label_name=args.matrix_id,
            subjects_in=args.subjects_in,
            patterns=args.mediators,
        )


def _table(fit: PathFit, family: Family) -> pl.DataFrame:
    """One row a mediator. The reason why one was not fitted is its note."""
    paths = {
        name: values.tolist() if values.dtype == object else values for name, values in fit.to_dict().items()
    }
    table = pl.DataFrame(paths, nan_to_null=True).hstack(family.columns(slice(None)))
    note = pl.when(pl.col("reason") == "").then("note").otherwise("not fitted: " + pl.col("reason"))
    return table.with_columns(note=note).drop("reason")
