"""What the tests return: frozen results that print a summary in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from lookup.inference._decided import Decided
from lookup.inputs import Bools, Floats, Labels
from lookup.messages import Note, Option, format_pvalue
from lookup.methods import Usage

if TYPE_CHECKING:
    import typing_extensions

    Flags = typing_extensions.TypeVar("Flags", bound=bool | Bools, default=bool | Bools, covariant=True)
    Values = typing_extensions.TypeVar("Values", bound=float | Floats, default=float | Floats, covariant=True)
else:  # a TypeVar takes a default only from Python 3.13
    Flags, Values = TypeVar("Flags"), TypeVar("Values")

_NOTHING_USED = Usage(1.0)
_TITLES = {
    "bayes": "Bayes-optimal test",
    "bayes-pvalue": "Bayes-optimal test with a p-value",
    "minimax": "Minimax-optimal test",
    "minimax-pvalue": "Test by the minimax p-value",
    "joint": "Joint significance test",
    "sobel": "Sobel's test",
    "vgvg": "Van Garderen and van Giersbergen's test",
    "latin-square": "Latin-square test",
}
_CORRECTIONS = {
    "bonferroni": "Bonferroni's correction for a familywise error rate",
    "bh": "the Benjamini-Hochberg correction for a false discovery rate",
    "by": "the Benjamini-Yekutieli correction for a false discovery rate",
    "bh-levels": "the step-up on levels for a false discovery rate",
}
_WEAKER_READING = (
    "Read such a rejection as an outcome that is unlikely under the null, not as an extreme one: larger "
    "statistics might not have been rejected. Look at the size of the effect too."
)
_ISLAND = (
    "on an island of the rejection region: the statistics are alike in size, but one path's own p-value is "
    "over three times the level of the test. That is valid for continuous statistics only, and hard to "
    "defend in a report."
)
_CHOSEN_BEFOREHAND = "Keep to the test chosen beforehand: taking whichever rejects raises the type 1 error."
_NOT_NESTED = (
    "The minimax regions are not nested across levels and its p-value averages over them all, so the two can "
    "differ."
)


def describe_test(method: str, islands: bool | None) -> str:
    """The test in words, with the name that selects it."""
    return f"{_TITLES.get(method, 'Test')} ({method}){' without islands' * (islands is False)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MediationResult(Decided, Generic[Flags, Values]):
    """The outcome of `mediation_test` or `product_test`.

    A field with an entry a row is a read-only array in the shape of the input, or a scalar for scalar input.
    """

    reject: Flags
    """Whether the null is rejected; never on a missing row."""
    pvalue: Values | None
    """NaN on a missing row; None for a method that has no p-value."""
    missing: Flags
    """Whether a statistic was NaN."""
    joint_rejects: Flags
    """Whether joint significance rejects at `alpha`."""
    method: str
    """The name of the test."""
    alpha: float
    """The level asked for."""
    level: float
    """The level really used for each single test, never above `alpha`."""
    table_id: str | tuple[str, ...] | None = None
    """The content hash of the table used; a tuple if rows with different df used several."""
    version: int | None = None
    """The version of the library that the tables came from."""
    islands: bool | None = None
    """Whether the Bayes test was one that may have islands; None for other methods."""
    labels: Labels | None = None
    """The name of each row: the index of the pandas Series that the statistics came from."""
    _usage: Usage = _NOTHING_USED
    _on_islands: int = 0

    def format_pvalue(self, p: float) -> str:
        """One of this result's p-values for print.

        Parameters
        ----------
        p : float
            An entry of `pvalue`.

        Returns
        -------
        str
            Such as "0.0124", or "<= 0.05" where a table holds only that bound.
        """
        return format_pvalue(p, self.alpha, bound=any(p in steps for steps in self._usage.steps))

    def source(self) -> str:
        """The summary's last line.

        Returns
        -------
        str
            It names the tables used, and is empty if there were none.
        """
        ids = (self.table_id,) if isinstance(self.table_id, str) else self.table_id or ()
        library = "" if self.version is None else f" of library version {self.version}"
        return f"Table{'s' * (len(ids) > 1)} {', '.join(name[:12] for name in ids)}{library}." if ids else ""

    def _notes(self) -> Iterator[Note]:
        if beyond := int(np.count_nonzero(np.greater(self.reject, self.joint_rejects))):
            finding = f"Joint significance does not reject {self._rows(beyond)}."
            yield Note("beyond-joint", finding, _WEAKER_READING)
        if count := self._on_islands:
            which = f"{count:,} of the rejections" if np.ndim(self.reject) else "This rejection"
            remedy = (
                f"The test with {Option('islands', False)} never rejects there; choose it before you see the "
                "data."
            )
            yield Note("island", f"{which} {'lie' if count > 1 else 'lies'} {_ISLAND}", remedy)
        if short := int(np.count_nonzero(np.greater(self.joint_rejects, self.reject))):
            finding = f"Only joint significance rejects {self._rows(short)}."
            yield Note("only-joint", finding, _CHOSEN_BEFOREHAND)
        pvalue = getattr(self, "adjusted", self.pvalue)
        if pvalue is not None and (count := int(np.count_nonzero(self.reject != (pvalue <= self.alpha)))):
            yield Note(
                "pvalue-disagrees",
                f"The decision and the p-value disagree {self._rows(count, 'in ')}. {_NOT_NESTED}",
                f"The decision is the test; {Option('method', 'minimax-pvalue')} is the one that follows the "
                "p-value.",
            )
        yield from self._usage.remarks

    def _ranks(self) -> list[Floats]:
        return [] if self.pvalue is None else [np.ravel(self.pvalue)]

    def _decision(self) -> str:
        tested = np.size(self.reject) - (missing := np.count_nonzero(self.missing))
        evidence = "this method has no p-value"
        if self.pvalue is not None and tested:
            shown = self.format_pvalue(float(np.nanmin(self.pvalue)))
            evidence = f"p {shown}" if shown.startswith("<") else f"p = {shown}"
        if np.ndim(self.reject):
            text = f"Rejected {np.count_nonzero(self.reject):,} of {tested:,} nulls"
            text += f" (joint significance: {np.count_nonzero(self.joint_rejects):,})"
            text += f"; smallest {evidence}" if self.pvalue is not None and tested else ""
            return text + (f". Not tested because a statistic is missing: {missing:,}." if missing else ".")
        if missing:
            return "Not tested: a statistic is missing."
        verdict = "Reject" if self.reject else "Do not reject"
        return f"{verdict} the null that at least one path is 0 ({evidence})."

    def _test(self) -> str:
        asked = "" if self.level == self.alpha else f" ({self.alpha:g} was asked for)"
        return f"{describe_test(self.method, self.islands)} at level {self.level:g}{asked}."

    def _rows(self, count: int, preposition: str = "") -> str:
        return f"{preposition}{count:,} of these" if np.ndim(self.reject) else "here"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultipleResult(MediationResult[Bools, Floats]):
    """The outcome of `multiple_test`.

    `alpha` is the error rate of the family, `level` the level that each single test was held to, and
    `joint_rejects` what joint significance rejects under the same correction.
    """

    adjusted: Floats | None
    """Adjusted p-values; None for a method with no p-value, and under "bh-levels"."""
    correction: str
    """The name of the correction."""
    tests: int = 0
    """J, the number of tests that the correction allowed for."""
    inflation: tuple[float, ...] | None = None
    """The same as `inflation_applied`."""
    inflation_estimated: tuple[float, ...] | None = None
    """Each path's estimated null variance, NaN if it cannot be told; None unless that was asked for."""

    @property
    def inflation_applied(self) -> tuple[float, ...] | None:
        """The variance that each path was corrected for, at least 1; None if no correction was asked for."""
        return self.inflation

    def _notes(self) -> Iterator[Note]:
        yield from super()._notes()
        if self.tests > (present := np.size(self.missing) - np.count_nonzero(self.missing)):
            yield Note(
                "absent-tests",
                f"Corrected for {self.tests:,} tests: the {self.tests - present:,} that are not here count "
                "as not significant.",
            )
        if self.inflation is not None:
            factors = " and ".join(f"{factor:.3g}" for factor in self.inflation)
            yield Note(
                "inflation-corrected",
                f"The paths were corrected for null variances of {factors}, where 1 is no inflation.",
            )

    def _test(self) -> str:
        if self.correction == "none":
            return f"{super()._test()} No correction for multiplicity."
        return (
            f"{describe_test(self.method, self.islands)}, and {_CORRECTIONS[self.correction]} of "
            f"{self.alpha:g}: each test at level {self.level:.3g}."
        )
