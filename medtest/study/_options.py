"""A study's options together: what one implies for another, and which are refused side by side."""

from collections.abc import Hashable, Iterator

from lookup.messages import Option
from medtest.options import ColumnName, ColumnNames
from medtest.study._fields import ModelFields


class ModelOptions(ModelFields):
    """What is to be fitted."""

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
        for conflict in self._conflicts():
            raise ValueError(conflict)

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

    def allows(self, **changes: object) -> bool:
        """Whether these other values would go with the rest."""
        return next(self.replace(**changes)._conflicts(), None) is None

    def _conflicts(self) -> Iterator[str]:
        yield from self._conflicts_of_models()
        yield from self._conflicts_of_the_design()
        yield from self._conflicts_of_comparisons()

    def _conflicts_of_the_design(self) -> Iterator[str]:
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
