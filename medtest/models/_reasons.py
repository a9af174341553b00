"""Why a mediator has no statistics. The words before the colon are stable; match on those."""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools

Reasons: TypeAlias = NDArray[np.int8]


class Reason(IntEnum):
    """In order of precedence: of several that apply, the smallest is reported."""

    INFINITE = auto()
    ALL_MISSING = auto()
    CONSTANT = auto()
    TOO_FEW = auto()
    EXPOSURE_LOST = auto()
    COLLINEAR = auto()
    OUTCOME_LOST = auto()
    COLLINEAR_INTERACTION = auto()
    COPY_OF_OUTCOME = auto()
    NOT_BINARY = auto()
    MEDIATOR_SEPARATION = auto()
    MEDIATOR_NO_CONVERGENCE = auto()
    NO_EVENTS = auto()
    SEPARATION = auto()
    NO_CONVERGENCE = auto()
    FULL_LEVERAGE = auto()
    ONE_CLUSTER = auto()
    NONE = auto()


WORDS = {
    Reason.NONE: "",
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


def first_reason(failures: Mapping[Reason, Bools], shape: tuple[int, ...]) -> Reasons:
    """The reason that takes precedence among those that apply. The flags broadcast to `shape`."""
    reasons = np.full(shape, int(Reason.NONE), dtype=np.int8)
    for reason, failed in failures.items():
        if np.count_nonzero(failed):
            np.minimum(reasons, np.int8(reason), out=reasons, where=failed)
    return reasons


def in_words(reasons: Reasons) -> NDArray[np.object_]:
    return np.array([None, *(WORDS[reason] for reason in Reason)], dtype=object)[reasons]
