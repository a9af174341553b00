"""Why a mediator has no statistics. The words before the colon are stable; match on those."""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools


class Reason(IntEnum):
    NONE = 0
    NOT_NUMERIC = auto()
    INFINITE = auto()
    ALL_MISSING = auto()
    TOO_FEW = auto()
    CONSTANT = auto()
    EXPOSURE_LOST = auto()
    OUTCOME_LOST = auto()
    COLLINEAR = auto()
    COLLINEAR_INTERACTION = auto()
    COPY_OF_OUTCOME = auto()
    SEPARATION = auto()
    NO_CONVERGENCE = auto()
    FULL_LEVERAGE = auto()
    ONE_CLUSTER = auto()
    NO_EVENTS = auto()
    NOT_BINARY = auto()
    MEDIATOR_SEPARATION = auto()
    MEDIATOR_NO_CONVERGENCE = auto()


WORDS = {
    Reason.NONE: "",
    Reason.NOT_NUMERIC: "not numeric",
    Reason.INFINITE: "infinite value: replace it, or mark it as missing",
    Reason.ALL_MISSING: "all missing: no subject has it with the exposure, outcome and covariates",
    Reason.TOO_FEW: "too few complete cases: no residual degree of freedom is left",
    Reason.CONSTANT: "constant: it takes one value in its complete cases",
    Reason.EXPOSURE_LOST: "exposure does not vary: in the complete cases, given the covariates",
    Reason.OUTCOME_LOST: "outcome does not vary: in the complete cases, given the exposure and covariates",
    Reason.COLLINEAR: "collinear: the exposure and covariates determine it",
    Reason.COLLINEAR_INTERACTION: "collinear: its slopes at the two exposure levels cannot be told apart",
    Reason.COPY_OF_OUTCOME: "copy of the outcome: with the exposure and covariates it fits it exactly",
    Reason.SEPARATION: "separation: the estimate of the mediator or the exposure is infinite",
    Reason.NO_CONVERGENCE: "no convergence: the fit of the outcome model did not settle",
    Reason.FULL_LEVERAGE: "leverage of 1: one subject decides a path, so its HC3 error is undefined",
    Reason.ONE_CLUSTER: "too few clusters: one cluster decides a path, so its error is undefined",
    Reason.NO_EVENTS: "outcome does not vary: none of the complete cases had the event",
    Reason.NOT_BINARY: "not binary: a logistic model of the mediator needs exactly two values",
    Reason.MEDIATOR_SEPARATION: "separation: the exposure's effect on the mediator's log odds is infinite",
    Reason.MEDIATOR_NO_CONVERGENCE: "no convergence: the fit of the mediator model did not settle",
}


def first_reason(failures: dict[Reason, Bools]) -> NDArray[np.intp]:
    reason = np.zeros(1, dtype=np.intp)
    for code, failed in reversed(failures.items()):
        reason = np.where(failed, int(code), reason)
    return reason
