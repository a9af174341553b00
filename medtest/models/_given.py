"""Estimates from coefficients that were estimated elsewhere."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from lookup.messages import Note, Notes
from medtest.models._estimates import Estimates
from medtest.models._keys import RowKeys
from medtest.study import ModelOptions


class Coefficient(NamedTuple):
    """An estimate, its standard error, and its degrees of freedom (inf for a normal statistic)."""

    value: float
    se: float
    df: float = np.inf


def fit_from_coefficients(
    a: Coefficient,
    b: Coefficient,
    *,
    n: int,
    exposure: Hashable,
    mediator: Hashable,
    outcome: Hashable,
    outcome_model: str,
    errors: str,
    scale: str = "",
    direct: Coefficient | None = None,
    covariance: float = 0.0,
    rho_zero: float = np.nan,
    covariates: Sequence[Hashable] = (),
    notes: Sequence[Note] = (),
    confidence: float = 0.95,
) -> Estimates:
    """One mediator's row. `covariance` is that of `direct` and b; without `direct` there is no total."""
    direct = direct or Coefficient(np.nan, np.nan, np.nan)
    indirect = a.value * b.value
    total = indirect + direct.value
    variance = (b.value * a.se) ** 2 + (a.value * b.se) ** 2 + direct.se**2 + 2 * a.value * covariance
    return Estimates.of(
        ModelOptions(exposure=exposure, outcome=outcome, covariates=covariates, confidence=confidence),
        RowKeys.one_each([mediator], (1, 0)),
        n=np.array([n], dtype=np.intp),
        a=np.array([a.value], dtype=float),
        se_a=np.array([a.se], dtype=float),
        zx=np.array([a.value / a.se]),
        b=np.array([b.value], dtype=float),
        se_b=np.array([b.se], dtype=float),
        zy=np.array([b.value / b.se]),
        df=(np.array([a.df], dtype=float), np.array([b.df], dtype=float)),
        indirect=np.array([indirect], dtype=float),
        direct=np.array([direct.value], dtype=float),
        se_direct=np.array([direct.se], dtype=float),
        df_direct=np.array([direct.df], dtype=float),
        total=np.array([total], dtype=float),
        se_total=np.sqrt([variance]),
        df_total=np.minimum([float(a.df)], direct.df),
        proportion_mediated=np.array([indirect / total if total else np.nan]),
        total_near_zero=np.array([total**2 <= 4 * variance]),
        rho_zero=np.array([rho_zero], dtype=float),
        reason=np.array([""], dtype=object),
        outcome_model=outcome_model,
        scale=scale,
        errors=errors,
        contrast=(1, 0),
        reference={},
        notes=Notes(notes),
    )
