"""A look at the data beside the fit: what seems wrong with it, and how discrete the mediators are."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from lookup.inputs import Floats
from lookup.messages import listing
from medtest.analysis._discreteness import Discreteness, Shapes
from medtest.models import ModelOptions, PathFit
from medtest.study import (
    Coding,
    Column,
    Frame,
    Mediators,
    as_names,
    read_column,
    repeated_subjects,
    suspect_codes,
)

_BLOCK_CELLS = 2**19
_FEW_MEDIATORS = 256
_MOST_GROUPS = 10


def inspect_data(
    data: object, mediators: object, options: ModelOptions, fit: PathFit
) -> tuple[Discreteness, list[str]]:
    """Warns of what would make the fit wrong, and returns notes. `fit_paths` has accepted the arguments."""
    frame = Frame(data, "data")
    groups = frozenset([*(options.get("reference") or ()), *as_names(options.get("categorical") or ())])
    names = [fit.exposure, fit.outcome, *fit.covariates, *fit.mediator_covariates, *fit.outcome_covariates]
    raws = [frame.column(frame.find(name, "data")) for name in names]
    columns = [
        read_column(name, raw, categorical=name in groups) for name, raw in zip(names, raws, strict=True)
    ]
    exposure, outcome = columns[:2]
    numeric = [column for column in columns if column.levels is None]

    suspects: dict[float, list[Hashable]] = defaultdict(list)

    def look_for_codes(values: Floats, names: list[Hashable], *, many: bool) -> None:
        for row, codes in suspect_codes(values, many=many).items():
            for code in codes:
                suspects[code].append(names[row])

    for column in numeric:
        look_for_codes(column.values[None], [column.name], many=False)
    source = Mediators(frame, mediators, options.get("names"), Coding({}, groups), raws[0])
    count, step = len(source.names), max(1, _BLOCK_CELLS // len(exposure.values))
    many, shapes = count > _FEW_MEDIATORS, []
    used = ~np.isnan([column.values for column in columns]).any(axis=0)
    for start in range(0, count, step):
        values = source.values(start, min(start + step, count))
        look_for_codes(values, source.names[start : start + step], many=many)
        shapes.append(Shapes.of(values if used.all() else values[:, used], only_tied=many))

    for message in _code_warnings(suspects):
        warnings.warn(message, stacklevel=3)
    # Fixed effects of the subjects, as covariates, account for their repeats too.
    independent = fit.cluster is None and fit.imputation is None
    if independent and (repeats := repeated_subjects(frame, names, exposure.values, outcome.values)):
        warnings.warn(repeats, stacklevel=3)
    of_x, of_y = (Shapes.of(column.values[None, used]) for column in (exposure, outcome))
    judged = Discreteness.judge(Shapes.joined(shapes), of_x, of_y, fit.n[:count])
    return judged, list(_read_as_number(exposure)) if options.get("contrast") is not None else []


def _code_warnings(suspects: dict[float, list[Hashable]]) -> Iterable[str]:
    for code, names in suspects.items():
        spelled = f"{code:.10g}"
        yield (
            f"{spelled} lies far from the other values of {listing(names, 5)}, and was fitted as a number. "
            f"If it marks a missing value, replace it with NaN, or give the command --na {spelled}"
        )


def _read_as_number(exposure: Column) -> Iterable[str]:
    """A contrast suggests groups, and a few whole numbers may be their codes."""
    distinct = np.unique(exposure.values[~np.isnan(exposure.values)])
    if exposure.levels is None and 2 < len(distinct) <= _MOST_GROUPS and (distinct % 1 == 0).all():
        yield (
            f"{exposure.name} was read as a number, so one line is fitted through its {len(distinct)} "
            f"values; categorical={exposure.name!r} compares them as groups"
        )
