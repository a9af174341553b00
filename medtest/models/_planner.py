"""From the options of a study to its plan.

This is the one place that knows what `structure`, `moderator`, `interaction` and `contrast` mean. With the
exposure e coded as 0 at the reference a″ and 1 at a′, the covariates c, and a moderator W, the models are

    M = a·e + α·e·W + ...                  Y = θ₁·e + θ₂·e·W + b·M + β·M·W + θ₃·e·M + ...

α is left out unless the first path is moderated, β unless the second is, and θ₃ without the interaction. The
outcome model always has e·W, which keeps the two statistics independent and a moderated direct effect out of
b. At W = w the paths are a + α·w and b + β·w. Where only one is moderated, the indirect effect changes by α·b
or a·β a unit of W, which is the index of moderated mediation. With the interaction the second path is the
slope among the exposed, b + θ₃. An exposure or a moderator of several groups has such terms for each group.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.messages import Note, Option, listing
from medtest.models._keys import Contrast, Moderated
from medtest.models._plan import Comparison, Interaction, Plan, Route
from medtest.models._regression import (
    CaseControlWeights,
    Categories,
    MediatorResponse,
    Regression,
    SamplingWeights,
    Term,
)
from medtest.models.families import FAMILIES, Family, Linear, Logistic, RecordedOutcome
from medtest.study import Coding, Column, ModelOptions, StudyData, parse_number, plain_number

_PERCENTILES = (16, 50, 84)
"""The mean and one standard deviation to each side, were it normal. These never leave the data's range."""


def longest_route(options: ModelOptions) -> int:
    """The most paths that a route of the plan will have."""
    return 3 if options.structure == "serial" else 2


def make_plan(study: StudyData) -> Plan:
    """The regressions and routes that the study's options ask for."""
    options, coding = study.options, study.coding
    columns = {name: column.keep(study.rows) for name, column in study.columns.items()}
    strata = () if options.strata is None else (options.strata,)
    names = (*strata, *options.all_covariates)
    _check_enough_rows(columns[options.exposure], [columns[name] for name in names])
    exposure = _code_exposure(columns[options.exposure], options, coding)
    outcome = _code_outcome(columns, options, coding)
    covariates = {name: _code_covariate(columns[name], coding) for name in names}
    moderator = _Moderator(None if options.moderator is None else columns[options.moderator], options, coding)
    terms = _Terms(exposure, moderator, options)

    stratified = covariates[options.strata] if strata else None
    outcome_model = Regression(
        response=outcome,
        terms=(
            *(covariates[name] for name in (*strata, *options.covariates, *options.outcome_covariates)),
            *terms.of_outcome,
        ),
        weights=None if options.weights is None else SamplingWeights(columns[options.weights].values),
        clusters=None if options.cluster is None else columns[options.cluster],
        robust=options.robust,
        subjects=None if options.within is None else columns[options.within],
        strata=stratified if isinstance(stratified, Categories) else None,
    )
    mediator_model = replace(
        outcome_model,
        response=MediatorResponse(0, FAMILIES[options.mediator_model]),
        terms=(
            *(covariates[name] for name in (*strata, *options.covariates, *options.mediator_covariates)),
            *terms.of_mediator,
        ),
    )
    if options.case_control:
        mediator_model = replace(
            mediator_model, weights=CaseControlWeights(outcome.values, options.prevalence or 0.0)
        )
    plan = Plan(
        comparisons=tuple(terms.comparisons(mediator_model, outcome_model)),
        exposure=exposure.terms,
        labelled=options.moderator is not None or options.all_contrasts,
        per_unit=exposure.per_unit,
        notes=(*([Note("outcome-coding", outcome.note)] if outcome.note else []), *moderator.notes),
    )
    return _arranged(plan, options, len(study.mediators))


def _arranged(plan: Plan, options: ModelOptions, count: int) -> Plan:
    if options.structure == "separate":
        return plan
    structure = Option("structure", options.structure)
    if options.structure == "serial" and count != 2:
        raise ValueError(f"{structure} needs exactly two mediators, the earlier one first, and got {count:,}")
    if count >= (subjects := len(plan.outcome.values)):
        raise ValueError(
            f"with {structure} the {count:,} mediators share one outcome model, which {subjects:,} subjects "
            "cannot fit; screen them separately first"
        )
    return plan.in_series(count) if options.structure == "serial" else plan.in_parallel(count)


