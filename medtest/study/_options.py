"""The specification of a study: its columns and their roles, the models, and the design."""

from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral
from typing import Literal, TypeAlias

from lookup.messages import Option
from medtest.options import (
    ByColumn,
    Choice,
    ColumnName,
    ColumnNames,
    Confidence,
    Levels,
    Number,
    Options,
    Switch,
    Value,
)
from medtest.study._columns import MissingCodes
from medtest.study._combinations import conflicts, refusals

Structure: TypeAlias = Literal["separate", "parallel", "serial"]
Tails: TypeAlias = Literal["auto", "student", "saddlepoint"]
MediatorName: TypeAlias = Literal["linear", "logistic"]
OutcomeName: TypeAlias = Literal[
    "auto", "linear", "logistic", "poisson", "negative-binomial", "ordinal", "cox"
]

Moderates: TypeAlias = Literal["first", "second", "both"]
OutcomeTransform: TypeAlias = Literal["log", "logit", "rank"]
Transform: TypeAlias = Literal[OutcomeTransform, "log-ratio"]

_MODEL, _DESIGN = "the model", "the design of the study"


def _reusable(mediators: object) -> object:
    """The names as a list if they came from a generator, which can be read only once."""
    return list(mediators) if isinstance(mediators, Iterator) else mediators


def _check_factors(factors: object) -> int | Literal["auto"] | None:
    if factors is None or (isinstance(factors, str) and factors == "auto"):
        return None if factors is None else "auto"
    count = int(factors) if isinstance(factors, str) and factors.isdecimal() else factors
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise ValueError(
            f"{Option('factors')} takes 'auto' or a whole number, 1 or more; got {factors!r:.60}"
        )
    return int(count)


class _Contrast(Value[Sequence[Hashable] | None]):
    def from_flag(self, parsed: list[str]) -> object:
        if len(parsed) != 2 and parsed != ["all"]:
            raise ValueError(
                f"{Option(self.name)} takes a level and its reference, or all; got {' '.join(parsed)}"
            )
        return parsed if len(parsed) == 2 else "all"


