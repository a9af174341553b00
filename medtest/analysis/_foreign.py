"""Models fitted by statsmodels or lifelines, read through one record. Neither library is imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note
from medtest.analysis._foreign_terms import Fitted

_SCALES = {"Logit": "log odds", "Log": "log ratios of means", "Identity": ""}
_KINDS = {
    "MixedLM": ("linear mixed", ""),
    "QuantReg": ("quantile", ""),
    "RegressionModel": ("linear", ""),
    "RLM": ("robust linear", ""),
    "Logit": ("logistic", _SCALES["Logit"]),
    "Poisson": ("poisson", _SCALES["Log"]),
    "NegativeBinomial": ("negative-binomial", _SCALES["Log"]),
    "NegativeBinomialP": ("negative-binomial", _SCALES["Log"]),
    "GenericZeroInflated": ("zero-inflated", _SCALES["Log"]),
    "PHReg": ("cox", "log hazard ratios"),
}
"""By a class or its base: the model's name, and the scale of its coefficients."""
_KNOWN = {
    *_KINDS,
    *("OLS", "WLS", "GLS", "GLM", "GEE", "Probit", "OrderedModel", "GeneralizedPoisson"),
    *("ZeroInflatedPoisson", "ZeroInflatedNegativeBinomialP", "ZeroInflatedGeneralizedPoisson"),
    *(
        "CoxPHFitter",
        "CoxTimeVaryingFitter",
        "WeibullAFTFitter",
        "LogNormalAFTFitter",
        "LogLogisticAFTFitter",
    ),
}
_OVERDISPERSED = 2.5  # of Dean's (1992) score statistic, which is about normal


def read_model(model: Any, argument: str) -> Fitted:
    if hasattr(model, "params_") and hasattr(model, "variance_matrix_"):
        name, fitted = type(model).__name__, _from_lifelines(model, argument)
    elif hasattr(model, "cov_params") and hasattr(model, "model") and np.ndim(model.params) == 1:
        name, fitted = type(model.model).__name__, _from_statsmodels(model, argument)
    else:
        remedy = "; pass what its .fit() returns" if hasattr(model, "fit") else ""
        raise ValueError(
            f"{argument} must be a fitted statsmodels or lifelines model of one response; "
            f"got a {type(model).__name__}{remedy}"
        )
    if name in _KNOWN:
        return fitted
    unknown = Note(
        "unknown-model",
        f"{argument} is a {name}, which medtest does not know, so its coefficients may be misread",
        "compare a, b and their errors with the model's own summary",
        warning=True,
    )
    return replace(fitted, notes=(*fitted.notes, unknown))


def _no_single_path(argument: str, model: object, why: str, remedy: str) -> ValueError:
    return ValueError(
        f"{argument} is a {type(model).__name__}, {why}, so no one coefficient is a path; {remedy}"
    )


def _from_statsmodels(result: Any, argument: str) -> Fitted:
    model, exog = result.model, np.asarray(result.model.exog, dtype=np.float64)
    classes = {base.__name__ for base in type(model).__mro__}
    if "HurdleCountModel" in classes:
        why = "which has each term both in the hurdle and in the count"
        raise _no_single_path(argument, model, why, "fit a Poisson or negative binomial model of the mean")
    # The coefficients of excess zeros come first, and those of a dispersion or of cut points last.
    names, start = list(map(str, model.exog_names)), getattr(model, "k_inflate", 0)
    own = slice(start, start + exog.shape[1])
    terms, covariance = names[own], np.asarray(result.cov_params(), dtype=np.float64)[own, own]
    sandwich, notes = getattr(result, "cov_type", "nonrobust") != "nonrobust", []
    poisson = "Poisson" in classes or type(getattr(model, "family", None)).__name__ == "Poisson"
    if poisson and not sandwich and result.scale == 1 and (dispersion := _overdispersion(result)):
        covariance, sandwich = _sandwich(result, exog, covariance), True
        said = f"the counts of {argument} vary {dispersion:.3g} times as much as a Poisson model allows"
        notes.append(Note("overdispersion", f"{said}, so its errors are replaced by sandwich errors (HC3)"))
    kind, scale = _kind(model, classes)
    clusters, df = None, np.full(len(terms), np.inf)
    # Where the dispersion is estimated from the residuals, a statistic is Student rather than normal.
    if "RegressionModel" in classes or "RLM" in classes or ("GLM" in classes and result.scale != 1):
        df[:] = result.df_resid
    groups = getattr(model, "groups", None)
    if "MixedLM" in classes:
        df = _between_within(exog, groups, getattr(model, "exog_re", None))
    else:
        groups = getattr(result, "cov_kwds", {}).get("groups") if groups is None else groups
        if groups is not None:
            clusters = min(
                len(np.unique(column)) for column in np.reshape(np.asarray(groups), (len(exog), -1)).T
            )
            df[:] = clusters - 1
    labels, response = getattr(model.data, "row_labels", None), str(model.endog_names)
    settled = (getattr(result, "mle_retvals", None) or {}).get(
        "converged", getattr(result, "converged", True)
    )
    return Fitted(
        kind=kind,
        response=response,
        terms=terms,
        values=np.asarray(result.params, dtype=np.float64)[own],
        covariance=covariance,
        df=df,
        n=len(exog),
        scale=scale,
        least_squares="OLS" in classes,
        sandwich=sandwich or clusters is not None,
        clusters=clusters,
        converged=bool(settled),
        rows=None if labels is None else list(labels),
        columns={
            **dict(zip(terms, exog.T, strict=True)),
            response: np.asarray(model.endog, dtype=np.float64),
        },
        elsewhere=tuple(name.removeprefix("inflate_") for name in names[:start]),
        notes=tuple(notes),
    )


