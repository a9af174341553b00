"""The options of `fit_paths`, and which of them go together."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from lookup.inputs import check_choice, check_flag, check_number
from medtest.models.intervals import check_confidence

Structure: TypeAlias = Literal["separate", "parallel", "serial"]
OutcomeName: TypeAlias = Literal[
    "auto", "linear", "logistic", "poisson", "negative-binomial", "ordinal", "cox"
]
Names: TypeAlias = Iterable[Hashable] | None
References: TypeAlias = Mapping[Any, Hashable] | None  # a Mapping is invariant in its keys
Progress: TypeAlias = Callable[[int, int], object] | None


class ModelOptions(TypedDict, total=False):
    """The optional keywords of `fit_paths`, which describes them."""

    covariates: Names
    names: Names
    contrast: Sequence[Hashable] | None
    reference: References
    categorical: Names
    interaction: bool
    outcome_model: OutcomeName
    robust: bool
    structure: Structure
    mediator_covariates: Names
    outcome_covariates: Names
    outcome_order: Names
    event: Hashable | None
    cluster: Hashable | None
    weights: Hashable | None
    case_control: bool
    prevalence: float | None
    imputation: Hashable | None
    confidence: float
    progress: Progress


@dataclass(frozen=True, kw_only=True)
class Request:
    """The model that was asked for."""

    exposure: Hashable
    outcome: Hashable
    covariates: tuple[Hashable, ...]
    mediator_covariates: tuple[Hashable, ...]
    outcome_covariates: tuple[Hashable, ...]
    contrast: Sequence[Hashable] | None
    interaction: bool
    outcome_model: OutcomeName
    outcome_order: Sequence[Hashable] | None
    robust: bool
    structure: Structure
    event: Hashable | None
    cluster: Hashable | None
    weights: Hashable | None
    case_control: bool
    prevalence: float | None
    imputation: Hashable | None
    confidence: float

    def checked(self) -> "Request":
        """With plain values, and with what one option implies for another filled in."""
        check_choice("outcome_model", self.outcome_model, get_args(OutcomeName))
        check_choice("structure", self.structure, get_args(Structure))
        prevalence, model = self.prevalence, self.outcome_model
        if prevalence is not None:
            wanted = "the share of cases in the population, between 0 and 1, such as 0.02 for 2%"
            prevalence = check_number("prevalence", prevalence, lambda value: 0 < value < 1, wanted)
        if model == "auto" and self.event is not None:
            model = "cox"
        elif model == "auto" and self.outcome_order is not None:
            model = "ordinal"
        request = replace(
            self,
            interaction=check_flag("interaction", self.interaction),
            robust=check_flag("robust", self.robust),
            case_control=check_flag("case_control", self.case_control) or prevalence is not None,
            prevalence=prevalence,
            outcome_model=model,
            confidence=check_confidence(self.confidence),
        )
        request._check_together()
        return request

    def _check_together(self) -> None:
        model = f"outcome_model={self.outcome_model!r}"
        sampling = "case_control=True" if self.prevalence is None else f"prevalence={self.prevalence!r}"
        if self.outcome_model == "cox" and self.event is None:
            raise ValueError(f"{model} needs event= too: the column that tells events from censored times")
        if self.outcome_model != "cox" and self.event is not None:
            raise ValueError(f"event={self.event!r} makes the outcome a survival time, so leave out {model}")
        if self.outcome_model != "ordinal" and self.outcome_order is not None:
            raise ValueError(
                f"outcome_order= ranks the levels of an ordinal outcome, and does not go with {model}"
            )
        if self.case_control and self.outcome_model not in ("auto", "logistic"):
            raise ValueError(
                f"{sampling} does not go with {model}: sampling on the outcome leaves only odds ratios "
                "unchanged. For another model, give each subject's sampling weight in weights= instead"
            )
        if self.case_control and self.weights is not None:
            raise ValueError(
                f"{sampling} and weights={self.weights!r} would both correct for the sampling; give the "
                "weights alone, as the inverse of each subject's chance of being sampled"
            )
        if self.interaction and self.structure != "separate":
            raise ValueError(
                f"interaction=True does not go with structure={self.structure!r}: the effects are then no "
                "longer those of single coefficients. Fit the interaction for each mediator separately"
            )

    @property
    def all_covariates(self) -> tuple[Hashable, ...]:
        return (*self.covariates, *self.mediator_covariates, *self.outcome_covariates)

    @property
    def design_roles(self) -> list[tuple[str, Hashable]]:
        named = {
            "event": self.event,
            "cluster": self.cluster,
            "weights": self.weights,
            "imputation": self.imputation,
        }
        return [(role, name) for role, name in named.items() if name is not None]

    @property
    def roles(self) -> list[tuple[str, Hashable]]:
        """Each column that is read, after the argument that names it."""
        lists = {
            "covariates": self.covariates,
            "mediator_covariates": self.mediator_covariates,
            "outcome_covariates": self.outcome_covariates,
        }
        covariates = [(role, name) for role, names in lists.items() for name in names]
        return [("exposure", self.exposure), ("outcome", self.outcome), *covariates, *self.design_roles]

    @property
    def controls_only(self) -> bool:
        return self.case_control and self.prevalence is None

    @property
    def links_the_models(self) -> bool:
        """Whether the two models' estimates can be correlated even though each model's mean is right."""
        sampled = self.cluster is not None or self.weights is not None or self.case_control
        return sampled or bool(self.mediator_covariates)