class ModelOptions(Options):
    """What is to be fitted. A `ColumnName` or `ColumnNames` declared here is read with the study."""

    exposure: ColumnName = ColumnName(
        "the exposure: numbers or groups",
        "Text, boolean and categorical columns are coded against a reference level.",
        group=_MODEL,
        required=True,
    )
    mediators: Value[object] = Value(
        "the mediators' columns; in a file, patterns such as 'cg*' too",
        "Or a separate subjects × mediators array, frame or dict with the rows of `data`. By default, the "
        "matrix of a study that has one.",
        group=_MODEL,
        takes="column names or matrix",
        check=_reusable,
        **ColumnNames.argument,
    )
    outcome: ColumnName = ColumnName(
        "the outcome: numbers, counts, levels or times", group=_MODEL, required=True
    )
    names: Levels = Levels(
        "one name a mediator", "The columns of an array are otherwise called m0, m1, ...", group=None
    )
    covariates: ColumnNames = ColumnNames("covariates of both regressions", group=_MODEL)
    mediator_covariates: ColumnNames = ColumnNames("covariates of the mediator model alone", group=_MODEL)
    outcome_covariates: ColumnNames = ColumnNames("covariates of the outcome model alone", group=_MODEL)
    contrast: _Contrast = _Contrast(
        "the two exposures to compare, the reference last; or all, for each against the reference",
        "Needed for more than two levels, and for the interaction with a numeric exposure of more than two "
        "values. A numeric exposure otherwise rises by one unit.",
        group=_MODEL,
        takes="pair or 'all'",
        nargs="+",
        metavar=("LEVEL", "REFERENCE"),
    )
    reference: ByColumn[Hashable] = ByColumn(
        "the reference level of some columns",
        "The default is the first category, or the first level in sorted order.",
        group=_MODEL,
    )
    categorical: ColumnNames = ColumnNames(
        "columns whose values are groups, even if numbers",
        "A column in `reference` is one too.",
        group=_MODEL,
        read=False,
    )
    na_in: MissingCodes = MissingCodes(group=_MODEL)
    interaction: Switch = Switch("add the exposure by mediator term to the outcome model", group=_MODEL)
    moderator: ColumnName = ColumnName(
        "a column on which the indirect effect may depend: numbers or groups",
        "Each mediator gets a row for each value in `at`, and one for the index of moderated mediation.",
        group=_MODEL,
    )
    moderates: Choice[Moderates | None] = Choice(
        Moderates, "the path that the moderator changes; default first", group=_MODEL
    )
    at: Levels = Levels(
        "the moderator's values to test; default every group, or the 16th, 50th and 84th percentiles",
        group=_MODEL,
        metavar="VALUE",
    )
    transform: Choice[Transform | None] = Choice(
        Transform,
        "fit the mediators as logarithms, logits, normal scores of their ranks, or log-ratios of shares",
        group=_MODEL,
    )
    outcome_transform: Choice[OutcomeTransform | None] = Choice(
        OutcomeTransform, "fit a measured outcome on this scale", group=_MODEL
    )
    outcome_model: Choice[OutcomeName] = Choice(
        OutcomeName,
        "the outcome's regression; auto is logistic for two values, cox with an event, poisson with "
        "person-time, and else linear",
        "Poisson regression always has sandwich errors. The ordinal model is that of proportional odds.",
        group=_MODEL,
        default="auto",
    )
    outcome_order: Levels = Levels(
        "the levels of an ordinal outcome, lowest first",
        "Needed for text that declares no order.",
        group=_MODEL,
    )
    event: ColumnName = ColumnName(
        "1 for an event and 0 if censored; the outcome is then the time, in a Cox model", group=_MODEL
    )
    censored: ColumnName = ColumnName(
        "in place of an event: 0 for an event and 1 or more if censored, as in CDISC's CNSR", group=_MODEL
    )
    strata: ColumnName = ColumnName(
        "groups that each have their own baseline hazard in a Cox model",
        "The mediator model gives each its own intercept.",
        group=_MODEL,
        labels=True,
    )
    person_time: ColumnName = ColumnName(
        "each subject's time at risk, over which the outcome was counted",
        "Its logarithm is the offset of a Poisson model, or of a negative binomial one.",
        group=_MODEL,
    )
    mediator_model: Choice[MediatorName] = Choice(
        MediatorName,
        "the mediators' regression; with logistic, each has two values and a is a log odds ratio",
        group=_MODEL,
        default="linear",
    )
    structure: Choice[Structure] = Choice(
        Structure,
        "each mediator alone, all in one outcome model, or two in turn",
        "The last two use the subjects who have every mediator.",
        group=_MODEL,
        default="separate",
    )
    tails: Choice[Tails] = Choice(
        Tails,
        "where each path's p-value comes from; auto takes the saddlepoint where skewness or extreme values "
        "make Student's law wrong",
        group=_MODEL,
        default="auto",
    )
    factors: Value[int | Literal["auto"] | None] = Value(
        "adjust both paths for hidden factors of many mediators, such as batches and cell types: auto, or "
        "how many",
        "They are estimated from the mediators themselves. A test then corrects for inflation too.",
        group=_MODEL,
        takes="'auto' or int",
        check=_check_factors,
        metavar="auto|N",
    )
    standardize: Switch = Switch(
        "give the estimates in standard deviations of each measured variable",
        "Variables with two values or groups, counts, times, and an exposure with a `contrast` keep their "
        "units. No test changes.",
        group=_MODEL,
    )
    confidence: Confidence = Confidence("the level of the intervals", group=_MODEL, default=0.95)

    robust: Switch = Switch("HC3 standard errors in both models", group=_DESIGN)
    cluster: ColumnName = ColumnName(
        "what groups rows that are not independent: a school, a family, a subject's visits",
        group=_DESIGN,
        labels=True,
    )
    within: ColumnName = ColumnName(
        "the subject, where the exposure varies within subjects: each is compared only with itself",
        "For a linear outcome model. It is the fit with an intercept for each subject.",
        group=_DESIGN,
        labels=True,
    )
    weights: ColumnName = ColumnName(
        "sampling weights, the inverses of the chances of being sampled", group=_DESIGN
    )
    case_control: Switch = Switch(
        "subjects were sampled by their binary outcome",
        "The mediator model is then fitted to the controls.",
        group=_DESIGN,
    )
    prevalence: Number[float | None] = Number(
        "the share of cases in the population that a case-control sample is from",
        "The mediator model is then fitted to everyone, with the weights that restore it.",
        group=_DESIGN,
        allowed=lambda value: 0 < value < 1,
        wanted="the share of cases in the population, between 0 and 1, such as 0.02 for 2%",
        metavar="P",
    )
    imputation: ColumnName = ColumnName(
        "the number of each stacked imputed copy of the data",
        "Their fits are pooled.",
        group=_DESIGN,
        labels=True,
    )

    def _reconcile(self) -> None:
        if self.outcome_model == "auto" and (self.event is not None or self.censored is not None):
            self._imply(outcome_model="cox")
        elif self.outcome_model == "auto" and self.person_time is not None:
            self._imply(outcome_model="poisson")
        elif self.outcome_model == "auto" and self.outcome_order is not None:
            self._imply(outcome_model="ordinal")
        self._imply(case_control=self.case_control or self.prevalence is not None)
        if self.moderator is not None:  # it is a covariate of both models in any case
            covariates = tuple(name for name in self.covariates if name != self.moderator)
            self._imply(moderates=self.moderates or "first", covariates=covariates)
        if self.within is not None and self.cluster is None and (self.robust or self.weights is not None):
            self._imply(cluster=self.within)  # deviations from a subject's mean are not independent
        if self.at == ():
            raise ValueError(f"{Option('at')} must give at least one value of the moderator")
        self.check_combinations()

    def check_combinations(self) -> None:
        for refusal in refusals(self):
            raise ValueError(refusal)

    def standing_against(self, **changes: object) -> list[Option]:
        """The options that these other values would not go with."""
        changed = self.replace(**changes)
        sides = (side for conflict, other in conflicts(changed) for side in (conflict.first, other))
        return [side.as_given(changed) for side in sides if side.name not in changes]

    @property
    def all_contrasts(self) -> bool:
        return isinstance(self.contrast, str) and self.contrast == "all"

    @property
    def roles(self) -> list[tuple[str, Hashable]]:
        """Each column that is read, after the option that names it. The exposure and the outcome lead."""
        roles: list[tuple[str, Hashable]] = []
        for role, setting in ModelOptions.settings.items():
            value = getattr(self, role)
            if isinstance(setting, ColumnNames) and setting.read:
                roles += [(role, name) for name in value]
            elif isinstance(setting, ColumnName) and (setting.required or value is not None):
                roles.append((role, value))
        return roles

    @property
    def all_covariates(self) -> tuple[Hashable, ...]:
        return (*self.covariates, *self.mediator_covariates, *self.outcome_covariates)

    @property
    def controls_only(self) -> bool:
        return self.case_control and self.prevalence is None
