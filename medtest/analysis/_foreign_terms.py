"""A model that was fitted elsewhere, its terms, and which of them are made from which."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.models import Coefficient

_EXACT = 1e-4  # a share of variance that the rounding of a stored column can leave
_MANY_VALUES = 20


@dataclass(frozen=True, kw_only=True)
class Fitted:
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


def made_from(model: Fitted, term: str, data: Mapping[str, Floats]) -> dict[str, bool]:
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


def _by_values(model: Fitted, term: str) -> Iterator[tuple[str, bool]]:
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


def _by_spreads(model: Fitted, term: str, data: Mapping[str, Floats]) -> Iterator[tuple[str, bool]]:
    if (own := data.get(term)) is None or own.ndim > 1:
        return
    for factor in (values for values in data.values() if values.shape == own.shape and np.ptp(values)):
        products = own * factor, (own - own.mean()) * factor, (own - own.mean()) * (factor - factor.mean())
        for other in model.terms:
            spread = model.spreads.get(other, np.nan)
            if other not in data and any(np.isclose(np.std(p, ddof=1), spread, 1e-5, 0) for p in products):
                yield other, factor is not own