class _Exposure(NamedTuple):
    terms: tuple[Term, ...]
    contrasts: Mapping[Contrast, Term]
    """The term of each contrast. That of the first is the last of `terms`."""
    per_unit: bool = False

    @property
    def start(self) -> float:
        """Where a rise of one unit starts: at 0 if the data reach that, and else near their mean."""
        values = self.terms[-1].column()
        if not self.per_unit or (values.min() <= 0 and values.max() >= 1):
            return 0.0
        distinct = np.unique(values)
        return float((distinct if len(distinct) == 2 else values).mean() - 0.5)


class _Probe(NamedTuple):
    """A value of the moderator at which the effects are wanted, or a change in it, for an index."""

    value: Hashable
    at: Mapping[Term, float]
    """The values of the moderator's terms."""
    change: Mapping[Term, float] | None = None


class _Moderator:
    """A moderator as terms that are 0 at the first value that was chosen. Without one there are no terms."""

    def __init__(self, column: Column | None, options: ModelOptions, coding: Coding) -> None:
        self.first, self.second = (options.moderates in (path, "both") for path in ("first", "second"))
        self.terms: list[Term] = []
        self.probes, self.notes = [_Probe(None, {})], list[Note]()
        if column is None:
            return
        _check_varies(column, "moderator")
        self.probes, indices = (
            self._of_numbers(column, options.at)
            if column.levels is None
            else self._of_groups(column, options.at, coding)
        )
        if self.first and self.second:
            finding = (
                "with both paths moderated, the change in the indirect effect is no product of two "
                "coefficients, so there is no index to test"
            )
            self.notes.append(Note("no-index", finding))
        else:
            self.probes += indices

    def _of_numbers(self, column: Column, at: Sequence[Hashable] | None) -> tuple[list[_Probe], list[_Probe]]:
        chosen, least, most = _chosen_numbers(column, at), column.values.min(), column.values.max()
        self.terms = [term := Term(str(column.name), column.values - chosen[0])]
        if not least <= min(chosen) <= max(chosen) <= most:
            beyond = f"{column.name} runs from {least:.4g} to {most:.4g}, so an effect beyond is extrapolated"
            self.notes.append(Note("moderator-range", beyond))
        index = _Probe(None, {term: float(np.median(column.values)) - chosen[0]}, {term: 1})
        return [_Probe(value, {term: value - chosen[0]}) for value in chosen], [index]

    def _of_groups(
        self, column: Column, at: Sequence[Hashable] | None, coding: Coding
    ) -> tuple[list[_Probe], list[_Probe]]:
        levels = column.levels or ()
        chosen = list(
            dict.fromkeys(range(len(levels)) if at is None else (column.code_of(level, "at") for level in at))
        )
        groups = Categories(column, chosen[0])
        terms = {code: groups.indicator(code) for code in range(len(levels)) if code != chosen[0]}
        self.terms = list(terms.values())

        def at_group(group: int) -> dict[Term, float]:
            return {term: float(code == group) for code, term in terms.items()}

        probes = [_Probe(levels[code], at_group(code)) for code in chosen]
        if self.first and self.second:
            return probes, []
        start = at_group(reference := coding.choose_reference(column))
        return probes, [
            _Probe(
                Contrast(level, levels[reference]),
                start,
                {term: value - start[term] for term, value in at_group(code).items()},
            )
            for code, level in enumerate(levels)
            if code != reference
        ]


def _chosen_numbers(moderator: Column, at: Sequence[Hashable] | None) -> list[float]:
    if at is None:
        distinct = np.unique(moderator.values)
        usual = np.percentile(moderator.values, _PERCENTILES, method="nearest")
        digits = 2 - int(np.floor(np.log10(moderator.values.std())))
        usual = np.unique(usual.round(digits).clip(distinct[0], distinct[-1]))
        return list(map(plain_number, distinct[[0, -1]] if len(distinct) == 2 or len(usual) == 1 else usual))
    numbers = [parse_number(str(value)) for value in at]
    if None in numbers or not np.isfinite(np.array(numbers)).all():
        raise ValueError(
            f"{Option('at', list(at))} must give numbers, as the moderator {moderator.name!r} does"
        )
    return list(dict.fromkeys(plain_number(number or 0) for number in numbers))


