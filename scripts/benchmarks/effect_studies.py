"""Simulated studies whose effects come from the mediation formula, for `bench_designs`.

The outcome is logistic, and common. A covariate c affects all three variables, and the true effects are
integrals over it, and over a measured mediator's error, by quadrature.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

import medtest
from lookup.inputs import Floats

_N, _DIRECT = 400, 0.4
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(15)
_MASSES = _MASSES / _MASSES.sum()


def _chance(exposure: Floats | int, a: float, c: Floats) -> Floats:
    """That a binary mediator is 1."""
    return np.asarray(expit(-0.7 + a * exposure + 0.3 * c))


def _risk(exposure: Floats | int, mediated: Floats | float, c: Floats) -> Floats:
    return np.asarray(expit(-0.9 + _DIRECT * exposure + mediated + 0.3 * c))


def _mean_risk(binary: bool, a: float, b: float, own: int, mediators: int) -> float:
    """With the exposure `own`, and the mediator of the exposure `mediators`."""
    if binary:
        chance = _chance(mediators, a, _NODES)
        return float((chance * _risk(own, b, _NODES) + (1 - chance) * _risk(own, 0, _NODES)) @ _MASSES)
    c = _NODES[:, None]
    return float(_MASSES @ _risk(own, b * (a * mediators + 0.3 * c + _NODES), c) @ _MASSES)


def _analyse(binary: bool, a: list[float], b: list[float], rng: Generator, **test: Any) -> medtest.Analysis:
    c = rng.normal(size=_N)
    x = (rng.random(_N) < expit(0.5 * c)).astype(np.float64)
    mediators = np.array(
        [
            rng.random(_N) < _chance(x, own, c) if binary else own * x + 0.3 * c + rng.normal(size=_N)
            for own in a
        ],
        dtype=np.float64,
    )
    data = {"x": x, "c": c, "y": rng.random(_N) < _risk(x, b @ mediators, c)}
    return medtest.mediate(
        data, exposure="x", mediators=mediators.T, outcome="y", covariates=["c"], correction="none", **test
    )


def _path(binary: bool, errors: float) -> float:
    """Of about this many standard errors."""
    return errors * (0.22 if binary else 0.11)


def nulls(binary: bool, rng: Generator) -> dict[str, bool]:
    """The p-value of the indirect effect is the test's on every scale."""
    strong = _path(binary, 4.5)
    result = _analyse(binary, [0, strong, 0], [0, 0, strong], rng)
    places = ("the origin", "b = 0", "a = 0")
    return {f"error at {place}": reject for place, reject in zip(places, result.reject, strict=True)}


def coverage(binary: bool, paths: str, rng: Generator) -> dict[str, bool]:
    size = _path(binary, 1.5 if paths == "weak" else 4.5)
    result = _analyse(binary, [size], [size], rng, method="joint")  # the quickest; no interval depends on it
    risks = np.array([_mean_risk(binary, size, size, *pair) for pair in ((0, 0), (1, 0), (1, 1))])
    scales = {"risk differences": (result.effects("difference"), risks)}
    if binary:
        scales["log odds"] = result.effects(), logit(risks)
    found = {}
    for scale, (table, (neither, exposed, both)) in scales.items():
        truths = {f"{paths} paths": both - exposed}
        if paths == "strong":
            truths |= {"direct effect": exposed - neither, "total effect": both - neither}
        for row, (name, truth) in enumerate(truths.items()):
            found[f"coverage in {scale}, {name}"] = table["lower"][row] <= truth <= table["upper"][row]
    return found


STUDIES: dict[str, list[Callable[[Generator], dict[str, bool]]]] = {
    name: [partial(coverage, binary, "strong"), partial(coverage, binary, "weak"), partial(nulls, binary)]
    for name, binary in (("binary mediator, mediation formula", True), ("risk differences", False))
}
