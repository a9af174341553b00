"""Which options of the model do not combine, and why. The manual's table is made from this one."""

from collections.abc import Iterator
from typing import NamedTuple

from lookup.messages import Option
from medtest.options import Options

_IMPLIES = {
    "prevalence": Option("case_control", True),
    "event": Option("outcome_model", "cox"),
    "censored": Option("outcome_model", "cox"),
    "person_time": Option("outcome_model", "poisson"),
}


class When:
    """An option that is given at all, or that has one of these values."""

    def __init__(self, name: str, *values: str) -> None:
        self.name, self.values = name, values

    def holds(self, options: Options) -> bool:
        value = getattr(options, self.name, None)
        if self.values:
            return isinstance(value, str) and value in self.values
        return value is not None and value is not False

    def as_given(self, options: Options) -> Option:
        """The option with its value, or else the one that implied it."""
        option = Option(self.name, getattr(options, self.name))
        for name, implied in _IMPLIES.items():
            if implied == option and When(name).holds(options):
                return Option(name, getattr(options, name))
        return option

    def __str__(self) -> str:
        *first, last = [f'`"{value}"`' for value in self.values] or [""]
        return f"`{self.name}` {', '.join(first)}{' or ' * bool(first)}{last}".strip()


class Conflict(NamedTuple):
    """Options that are refused side by side. In `remedy`, {name} stands for an option."""

    first: When
    others: tuple[When, ...]
    why: str
    remedy: str = "Leave out one of the two"


class Requirement(NamedTuple):
    """An option that means nothing without one of some others."""

    first: When
    needs: tuple[When, ...]
    why: str
    remedy: str = ""


def _models(*names: str) -> When:
    return When("outcome_model", *names)


_COUNTS = ("poisson", "negative-binomial")
_NOT_LINEAR = _models("logistic", *_COUNTS, "ordinal", "cox")
_TOGETHER = When("structure", "parallel", "serial")
_SURVIVAL = (When("event"), When("censored"))
_LOGISTIC_MEDIATOR = When("mediator_model", "logistic")
_NOT_BUILT = "medtest does not fit this model yet"

REQUIREMENTS = (
    Requirement(_models("cox"), _SURVIVAL, "it tells events from censored times"),
    Requirement(
        When("strata"),
        _SURVIVAL,
        "strata are those of a Cox model",
        "In another model, list the column in {covariates} and {categorical}",
    ),
    Requirement(When("moderates"), (When("moderator"),), "it says which path the moderator changes"),
    Requirement(When("at"), (When("moderator"),), "it gives values of the moderator"),
)

CONFLICTS = (
    Conflict(When("event"), (When("censored"),), "both would tell events from censored times"),
    *(
        Conflict(
            flag,
            (_models("linear", "logistic", *_COUNTS, "ordinal"),),
            "it makes the outcome a survival time",
            "Leave out {outcome_model}",
        )
        for flag in _SURVIVAL
    ),
    Conflict(
        When("person_time"),
        (*_SURVIVAL, _models("linear", "logistic", "ordinal")),
        "person-time is the offset of a model for counts",
    ),
    Conflict(
        When("outcome_order"),
        (_models("linear", "logistic", *_COUNTS, "cox"),),
        "it ranks an ordinal outcome",
    ),
    Conflict(When("outcome_transform"), (_NOT_LINEAR,), "that model needs the outcome on its own scale"),
    Conflict(
        When("case_control"),
        (_models("linear", *_COUNTS, "ordinal", "cox"),),
        "sampling on the outcome leaves only odds ratios unchanged",
        "For another model, give each subject's sampling weight in {weights} instead",
    ),
    Conflict(
        When("case_control"),
        (When("weights"),),
        "both would correct for the sampling",
        "Give the weights alone, as the inverse of each subject's chance of being sampled",
    ),
    Conflict(
        When("tails", "saddlepoint"),
        (When("robust"), When("cluster"), When("weights")),
        "the saddlepoint needs independent errors of equal variance",
        "Leave out {tails}",
    ),
    Conflict(
        When("within"),
        (_NOT_LINEAR,),
        "an intercept for each subject biases any model but a linear one",
        "Use {linear}, or {cluster} with each subject's means of the exposure and the mediator as covariates",
    ),
    Conflict(
        _LOGISTIC_MEDIATOR,
        (When("within"),),
        "an intercept for each subject biases a logistic model",
        "Leave out {mediator_model}",
    ),
    Conflict(
        _LOGISTIC_MEDIATOR,
        (_TOGETHER,),
        "the effects through several binary mediators do not add up",
        "Leave out {mediator_model}",
    ),
    Conflict(
        When("interaction"),
        (_TOGETHER,),
        "the effects are then no longer those of single coefficients",
        "Fit the interaction for each mediator separately",
    ),
    Conflict(
        When("interaction"),
        (When("moderator"), When("within")),
        "the direct effect would need the mediator's mean in each stratum",
    ),
    Conflict(
        When("factors"), (_TOGETHER,), "factors are learnt from many mediators that are fitted one at a time"
    ),
    Conflict(
        When("factors"),
        (When("interaction"), When("moderator")),
        "the factors could confound the product terms too, and only main effects are adjusted",
    ),
    Conflict(When("factors"), (_LOGISTIC_MEDIATOR,), "factors can be removed only from measurements"),
    Conflict(
        When("factors"),
        (When("within"),),
        "the factors would be those of the subjects' means, which it absorbs",
    ),
    Conflict(
        When("factors"),
        (When("imputation"),),
        "each copy would have other factors, and so other effects to pool",
        "The mediators' missing cells need no imputing",
    ),
    Conflict(When("bootstrap"), (When("factors"),), "each resample would have other hidden factors"),
    # No statistical reason stands against the rest.
    Conflict(When("bootstrap"), (When("imputation"),), _NOT_BUILT),
    Conflict(When("structure", "serial"), (When("moderator"), When("contrast", "all")), _NOT_BUILT),
    Conflict(When("structure", "parallel"), (When("moderates", "second", "both"),), _NOT_BUILT),
)


def conflicts(options: Options) -> Iterator[tuple[Conflict, When]]:
    """Each conflict among these options, with the other option that takes part in it."""
    for conflict in (conflict for conflict in CONFLICTS if conflict.first.holds(options)):
        yield from ((conflict, other) for other in conflict.others if other.holds(options))


def refusals(options: Options) -> Iterator[str]:
    """A message for each thing that is wrong with these options."""
    names = {name: Option(name) for name in options.settings} | {"linear": Option("outcome_model", "linear")}
    for first, needs, why, remedy in REQUIREMENTS:
        if first.holds(options) and not any(other.holds(options) for other in needs):
            others = " or ".join(str(Option(other.name)) for other in needs)
            yield f"{first.as_given(options)} needs {others}: {why}. {remedy.format_map(names)}".rstrip(". ")
    for (first, _, why, remedy), other in conflicts(options):
        pair = f"{first.as_given(options)} does not go with {other.as_given(options)}"
        yield f"{pair}: {why}. {remedy.format_map(names)}"


def manual_table() -> str:
    """Both tables as one, in Markdown."""
    rows = [(first, f"No {' or '.join(map(str, needs))}", why) for first, needs, why, _ in REQUIREMENTS]
    rows += [(first, "; ".join(map(str, others)), why) for first, others, why, _ in CONFLICTS]
    lines = (
        f"| {first} | {others} | {why if why == _NOT_BUILT else why[0].upper() + why[1:]} |"
        for first, others, why in rows
    )
    return "\n".join(["| Option | Is refused with | Because |", "|---|---|---|", *lines])