def _overdispersion(result: Any) -> float | None:
    """The variance over the mean, if it is above 1 beyond chance."""
    counts, means = result.model.endog, np.asarray(result.predict())
    squares = (counts - means) ** 2
    beyond_chance = (squares - counts).sum() > _OVERDISPERSED * np.sqrt(2 * means @ means)
    return float(squares.sum() / means.sum()) if beyond_chance else None


def _sandwich(result: Any, exog: Floats, inverse: Floats) -> Floats:
    params = np.asarray(result.params)
    leverage = abs(result.model.hessian_factor(params)) * np.vecdot(exog @ inverse, exog)
    moves = result.model.score_obs(params) @ inverse / (1 - leverage).clip(min=1e-8)[:, None]
    return np.asarray(moves.T @ moves)


def _kind(model: object, classes: set[str]) -> tuple[str, str]:
    """The model's name, and the scale of its coefficients."""
    if name := next((name for name in _KINDS if name in classes), None):
        return _KINDS[name]
    if (family := getattr(model, "family", None)) is not None:
        link = type(family.link).__name__
        return f"{type(family).__name__} {type(model).__name__}", _SCALES.get(
            link, f"units of the {link} link"
        )
    return type(model).__name__, "units of its linear predictor"


def _between_within(exog: Floats, groups: object, random: Floats | None) -> Floats:
    """A mixed model's df. A term that is constant within groups, or has a random slope, counts groups."""
    _, first, group = np.unique(np.asarray(groups), return_index=True, return_inverse=True)
    between = (exog == exog[first][group]).all(axis=0)
    df = np.where(between, len(first) - between.sum(), len(exog) - len(first) - (~between).sum())
    if random is not None:
        varies = (exog[:, :, None] == random[:, None, :]).all(axis=0).any(axis=1) & ~between
        # The slope of a term times a property of the groups varies as that term's does.
        for column in exog[:, varies].T:
            sums = [np.bincount(group, weights) for weights in (column * column, *(exog.T * column))]
            slopes = np.array(sums[1:]) / np.where(sums[0] > 0, sums[0], 1)
            along = np.isclose(slopes[:, group] * column, exog.T).all(axis=1) & ~between
            df[along] = len(first) - along.sum()
    return np.asarray(np.maximum(df, 1), dtype=np.float64)


def _from_lifelines(fitter: Any, argument: str) -> Fitted:
    cox = "Cox" in type(fitter).__name__
    main = "beta_" if cox else getattr(fitter, "_primary_parameter_name", None)
    # A parametric model's coefficients are named (parameter, term).
    index = [name if isinstance(name, tuple) else (main, name) for name in fitter.params_.index]
    if not (own := [place for place, (parameter, _) in enumerate(index) if parameter == main]) or not main:
        why = "which has a coefficient of each term in several parameters"
        raise _no_single_path(
            argument, fitter, why, "use CoxPHFitter, or an AFT fitter such as WeibullAFTFitter"
        )
    notes = []
    if np.any(getattr(fitter, "penalizer", 0)):
        said = f"{argument} is penalised, so its coefficients are shrunk and its errors are not valid"
        notes.append(Note("penalised-model", said, "fit it without a penalizer", warning=True))
    spreads = dict(getattr(fitter, "_norm_std", {}))
    clusters = None
    if getattr(fitter, "cluster_col", None):
        clusters = len(set(fitter._clusters))
    # With sandwich errors, variance_matrix_ may still hold the classical ones.
    errors, matrix = (
        np.asarray(fitter.standard_errors_, dtype=np.float64),
        np.asarray(fitter.variance_matrix_),
    )
    rescale = errors / np.sqrt(matrix.diagonal())
    events = fitter.event_observed
    return Fitted(
        kind="cox" if cox else type(fitter).__name__.removesuffix("Fitter"),
        response=str(getattr(fitter, "duration_col", None) or "time"),
        terms=[str(index[place][1]) for place in own],
        values=np.asarray(fitter.params_, dtype=np.float64)[own],
        covariance=(matrix * np.outer(rescale, rescale))[np.ix_(own, own)],
        df=np.full(len(own), np.inf if clusters is None else clusters - 1.0),
        n=len(events),
        scale="log hazard ratios" if cox else "log time ratios",
        sandwich=bool(getattr(fitter, "robust", False)) or clusters is not None,
        clusters=clusters,
        rows=list(events.index) if hasattr(events, "index") else None,
        spreads={
            str(name[-1] if isinstance(name, tuple) else name): spread for name, spread in spreads.items()
        },
        elsewhere=tuple(str(term) for parameter, term in index if parameter != main),
        notes=tuple(notes),
    )
