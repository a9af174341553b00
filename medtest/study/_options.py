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
from medtest.study._missing import MissingCodes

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
    """A generator of names can be read only once."""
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
        for conflict in (*self._conflicts_of_models(), *self._conflicts(), *self._conflicts_of_comparisons()):
            raise ValueError(conflict)

    def _conflicts(self) -> Iterator[str]:
        model = Option("outcome_model", self.outcome_model)
        sampling = Option("prevalence", self.prevalence) if self.prevalence else Option("case_control", True)
        if self.outcome_model != "ordinal" and self.outcome_order is not None:
            yield f"{Option('outcome_order')} ranks an ordinal outcome, and does not go with {model}"
        if self.case_control and self.outcome_model not in ("auto", "logistic"):
            yield (
                f"{sampling} does not go with {model}: sampling on the outcome leaves only odds ratios "
                f"unchanged. For another model, give each subject's sampling weight in "
                f"{Option('weights')} instead"
            )
        if self.case_control and self.weights is not None:
            yield (
                f"{sampling} and {Option('weights', self.weights)} would both correct for the sampling; give "
                "the weights alone, as the inverse of each subject's chance of being sampled"
            )
        for name in ("robust", "cluster", "weights"):
            if (
                self.tails == "saddlepoint"
                and (value := getattr(self, name)) is not None
                and value is not False
            ):
                yield (
                    f"{Option('tails', self.tails)} does not go with {Option(name, value)}: the saddlepoint "
                    f"needs independent errors of equal variance. Leave out {Option('tails')}"
                )
        for option, why in self.against_factors() if self.factors else ():
            yield f"{Option('factors', self.factors)} does not go with {option}: {why}"
        if self.interaction and self.structure != "separate":
            yield (
                f"{Option('interaction', True)} does not go with {Option('structure', self.structure)}: the "
                "effects are then no longer those of single coefficients. Fit the interaction for each "
                "mediator separately"
            )

    def allows(self, **changes: object) -> bool:
        """Whether these other values would go with the rest."""
        return next(self.replace(**changes)._conflicts(), None) is None

    def _conflicts_of_models(self) -> Iterator[str]:
        model, event = Option("outcome_model", self.outcome_model), Option("event")
        flags = [
            Option(name, flag) for name in ("event", "censored") if (flag := getattr(self, name)) is not None
        ]
        if len(flags) > 1:
            yield f"{flags[0]} and {flags[1]} would both tell events from censored times; give one of them"
        if self.outcome_model == "cox" and not flags:
            yield f"{model} needs {event} too: the column that tells events from censored times"
        if self.outcome_model != "cox" and flags:
            yield f"{flags[0]} makes the outcome a survival time, so leave out {model}"
        if self.outcome_model != "cox" and self.strata is not None:
            yield (
                f"{Option('strata', self.strata)} is for a Cox model, which needs {event}; in another model, "
                f"list it in {Option('covariates')} and {Option('categorical')}"
            )
        if self.person_time is not None and self.outcome_model not in ("poisson", "negative-binomial"):
            yield (
                f"{Option('person_time', self.person_time)} is for counts, and does not go with "
                f"{flags[0] if flags else model}; leave out one of the two"
            )
        first = Option("mediator_model", self.mediator_model)
        if self.mediator_model != "linear" and self.structure != "separate":
            yield (
                f"{first} does not go with {Option('structure', self.structure)}: the effects through "
                f"several binary mediators do not add up. Leave out {Option('mediator_model')}"
            )
        if self.mediator_model != "linear" and self.within is not None:
            yield (
                f"{first} does not go with {Option('within', self.within)}: an intercept for each subject "
                f"biases a logistic model. Leave out {Option('mediator_model')}"
            )

    def against_factors(self) -> Iterator[tuple[Option, str]]:
        """The options that rule out an adjustment for hidden factors, and why."""
        if self.structure != "separate":
            yield (
                Option("structure", self.structure),
                "factors are learnt from many mediators that are fitted one at a time",
            )
        if self.interaction:
            yield (
                Option("interaction", True),
                "the factors would confound the interaction too, and only main effects are adjusted",
            )
        if self.moderator is not None:
            yield Option("moderator"), "the factors may be moderated too, and only main effects are adjusted"
        if self.mediator_model != "linear":
            yield Option("mediator_model", self.mediator_model), "factors are removed from measurements"
        if self.within is not None:
            yield Option("within"), "the factors would be those of the subjects' means, which it absorbs"
        if self.imputation is not None:
            yield (
                Option("imputation", self.imputation),
                "each copy would have other factors, and so other effects to pool. The mediators' missing "
                "cells need no imputing",
            )

    def _conflicts_of_comparisons(self) -> Iterator[str]:
        for name in ("moderates", "at") if self.moderator is None else ():
            if getattr(self, name) is not None:
                yield f"{Option(name)} needs {Option('moderator')}"
        if self.at == ():
            yield f"{Option('at')} must give at least one value of the moderator"
        for name in ("moderator", "within") if self.interaction else ():
            if getattr(self, name) is not None:
                yield (
                    f"{Option('interaction', True)} does not go with {Option(name)}: the direct effect would "
                    "need the mediator's mean in each stratum. Leave out one of the two"
                )
        structure = Option("structure", self.structure)
        if self.structure == "serial" and (self.all_contrasts or self.moderator is not None):
            several = Option("contrast", "all") if self.all_contrasts else Option("moderator")
            yield f"{several} does not go with {structure}, which makes one comparison at a time"
        if self.structure == "parallel" and self.moderates in ("second", "both"):
            yield f"{Option('moderates', self.moderates)} does not go with {structure}"
        if self.outcome_transform and self.outcome_model not in ("auto", "linear"):
            yield (
                f"{Option('outcome_transform')} does not go with "
                f"{Option('outcome_model', self.outcome_model)}, which needs the outcome on its own scale"
            )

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

    @property
    def links_the_models(self) -> bool:
        """Whether the two models' estimates can be correlated even though each model's mean is right."""
        sampled = self.cluster is not None or self.weights is not None or self.case_control
        return sampled or bool(self.mediator_covariates)
