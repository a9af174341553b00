"""Models fitted by statsmodels or lifelines, read through one record. Neither library is imported."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.models import Coefficient

_EXACT = 1e-4  # a share of variance that the rounding of a stored column can leave
_MANY_VALUES = 20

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


@dataclass(frozen=True, kw_only=True)
class ForeignModel:
    """A model that another library fitted. `values`, `covariance` and `df` are in the order of `terms`."""

    kind: str
    response: str
    terms: list[str]
    values: Floats
    covariance: Floats
    df: Floats
    n: int
    scale: str
    """The scale of the coefficients, in words; "" for the response's own."""
    least_squares: bool = False
    sandwich: bool = False
    clusters: int | None = None
    converged: bool = True
    rows: list[object] | None = None
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """The data of the response and of each term, as far as the model has kept it."""
    spreads: Mapping[str, float] = field(default_factory=dict)
    """The standard deviation of each term, where the model has kept only that."""
    elsewhere: tuple[str, ...] = ()
    """The terms of a second equation, such as that of a shape or of the excess zeros."""
    notes: tuple[Note, ...] = ()

    def matching(self, name: str) -> list[int]:
        """The term of this name, or else those that a formula made of a column of this name."""
        if name in self.terms:
            return [self.terms.index(name)]
        return [index for index, term in enumerate(self.terms) if variables(term) == variables(name)]

    def find(self, name: object, argument: str, model: str) -> int:
        found = self.matching(str(name))
        if len(found) != 1:
            choices = [self.terms[index] for index in found] or self.terms
            raise ValueError(
                f"{Option(argument, name)} matches {len(found) or 'no'} terms of {model}; "
                f"name one of {listing(choices, 12)}"
            )
        if not (np.isfinite(self.values[found[0]]) and 0 < self.covariance[found[0], found[0]] < np.inf):
            raise ValueError(f"{model} has no estimate or no standard error for {name!r}; check its fit")
        return found[0]

    def coefficient(self, index: int) -> Coefficient:
        return Coefficient(self.values[index], np.sqrt(self.covariance[index, index]), self.df[index])


def variables(term: str) -> set[str]:
    """The factors of a formula's term: arm and age in `C(arm)[T.drug]:age`."""
    factors = re.sub(r"\[.*?\]", "", term).split(":")
    return {re.sub(r"^C\(\s*([^,)]+).*", r"\1", factor).strip() for factor in factors}


def columns_in(term: str) -> set[str]:
    """The columns that a term is computed from: x and m in `I(x * np.log(m))`. Functions are left out."""
    found = set()
    for factor in variables(term):
        if not re.fullmatch(r"[\w.]+\(.*\)", factor):
            found.add(factor)
            continue
        quoted = re.findall(r"""Q\(['"](.+?)['"]\)""", factor)
        bare = re.sub(r"""(['"]).*?\1""", "", factor)
        found.update(quoted, re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*[(.=])", bare))
    return found


def made_from(model: ForeignModel, term: str, data: Mapping[str, Floats]) -> dict[str, bool]:
    """The other terms that are computed from this one, and whether each is a product, and not a curve.

    They are known by their names, or else by their values. `data` has columns that the model did not keep.
    """
    own, found = columns_in(term), {}
    for other in model.terms:
        if variables(other) != variables(term) and own and own <= columns_in(other):
            found[other] = own < columns_in(other)
    by_values = _by_values(model, term) if model.columns else _by_spreads(model, term, data)
    # The factors of a product that was named as the path are not made from it.
    return {other: product for other, product in by_values if not columns_in(other) <= own} | found


def _by_values(model: ForeignModel, term: str) -> Iterator[tuple[str, bool]]:
    others = [other for other in model.terms if other != term and np.ptp(model.columns[other])]
    if not others:
        return
    columns = np.column_stack([model.columns[name] for name in (term, *others)])
    own, *rest = ((columns - columns.mean(axis=0)) / columns.std(axis=0)).T
    responses, distinct = np.column_stack(rest), len(np.unique(own))

    def explained(plain: list[Floats], further: list[Floats]) -> Iterator[str]:
        """The terms that these regressors determine, and do not without the further ones."""
        left = []
        for regressors in (plain, plain + further):
            design = np.column_stack([np.ones(len(own)), *regressors])
            left.append(np.mean((responses - design @ np.linalg.lstsq(design, responses)[0]) ** 2, axis=0))
        return (others[k] for k in np.flatnonzero((left[1] < _EXACT * left[0]) & (left[0] > 1e-12)))

    for factor in rest:
        yield from ((other, True) for other in explained([own, factor], [own * factor]))
    yield from ((other, False) for other in explained([own], [own**2, own**3]))
    if distinct >= _MANY_VALUES:  # any function that only rises or only falls, such as a logarithm
        steps = np.sign(np.diff(responses[np.argsort(own)], axis=0))
        monotone = ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)) & (abs(steps).sum(axis=0) > 1)
        yield from ((others[k], False) for k in np.flatnonzero(monotone))


def _by_spreads(model: ForeignModel, term: str, data: Mapping[str, Floats]) -> Iterator[tuple[str, bool]]:
    if (own := data.get(term)) is None or own.ndim > 1:
        return
    for factor in (values for values in data.values() if values.shape == own.shape and np.ptp(values)):
        products = own * factor, (own - own.mean()) * factor, (own - own.mean()) * (factor - factor.mean())
        for other in model.terms:
            spread = model.spreads.get(other, np.nan)
            if other not in data and any(np.isclose(np.std(p, ddof=1), spread, 1e-5, 0) for p in products):
                yield other, factor is not own


def read_model(model: Any, argument: str) -> ForeignModel:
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


def _from_statsmodels(result: Any, argument: str) -> ForeignModel:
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
    return ForeignModel(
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


def _from_lifelines(fitter: Any, argument: str) -> ForeignModel:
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
    return ForeignModel(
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
