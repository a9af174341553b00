"""The rows of a fit that a picture shows, with their names, their numbers as text, and the caption."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import format_pvalue, listing
from medtest.decisions import TestedFit
from medtest.models import Estimates
from medtest.plots._canvas import abridged, unbroken
from medtest.screens import ScreenResult

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Selection:
    """The rows to draw, with the fit that they belong to and its test, if it was tested."""

    fit: Estimates
    analysis: TestedFit | None
    rows: list[int]
    strongest: bool
    """Whether the rows were chosen by their statistics."""

    @classmethod
    def of(cls, result: Estimates | TestedFit, mediators: Sequence[Hashable] | None, top: int) -> Self:
        if not isinstance(result, Estimates | TestedFit):
            raise ValueError(f"result must be what mediate or fit_paths returned; got {result!r:.60}")
        fit, analysis = (result, None) if isinstance(result, Estimates) else (result.fit, result)
        rows = np.flatnonzero(fit.reason == "") if mediators is None else _named_rows(fit, mediators)
        if not len(rows):
            raise ValueError(f"no mediator was fitted, so there is nothing to draw: {fit.reason[0]}")
        strongest = len(rows) > top
        if strongest:
            weakest = np.minimum(abs(fit.zx), abs(fit.zy))  # each order is that of the printed table
            order = (
                np.argsort(-weakest, kind="stable")
                if analysis is None
                else analysis.decisions.strongest(len(fit))
            )
            rows = order[np.isin(order, rows)][:top]
        return cls(fit, analysis, rows.tolist(), strongest)

    @property
    def interval_name(self) -> str:
        return f"{100 * self.fit.confidence:g}% CI"

    @property
    def p_name(self) -> str | None:
        """The heading of the p-values, or None if there are none."""
        if self.analysis is None or (test := self.analysis.test).adjusted is None:
            return None
        alone = not isinstance(test, ScreenResult) and (test.tests == 1 or test.correction == "none")
        return "p" if alone else "adjusted p"

    @property
    def axis_label(self) -> str:
        return f"indirect effect{f', {self.fit.scale}' if self.fit.scale else ''}"

    @property
    def marker_key(self) -> list[str]:
        """The sentence of a caption that explains the markers, if there are decisions."""
        return [] if self.analysis is None else ["● Null rejected; ○ not rejected."]

    def filled(self, rows: list[int]) -> Bools:
        """Which rows get a filled marker: those that are rejected, or all if there was no test."""
        return np.ones(len(rows), dtype=bool) if self.analysis is None else self.analysis.test.reject[rows]

    def name(self, row: int, most: int) -> str:
        """A row's name, in at most this many letters."""
        route = self.fit.keys[row].route
        if len(self.fit.keys.contrasts) > 1:
            return abridged(self.fit.keys.title(row), most)
        return " → ".join(abridged(mediator, most // len(route)) for mediator in route)

    def indirect(self, row: int) -> tuple[float, float, float]:
        return self.fit.indirect[row], self.fit.indirect_lower[row], self.fit.indirect_upper[row]

    def pvalue(self, row: int) -> str:
        """A row's p-value as text: a number, or a bound such as "≤ 0.05"."""
        assert self.analysis is not None and self.analysis.test.adjusted is not None
        p, standard = self.analysis.test.adjusted[row], self.analysis.decisions.standard
        text = standard.format_pvalue(p) if self.p_name == "p" else format_pvalue(p, standard.alpha)
        text = text.replace("<=", "≤")
        return re.sub(r"e-0*(\d+)", lambda power: f" × 10⁻{power[1].translate(_SUPERSCRIPTS)}", text)

    def caption(self) -> list[str]:
        """The caption: what a reader must know to interpret the picture."""
        fit, count = self.fit, int(np.count_nonzero(self.fit.reason == ""))
        sentences = []
        if len(self.rows) < count:
            which = f"The {len(self.rows)} strongest" if self.strongest else str(len(self.rows))
            sentences.append(
                f"{which} of {count:,} {'paths' if len(fit) > len(fit.keys.mediators) else 'mediators'}."
            )
        if count < len(fit):
            sentences.append(unbroken(f"{len(fit) - count:,} could") + " not be fitted.")
        if len(fit.keys.mediators) > 1 and not fit.keys.serial.any():
            together = fit.keys.together
            sentences.append("One outcome model for all." if together else "Each has a model of its own.")
        if self.strongest:
            sentences.append("Estimates and intervals do not allow for this selection.")
        sentences += _model_in_words(fit, self.rows)
        if self.analysis is not None:
            sentences.append(_test_in_words(self.analysis, self.rows))
            spans = (fit.indirect_lower[self.rows] <= 0) & (fit.indirect_upper[self.rows] >= 0)
            if (spans & self.analysis.test.reject[self.rows]).any():
                sentences.append(
                    "The test is more powerful than the interval, so it can reject while that holds 0."
                )
        return sentences


def _named_rows(fit: Estimates, mediators: Sequence[Hashable]) -> NDArray[np.intp]:
    names = [mediators] if isinstance(mediators, str) else list(mediators)
    if not names:
        raise ValueError("mediators is empty; name at least one, or leave it out")
    places = {name: row for row, name in enumerate(fit.names)}
    for name in names:
        if name not in places:
            raise ValueError(f"mediators names {name!r:.60}, and the fit has {listing(list(places))}")
        if reason := fit.reason[places[name]]:
            raise ValueError(f"the mediator {name!r:.60} was not fitted: {reason}")
    rows = (fit.keys.rows_of(fit.keys.last[places[name]]) for name in dict.fromkeys(names))
    return (
        np.concatenate(list(rows))
        if len(fit.keys.contrasts) > 1
        else np.array([places[name] for name in dict.fromkeys(names)])
    )


def _model_in_words(fit: Estimates, rows: list[int]) -> Iterator[str]:
    fewest, most = fit.n[rows].min(), fit.n[rows].max()
    yield unbroken(f"n = {fewest:,}." if fewest == most else f"n = {fewest:,} to {most:,}.")
    first, second = (abridged(f"{a:g}" if isinstance(a, float) else a, 30) for a in fit.contrast)
    if fit.contrast != (1, 0) and not fit.keys.several_levels:
        yield f"Exposure: {first} against {second}."
    if fit.interaction:
        yield f"With an interaction, b is the slope at the exposure {first}."
    if covariates := dict.fromkeys([*fit.covariates, *fit.mediator_covariates, *fit.outcome_covariates]):
        named = ", ".join(map(str, covariates))
        many = len(named) > 60 and len(covariates) > 1
        yield f"Adjusted for {f'{len(covariates)} covariates' if many else abridged(named, 60)}."
    if fit.options.within is not None:
        yield f"Within {abridged(fit.options.within, 30)}."
    for whose, scale in (("Mediators", fit.options.transform), ("Outcome", fit.options.outcome_transform)):
        if scale:
            yield f"{whose} on the {scale} scale."
    if fit.imputation is not None:
        yield "Pooled over multiple imputations."
    if fit.case_control or fit.prevalence is not None:
        yield "Fitted as a case-control sample."
    if fit.errors not in ("", "classical"):
        yield f"Standard errors: {fit.errors}."


def _test_in_words(analysis: TestedFit, rows: list[int]) -> str:
    test = analysis.test
    if isinstance(test, ScreenResult):
        name, familywise = "adaptive screen", test.control == "fwer"
    else:
        name = " or ".join(dict.fromkeys(analysis.tests_used[rows])).replace("no-islands", "without islands")
        if test.tests == 1 or test.correction == "none":
            return f"Test: {name}, {unbroken(f'α = {test.alpha:g}')}{', uncorrected' * (test.tests > 1)}."
        name, familywise = f"{name}, {test.correction} correction", test.correction == "bonferroni"
    rate = unbroken(f"rate {test.alpha:g}")
    return f"Test: {name}, {'familywise error' if familywise else 'false discovery'} {rate}."


def rounded(values: Sequence[float], error: float) -> list[str]:
    """Format the values to the second significant digit of their error, with a true minus sign."""
    if not 0 < error < np.inf:
        texts = [f"{value:.3g}" for value in values]
    elif 1e-4 <= error < 1e6:
        texts = [f"{value:,.{max(1 - int(np.floor(np.log10(error))), 0)}f}" for value in values]
    else:
        texts = [f"{value:.2e}" for value in values]
    return [text.replace("-", "−") for text in texts]


def with_interval(estimate: float, lower: float, upper: float, level: str = "", usual: float = 0) -> str:
    """Format an estimate and its interval.

    The digits follow the half-width `usual`, so that a column aligns, unless this interval's is far from it.
    """
    half = (upper - lower) / 2
    value, low, high = rounded([estimate, lower, upper], usual if usual / 5 < half < 20 * usual else half)
    return value if np.isnan(lower) else f"{value} ({level}{' ' * bool(level)}{low} to {high})"