class _Terms:
    """The terms that are made from the exposure, the moderator and the mediator, and the paths among them."""

    def __init__(self, exposure: _Exposure, moderator: _Moderator, options: ModelOptions) -> None:
        self._exposure, self._moderator, self._options = exposure, moderator, options
        names = [
            *(f"{options.exposure} (level {k})" for k in range(1, len(exposure.terms))),
            options.exposure,
        ]
        self._products = {
            (level, term): Term(f"{name} × {term.name}", level.column() * term.column())
            for name, level in zip(names, exposure.terms, strict=True)
            for term in moderator.terms
        }
        modifiers = exposure.terms if options.interaction else moderator.terms if moderator.second else ()
        self._mediator, self._slopes = (
            Term(mediator=0),
            {term: replace(term, mediator=0) for term in modifiers},
        )
        products = list(self._products.values())
        self.of_mediator = (*moderator.terms, *(products if moderator.first else ()), *exposure.terms)
        self.of_outcome = (
            *moderator.terms,
            *products,
            *exposure.terms,
            *self._slopes.values(),
            self._mediator,
        )

    def comparisons(self, first: Regression, second: Regression) -> Iterator[Comparison]:
        for contrast, level in self._exposure.contrasts.items():
            for probe in self._moderator.probes:
                yield self._comparison(first, second, contrast, level, probe)

    def _comparison(
        self, first: Regression, second: Regression, contrast: Contrast, level: Term, probe: _Probe
    ) -> Comparison:
        moderator = self._moderator
        of_exposure = {level: 1.0} | {self._products[level, term]: value for term, value in probe.at.items()}
        slope = {self._mediator: 1.0}
        if moderator.second:
            slope |= {self._slopes[term]: value for term, value in probe.at.items()}
        if probe.change is not None and moderator.first:
            of_exposure = {self._products[level, term]: change for term, change in probe.change.items()}
        elif probe.change is not None:
            slope = {self._slopes[term]: change for term, change in probe.change.items()}
        reference = dict.fromkeys([*self._exposure.terms, *self._products.values()], 0.0) | dict(probe.at)
        interaction = None
        if self._options.interaction:
            change = {self._slopes[level]: 1.0}
            interaction = Interaction(
                second.path(slope), second.path(change), first.path(reference, others="mean")
            )
            slope |= change
        name = self._options.moderator
        return Comparison(
            key=contrast
            if name is None
            else Moderated(contrast, name, probe.value, probe.change is not None),
            exposure=level,
            routes=(
                Route((0,), (first.path(of_exposure if moderator.first else {level: 1}), second.path(slope))),
            ),
            direct=second.path(of_exposure),
            interaction=interaction,
            reference=reference,
            start=self._exposure.start,
        )


def _code_exposure(column: Column, options: ModelOptions, coding: Coding) -> _Exposure:
    _check_varies(column, "exposure")
    contrast = None if options.all_contrasts else options.contrast
    if contrast is not None and (not isinstance(contrast, tuple | list | np.ndarray) or len(contrast) != 2):
        raise ValueError(f"contrast must be a pair of exposure levels (level, reference), not {contrast!r}")
    if column.levels is not None:
        compared, reference = _compared_levels(column, contrast, options.all_contrasts, coding)
        groups, levels = Categories(column, reference), column.levels
        order = [*(code for code in range(len(levels)) if code not in (compared[0], reference)), compared[0]]
        terms = {code: groups.indicator(code) for code in order}
        contrasts = {Contrast(levels[code], levels[reference]): terms[code] for code in compared}
        return _Exposure(tuple(terms.values()), contrasts)
    if options.all_contrasts and len(np.unique(column.values)) > 2:
        raise ValueError(
            f"{Option('contrast', 'all')} compares groups, and {column.name!r} was read as a number; if "
            f"its values stand for groups, add {Option('categorical', column.name)}"
        )
    high, low = map(plain_number, _compared_numbers(column, contrast, options.interaction))
    is_unit = (high, low) == (1, 0)
    term = Term(
        f"{column.name}" + f" ({high} against {low})" * (not is_unit), (column.values - low) / (high - low)
    )
    per_unit = is_unit and options.contrast is None and not np.isin(column.values, (0, 1)).all()
    return _Exposure((term,), {Contrast(high, low): term}, per_unit)


