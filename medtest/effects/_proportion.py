"""The proportion mediated, where it means something: the total is clearly not 0, and it is a share of it."""

import numpy as np

from medtest.effects._uncertainty import Effect, wald_pvalue
from medtest.models import Estimates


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
    if not np.isnan(fit.proportion_mediated[row]) and (summed or fit.structure == "separate"):
        share = proportion(indirect, **found)
    if (ends := fit.limits.get("proportion", {}).get(row)) and not np.isnan(share.estimate):
        share = Effect(share.estimate, *ends)
    return {"indirect": indirect, **found, "proportion": share}
