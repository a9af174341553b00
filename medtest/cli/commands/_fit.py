"""`medtest fit`: read a file of subjects, call `mediate`, and print."""

import argparse
from typing import cast

from medtest.analysis import Analysis, MediateOptions, Summary, mediate
from medtest.cli._family import decision_options, family_facts, prepare
from medtest.cli._flags import in_flags
from medtest.cli._picture import optional_picture
from medtest.cli._progress import progress
from medtest.cli._report import Report
from medtest.cli._study import Study, check_sources, read_study
from medtest.io._names import distinct_names

_DESIGN = "interaction outcome_model outcome_order structure robust case_control prevalence confidence"
_MODEL_FACTS = """exposure outcome covariates outcome_model interaction robust contrast reference structure
mediator_covariates outcome_covariates event cluster weights case_control prevalence imputation errors scale
confidence combined"""


def run(args: argparse.Namespace) -> Report:
    check_sources(args)
    inputs = [args.file, *filter(None, [args.matrix])]
    output = prepare(args, inputs, paths=3 if args.structure == "serial" else 2)
    picture = optional_picture(args.plot, args, inputs)
    study = read_study(args)
    result = _mediate(study, args)

    notes = [*study.notes, *result.notes]
    text = Summary.of(result.fit, result.decisions, notes, args.top).reworded(in_flags).as_text()
    facts = {"file": args.file, **{name: getattr(result.fit, name) for name in _MODEL_FACTS.split()}}
    facts |= {"notes": list(map(in_flags, notes)), **family_facts(result.decisions)}
    facts |= {"output": args.output, "plot": args.plot}
    if output is not None or args.json:
        table = result.to_polars()
        if study.annotations.width and len(study.annotations) == len(table):
            names = distinct_names([*table.columns, *study.annotations.columns])[table.width :]
            table = table.hstack([c.alias(name) for c, name in zip(study.annotations, names, strict=True)])
        if output is None:
            facts["mediators"] = table.drop("tested_by").to_dicts()
        else:
            output.check_fits(*table.shape)
            output.write(table.columns, [table])
            text += f"\n{output.receipt(len(table))}"
    elif len(result) > args.top:
        text += f"\n\n-o FILE writes all {len(result):,} mediators, with every column."
    if picture is not None:
        from medtest import plots

        picture.save(plots.paths(result))
        text += f"\nWrote {args.plot}."
    return Report(text, facts)


def _mediate(study: Study, args: argparse.Namespace) -> Analysis:
    design = {
        name: value
        for name in _DESIGN.split()
        if (value := getattr(args, name)) is not None and value is not False
    }
    options = cast(MediateOptions, {**decision_options(args), **design})
    with progress("Fitting", quiet=args.quiet) as report:
        options["progress"] = lambda done, total: report(done / total)
        return mediate(study.data, **study.model, **options)  # type: ignore[misc]  # no key is in both