def _compared_numbers(
    column: Column, contrast: Sequence[Hashable] | None, interaction: bool
) -> tuple[float, float]:
    if contrast is not None:
        high, low = (parse_number(str(int(x) if isinstance(x, bool) else x)) for x in contrast)
        if high is None or low is None or not np.isfinite(high - low) or high == low:
            raise ValueError(
                f"contrast must be two different finite numbers for the numeric exposure {column.name!r}, "
                f"not {contrast!r}"
            )
        return high, low
    if not interaction:
        return 1, 0
    distinct = np.unique(column.values)
    if distinct.size > 2:
        low, high = (plain_number(float(f"{end:.4g}")) for end in distinct[[0, -1]])
        raise ValueError(
            f"with {Option('interaction', True)} the effects depend on which values of {column.name!r} are "
            f"compared; give {Option('contrast', (high, low))}, or two other values between these"
        )
    return distinct[1], distinct[0]


def _compared_levels(
    column: Column, contrast: Sequence[Hashable] | None, every: bool, coding: Coding
) -> tuple[list[int], int]:
    """The codes of the levels that are compared with the reference, and the code of that."""
    levels = column.levels or ()
    low = coding.choose_reference(column)
    if contrast is None:
        if len(levels) > 2 and not every:
            raise ValueError(
                f"the exposure {column.name!r} has {len(levels)} levels ({listing(levels)}); say which two "
                f"to compare, as in {Option('contrast', (levels[0 if low else 1], levels[low]))}"
            )
        return [code for code in range(len(levels)) if code != low], low
    high, stated = (column.code_of(level, "contrast") for level in contrast)
    if high == stated:
        raise ValueError(f"contrast must name two different levels, not {contrast!r}")
    if column.name in coding.chosen and stated != low:
        raise ValueError(
            f"{Option('contrast', contrast)} makes {levels[stated]!r} the reference of {column.name!r}, "
            f"but reference gives {levels[low]!r}; keep one of the two"
        )
    coding.references[column.name] = levels[stated]
    return [high], stated


def _code_covariate(column: Column, coding: Coding) -> Term | Categories:
    if column.levels is None:
        return Term(str(column.name), column.values)
    reference = coding.choose_reference(column)
    return Categories(column, reference) if len(column.levels) > 1 else Term(str(column.name), column.values)


def _code_outcome(columns: Mapping[Hashable, Column], options: ModelOptions, coding: Coding) -> Family:
    column, name = columns[options.outcome], options.outcome_model
    _check_varies(column, "outcome")
    binary = len(np.unique(column.values)) == 2
    if options.case_control and not binary:
        raise ValueError(
            f"a case-control sample needs an outcome with two values, case and control, but {column.name!r} "
            f"has {len(np.unique(column.values)):,}"
        )
    model = (Logistic if binary else Linear) if name == "auto" else FAMILIES[name]
    options.replace(outcome_model=model.name).check_combinations()
    return model.read(RecordedOutcome(column, columns, options, coding))


def _check_enough_rows(exposure: Column, covariates: list[Column]) -> None:
    columns = [exposure, *covariates]
    widths = [1 if column.levels is None else len(column.levels) - 1 for column in columns]
    needed = sum(widths) + 3  # the intercept, the mediator and one residual degree of freedom
    if exposure.values.size < needed:
        widest = columns[int(np.argmax(widths))]
        cause = f" ({widest.name!r} has {max(widths) + 1:,} levels)" if max(widths) > 1 else ""
        raise ValueError(
            f"data has {exposure.values.size:,} complete rows, and the model needs at least "
            f"{needed:,}{cause}; use more subjects or fewer covariates"
        )


def _check_varies(column: Column, role: str) -> None:
    # Values that differ by rounding alone do not count as different.
    if np.ptp(column.values) <= 1e-14 * abs(column.values).max():
        value = column.levels[0] if column.levels else plain_number(column.values[0])
        raise ValueError(f"the {role} {column.name!r} is {value!r} in every complete row; it must vary")
