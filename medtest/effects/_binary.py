"""Mediators with two values. Unless both models are linear, a·b is not their indirect effect."""

from dataclasses import replace
from typing import Any

import numpy as np

from lookup.inputs import Bools
from lookup.messages import Note, Notes, Option, listing
from medtest.effects._formula import LOG_ODDS, model_scale
from medtest.effects._kept import Kept
from medtest.effects._proportion import proportion
from medtest.effects._standardize import Fit
from medtest.effects._uncertainty import delta_effects
from medtest.models.intervals import Combined

_NO_SUM = Combined(np.nan, np.nan, np.nan, np.nan)


def with_natural_effects(fit: Fit, kept: Kept, binary: Bools, wanted: list[int]) -> Fit:
    """Of the `binary` rows, the `wanted` get the mediation formula, and the others NaN in place of a·b.

    An index of moderated mediation gets NaN too, and so do mediators that share an outcome model.
    """
    together = fit.structure != "separate"
    wanted = [] if together or kept.refusal else [row for row in wanted if not fit.keys.is_index[row]]
    shared = ("total", "se_total", "df_total", "proportion_mediated")
    changes: dict[str, Any] = {
        name: np.where(binary | together, np.nan, getattr(fit, name)) for name in shared
    }
    changes |= {
        name: np.array(getattr(fit, name)) for name in ("indirect", "direct", "se_direct", "df_direct")
    }
    for name in ("indirect", *(() if together else ("direct", "se_direct", "df_direct"))):
        changes[name][binary] = np.nan
    limits: dict[str, dict[int, tuple[float, float]]] = {"indirect": {}, "proportion": {}}
    for row in wanted:
        try:
            refit = kept.refit(fit, row)
            found = delta_effects(
                refit.formula(model_scale(refit.sample, binary=True)), refit.found, fit.confidence
            )
        except (ValueError, np.linalg.LinAlgError):  # too few subjects have it; its test stands
            continue
        indirect, direct, total = (found[name] for name in ("indirect", "direct", "total"))
        changes["indirect"][row], limits["indirect"][row] = indirect.estimate, indirect[1:3]
        for name, effect in (("direct", direct), ("total", total)):
            changes[name][row], changes[f"se_{name}"][row] = effect.estimate, effect.se
            changes[f"df_{name}"][row] = effect.df
        if refit.sample.outcome.has_proportion and total.estimate:
            changes["proportion_mediated"][row] = indirect.estimate / total.estimate
            limits["proportion"][row] = proportion(indirect, direct, total)[1:3]
    names = listing(list(dict.fromkeys(fit.names[binary].tolist())), 3)
    said, remedy = (
        f"for a mediator with two values a·b is not the indirect effect, so the effects of {names}",
        "",
    )
    if wanted:
        said += " come from the mediation formula, with a logistic model of the mediator"
        if left := np.count_nonzero(binary & np.isnan(changes["indirect"])):
            said += f"; {left:,} rows have none, being indices, too sparse, or not among the strongest"
    else:
        said += " are not given" + ", nor is the total" * together
        remedy = f"{Option('structure', 'separate')} gives them" * together
    notes = [*fit.notes, Note("binary-mediator", said, remedy)]
    if wanted and binary.all() and model_scale(kept.samples[0], binary=True) is LOG_ODDS:  # no approximation
        notes = [note for note in notes if note.code != "effect-scale"]
    return replace(
        fit,
        **changes,
        total_near_zero=abs(changes["total"]) <= 2 * changes["se_total"],
        combined=fit.combined and _NO_SUM,
        sums=dict.fromkeys(fit.sums, _NO_SUM),
        limits=limits,
        notes=Notes(notes),
    )
