"""Rows that seem not to be different subjects, though the model takes them to be."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, Option
from medtest.checks._inspection import Inspection
from medtest.study import StudyData, id_columns, imputation_columns, spelled

_LEAST_COPIED, _SHARE_COPIED = 20, 0.6
"""Where values repeat by chance, at most 37% of the rows come in groups of any one size above 1."""


def notes(inspection: Inspection) -> Iterator[Note]:
    options = inspection.study.options
    if options.cluster is None and options.within is None and options.imputation is None:
        for sign, remedy in _signs(inspection.study):
            harm = "Counting them as different subjects makes the p-values too small:"
            yield Note("repeated-subjects", f"{sign}. {harm}", remedy, warning=True)
            return


def _signs(study: StudyData) -> Iterator[tuple[str, str]]:
    """Each sign that rows repeat subjects, with its remedy. A column that the model uses is passed over."""
    for name, position in imputation_columns(study.frame):
        _, sizes = np.unique(spelled(study.frame, position), return_counts=True)
        if name not in study.columns and len(sizes) > 1 and sizes.max() == np.median(sizes) > 3:
            yield (
                f"the column {name!r} seems to number {len(sizes)} stacked imputations of the same subjects",
                f"give {Option('imputation', name)}",
            )
    for name, position in id_columns(study.frame):
        ids = [text for text in spelled(study.frame, position) if text]
        # A few values are groups, such as a column `patient` of yes and no.
        if name not in study.columns and 4 < (subjects := len(set(ids))) < len(ids):
            yield (
                f"{len(ids):,} rows have only {subjects:,} different values of {name!r}, so some have "
                "several rows",
                f"give {Option('cluster', name)}, or {Option('imputation')} if they are imputed copies",
            )
    pairs = study.columns[study.options.exposure].values + 1j * study.columns[study.options.outcome].values
    _, sizes = np.unique(pairs[~np.isnan(pairs)], return_counts=True)
    groups = np.bincount(sizes, minlength=2)
    copies = int((groups * np.arange(len(groups))).argmax())
    common = groups[copies] >= _LEAST_COPIED and copies * groups[copies] >= _SHARE_COPIED * sizes.sum()
    if copies > 1 and common:
        yield (
            f"{groups[copies]:,} pairs of exposure and outcome stand in exactly {copies} rows each, as if "
            "subjects were repeated",
            f"name the subjects' column in {Option('cluster')}, or that of the imputations in "
            f"{Option('imputation')}",
        )
