"""Intervals and p-values of effects, and of the proportion mediated.

Most effects get the delta method. An effect through the mediator is the product of its two paths and a
positive factor, and its interval is the range of that product over an ellipsoid, like the interval of a·b
itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from lookup.inputs import Floats
from medtest.effects._formula import PARTS, Formula
from medtest.models import Coefficients, Estimates
from medtest.models.families import Linear
from medtest.models.intervals import correlated_pair, linear_interval

_STEP = 1e-4  # of the central differences, in standard errors
_AWAY_FROM_ZERO = 0.01
_SLICES = np.linspace(-1, 1, 81)


class Effect(NamedTuple):
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    pvalue: float = np.nan
    se: float = np.nan
    df: float = np.nan


def wald(estimate: float, se: float, df: float, confidence: float) -> Effect:
    lower, upper = linear_interval(estimate, se, df, confidence)
    return Effect(estimate, float(lower), float(upper), wald_pvalue(estimate, se, df), se, df)


def wald_pvalue(estimate: float, se: float, df: float) -> float:
    return float(2 * stdtr(df, -abs(estimate / se))) if se > 0 else np.nan


def delta_effects(formula: Formula, confidence: float) -> dict[str, Effect]:
    """Effects with delta-method errors. One through the mediator has the p-value of joint significance."""
    parameters = formula.refit.coefficients
    centre, errors = parameters.values.copy(), parameters.errors
    # The factor beside the two paths is 0/0 where one of them is 0, so it is measured close by.
    a, direct, b = formula.a, formula.direct, formula.b
    for position in (a, b):
        if abs(centre[position]) < (least := _AWAY_FROM_ZERO * errors[position]):
            centre[position] = least
    if formula.product is not None and abs(centre[b] + centre[formula.product]) < least:
        centre[formula.product] = least - centre[b]
    steps = _steps(parameters)
    points = np.vstack([parameters.values, centre, centre + np.diag(steps), centre - np.diag(steps)])
    values = formula(points)

    def gradient(values: Floats) -> Floats:
        ahead, behind = values[2:].reshape(2, -1)
        return np.asarray((ahead - behind) / np.where(steps > 0, 2 * steps, 1))

    def df(*positions: int | None) -> float:
        return float(parameters.df[[position for position in positions if position is not None]].min())

    def product(name: str, second: Floats, degrees: float) -> Effect:
        factor = values[name] / (values["shift"] * second)
        gradients = np.array([gradient(own) for own in (values["shift"], second, np.log(factor))])
        paths, covariance = [values["shift"][0], second[0]], gradients @ parameters.covariance @ gradients.T
        lower, upper = factor[1] * _range(paths, covariance, [df(a), degrees, fewest], confidence)
        pvalue = np.max([*map(wald_pvalue, paths, np.sqrt(covariance.diagonal()), (df(a), degrees))])
        return effects[name]._replace(lower=float(lower), upper=float(upper), pvalue=float(pvalue))

    fewest, effects = df(a, direct, b, formula.product), {}
    for name in (name for name in ("indirect", "direct", "total", *PARTS) if name in values):
        slopes = gradient(values[name])
        degrees = df(direct, formula.product) if name == "controlled direct" else fewest
        se = float(np.sqrt(slopes @ parameters.covariance @ slopes))
        effects[name] = wald(float(values[name][0]), se, degrees, confidence)
    effects["indirect"] = product("indirect", values["slope"], df(b, formula.product))
    if formula.product is not None:
        effects["pure indirect"] = product("pure indirect", values["pure slope"], df(b))
        per_shift = values["mediated interaction"] / values["shift"]
        per_shift[0] = np.nan_to_num(per_shift[0], nan=per_shift[1], posinf=per_shift[1], neginf=per_shift[1])
        effects["mediated interaction"] = product("mediated interaction", per_shift, df(formula.product))
    return effects


def _steps(parameters: Coefficients) -> Floats:
    """The steps of the numerical derivatives, limited since a separating coefficient has a huge error."""
    steps = parameters.errors
    for equation in (
        equation for equation in parameters.equations if equation.regression.family is not Linear
    ):
        largest = abs(equation.columns(parameters.samples[0])).max(axis=1)
        reach = (abs(equation.combinations()) * largest).max(axis=1)
        steps[equation.entries] = np.minimum(steps[equation.entries], 1 / reach)
    return _STEP * steps


def _range(paths: Sequence[float], covariance: Floats, df: Sequence[float], confidence: float) -> Floats:
    """The range of u·v·exp(w) about (*paths, 0). The ellipsoid is cut into ellipses, each with a fixed w."""
    errors = np.sqrt(covariance.diagonal().clip(min=1e-300))
    margins = linear_interval(0, errors, df, confidence)[1]
    correlation = covariance / np.outer(errors, errors)
    # A factor that is constant but for rounding has no correlations.
    along = correlation[2, :2].clip(-0.999, 0.999) * (errors[2] > 1e-5)
    left = np.sqrt(1 - along**2)
    across = np.full(len(_SLICES), (correlation[0, 1] - along.prod()) / left.prod()).clip(-1, 1)
    centres = np.array(paths)[:, None] + np.outer(along * margins[:2], _SLICES)
    radii = np.outer(left * margins[:2], np.sqrt(1 - _SLICES**2).clip(min=1e-6))
    ends = correlated_pair(list(centres), list(radii), across) * np.exp(
        margins[2] * _SLICES * (errors[2] > 1e-5)
    )
    return np.array([ends[0].min(), ends[1].max()])


def proportion(indirect: Effect, direct: Effect, total: Effect) -> Effect:
    """The proportion mediated with Fieller's interval, which uses each margin of the indirect effect's own.

    So it excludes 0 exactly when that interval does. It is all NaN where it means nothing.
    """
    if why_no_proportion(indirect, total):
        return Effect()
    share, margin = indirect.estimate / total.estimate, (total.upper - total.lower) / (2 * total.estimate)
    shared = (indirect.se**2 + total.se**2 - direct.se**2) / (2 * total.se * indirect.se or 1)
    own = np.sort((np.array([indirect.lower, indirect.upper]) - indirect.estimate) / total.estimate)
    # The ends solve (share − p)² = own² − 2·p·ρ·|own·margin| + p²·margin².
    square, half = 1 - margin**2, share - np.clip(shared, -1, 1) * abs(own * margin)
    lower, upper = (half + [-1, 1] * np.sqrt((half**2 - square * (share**2 - own**2)).clip(min=0))) / square
    return Effect(share, float(lower), float(upper))


def why_no_proportion(indirect: Effect, total: Effect) -> str:
    if np.isnan(indirect.estimate + total.estimate):
        return "the total effect is not known"
    if not total.lower * total.upper > 0:
        return "the interval of the total effect holds 0"
    if not 0 <= indirect.estimate / total.estimate <= 1:
        return "the direct and the indirect effect have opposite signs"
    return ""


def fitted_effects(fit: Estimates, row: int, *, summed: bool = False) -> dict[str, Effect]:
    """The effects of a row. With `summed`, the indirect effect is that of all mediators in its model."""
    found = {}
    for name in ("direct", "total"):
        estimate, lower, upper, se, df = (
            float(getattr(fit, column.format(name))[row])
            for column in ("{}", "{}_lower", "{}_upper", "se_{}", "df_{}")
        )
        found[name] = Effect(estimate, lower, upper, wald_pvalue(estimate, se, df), se, df)
    if summed and (combined := fit.sums.get(fit.keys[row].contrast, fit.combined)) is not None:
        indirect = Effect(combined.indirect, combined.lower, combined.upper, se=combined.se)
    else:
        first, second = fit.b[row] * fit.se_a[row], fit.a[row] * fit.se_b[row]
        se = np.sqrt(first**2 + second**2 + 2 * first * second * np.nan_to_num(fit.correlation[row]))
        indirect = Effect(fit.indirect[row], fit.indirect_lower[row], fit.indirect_upper[row], se=se)
    share = Effect()
    if not np.isnan(fit.proportion_mediated[row]) and (summed or not fit.keys.together):
        share = proportion(indirect, **found)
    if (ends := fit.limits.get("proportion", {}).get(row)) and not np.isnan(share.estimate):
        share = Effect(share.estimate, *ends)
    return {"indirect": indirect, **found, "proportion": share}
