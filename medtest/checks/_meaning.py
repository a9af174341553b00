"""What the effects mean under the model and the design that were asked for."""

from collections.abc import Iterator

from lookup.messages import Note, Option, listing
from medtest.checks._inspection import Inspection


def notes(inspection: Inspection) -> Iterator[Note]:
    outcome, options = inspection.design.sample.outcome, inspection.study.options
    if outcome.caveat:
        yield Note("effect-scale", f"the effects are in {outcome.scale}; {outcome.caveat}")
    if options.controls_only:
        yield Note(
            "controls-only",
            "the mediator model is fitted to the controls alone, who stand for the population only if the "
            "outcome is rare",
            f"otherwise give {Option('prevalence')}",
        )
    elif options.case_control:
        weighted = f"the mediator model weights cases and controls to a prevalence of {options.prevalence:g}"
        yield Note("prevalence-weights", weighted)
    if options.mediator_covariates:
        yield Note(
            "mediator-covariates",
            f"the outcome model leaves out {listing(options.mediator_covariates)}, which the mediator model "
            "has, so the two statistics need not be independent, and their correlation is estimated",
            f"a covariate that affects the outcome too belongs in {Option('covariates')}",
        )
