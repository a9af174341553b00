"""A family of tests or an adaptive screen, seen alike: as columns, a ranking and a record of what was run."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from lookup.inference import MediationResult, MultipleResult, Override, family_test
from lookup.inputs import Bools, Floats, Labels
from lookup.laws import DegreesOfFreedom
from medtest.options import DecisionOptions
from medtest.screens import ScreenResult, screen_family

Rows: TypeAlias = slice | NDArray[np.intp]

ROW_NOTES = (
    None,
    "joint significance does not reject",
    "the decision and the p-value disagree",
    "an input is infinite or a p-value of 0",
    "not tested: a value is missing",
)


def decide(
    statistics: Sequence[Floats],
    df: DegreesOfFreedom,
    options: DecisionOptions,
    overrides: Sequence[Override] = (),
    labels: Labels | None = None,
) -> "Decisions":
    """Test or screen the statistics.

    `overrides` give some rows another test; in a screen, in the baseline.
    """
    shared = {"overrides": overrides, "labels": labels, **options.test_keywords()}
    if options.screen is None:
        return Decisions(family_test(statistics, df, **cast(Any, shared)), statistics, options)
    found = screen_family(statistics, df, control=options.screen, **cast(Any, shared))
    return Decisions(found, statistics, options)


def check_options(options: DecisionOptions, *, paths: int) -> None:
    """Refuse wrong options now, not after a long fit or a large file."""
    with warnings.catch_warnings(action="ignore"):  # the real test will give them
        decide([np.empty(0)] * paths, None, options)


def provenance(result: MediationResult) -> dict[str, object]:
    """Which test gave a result, as `--json` says it."""
    ids = result.table_id
    return {
        "method": result.method,
        "alpha": result.alpha,
        "level": result.level,
        "table_ids": [ids] if isinstance(ids, str) else list(ids or ()),
        "table_version": result.version,
        "islands": result.islands,
    }


@dataclass(frozen=True, eq=False)
class Decisions:
    """The result of the tests or of the screen, with the statistics and options that it came from."""

    result: MultipleResult | ScreenResult
    statistics: Sequence[Floats]
    options: DecisionOptions

    @property
    def standard(self) -> MultipleResult:
        """The tests with their usual correction: the result itself, or what a screen is set beside."""
        return self.result.baseline if isinstance(self.result, ScreenResult) else self.result

    def columns(self, rows: Rows) -> dict[str, Floats | Bools]:
        reject = self.result.reject[rows]
        absent = np.full(len(reject), np.nan)
        pvalue, adjusted = (
            absent if p is None else p[rows] for p in (self.standard.pvalue, self.result.adjusted)
        )
        joint = self.standard.joint_rejects[rows]
        return {"pvalue": pvalue, "adjusted": adjusted, "reject": reject, "joint_rejects": joint}

    def further_columns(self, rows: Rows) -> dict[str, Floats]:
        """The output columns that come after `note` and `tested_by`."""
        return {"local_fdr": self.result.local_fdr[rows]} if isinstance(self.result, ScreenResult) else {}

    def note_codes(self, rows: Rows) -> NDArray[np.uint32]:
        """Each row's place in `ROW_NOTES`. The last note that applies is kept."""
        result, reject = self.result, self.result.reject[rows]
        codes = np.zeros(len(reject), dtype=np.uint32)
        if isinstance(result, MultipleResult):
            codes[reject & ~result.joint_rejects[rows]] = 1
            if result.adjusted is not None:
                codes[reject != (result.adjusted[rows] <= result.alpha)] = 2
        codes[reduce(np.logical_or, (np.isinf(path[rows]) for path in self.statistics))] = 3
        codes[result.missing[rows]] = 4
        return codes

    def stamped(self, rows: Rows) -> Bools:
        """The rows that get `tested_by`: the first and the rejected. On all, it would swell the file."""
        stamped = self.result.reject[rows].copy()
        if isinstance(rows, slice) and not rows.start:
            stamped[:1] = True
        return stamped

    @property
    def test_name(self) -> str:
        if control := self.options.screen:
            return f"screen-{control}"
        return self.standard.method + " no-islands" * (self.standard.islands is False)

    def stamp(self, test_name: str | None = None) -> str:
        """The text of `tested_by`: enough to tell, from an output file alone, which test filled it."""
        result, given = self.standard, self.options.stated()
        stated: dict[str, object] = {"alpha": result.alpha}
        stated |= {name: given.get(name) for name in ("loss", "d", "resolution", "kappa", "tests")}
        stated["randomize"] = given.get("randomize") or None
        stated["seed"] = seed if isinstance(seed := given.get("rng"), int) else None
        if given.get("inflation") is not None and result.inflation is not None:
            stated["inflation"] = ",".join(f"{factor:.4g}" for factor in result.inflation)
        words = [test_name or self.test_name]
        if result is self.result:
            words.append(result.correction)
            if result.level != result.alpha and result.correction in ("none", "bonferroni"):
                stated["level"] = f"{result.level:.4g}"
        stated["tables"] = result.version
        return " ".join([*words, *(f"{name}={value}" for name, value in stated.items() if value is not None)])

    def facts(self) -> dict[str, object]:
        """The counts and the test, as `--json` gives them."""
        result, standard = self.result, self.standard
        missing = np.count_nonzero(result.missing)
        facts = {
            "tested": result.missing.size - missing,
            "missing": missing,
            "rejected": np.count_nonzero(result.reject),
            "joint_rejected": np.count_nonzero(standard.joint_rejects),
            "correction": standard.correction,
            **provenance(standard),
            **{name: getattr(self.options, name) for name in ("loss", "d", "screen")},
            "tests": standard.tests,
            "inflation": result.inflation,
            "inflation_corrected": self.options.inflation is not None,
        }
        if isinstance(result, ScreenResult):
            facts |= {"method": "screen", "correction": None, "level": None, "shares": result.shares}
            facts |= {"baseline": standard.correction, "baseline_rejected": np.count_nonzero(standard.reject)}
        return facts

    def strongest(self, count: int) -> NDArray[np.intp]:
        """Rows by rising p-value, or rejections first if there is none; then by the weakest statistic."""
        result = self.result
        present = np.flatnonzero(~result.missing)
        weakest: Floats = reduce(np.fmin, (abs(path[present]) for path in self.statistics))
        values = result.adjusted if isinstance(result, ScreenResult) else result.pvalue
        rank = 1 / (1 + weakest) + 2 * ~result.reject[present] if values is None else values[present]
        last = np.partition(rank, count)[count] if count < len(rank) else np.inf
        near = np.flatnonzero(rank <= last)
        return present[near[np.lexsort((-weakest[near], rank[near]))[:count]]]


class WithDecisions:
    """What the results of `mediate` and `scan` share: a decision for each row of a table."""

    decisions: Decisions

    @property
    def test(self) -> MultipleResult | ScreenResult:
        """The decisions: the result of `multiple_test`, or with `screen=` that of `screen`."""
        return self.decisions.result

    @property
    def reject(self) -> Bools:
        """Whether each row's null of no mediation is rejected."""
        return self.test.reject

    @property
    def pvalue(self) -> Floats | None:
        """Each row's p-value before any correction; None for a method that has none."""
        return self.test.pvalue

    @property
    def adjusted(self) -> Floats | None:
        """The smallest error rate of the family at which each row is rejected, if the method has one."""
        return self.test.adjusted

    @property
    def missing(self) -> Bools:
        """Whether each row went untested, for want of a statistic."""
        return self.test.missing

    @property
    def inflation_applied(self) -> tuple[float, ...] | None:
        """The variance that each path was corrected for, at least 1; None if there was no correction."""
        return self.test.inflation_applied

    @property
    def inflation_estimated(self) -> tuple[float, ...] | None:
        """Each path's estimated null variance, NaN if it cannot be told; None if it was not estimated."""
        return self.test.inflation_estimated

    def row_names(self, rows: NDArray[np.intp]) -> list[str]:
        """What the printed table calls some rows.

        Parameters
        ----------
        rows : array of int
            Their positions, from 0.

        Returns
        -------
        list of str
            The mediator's name; for a scan, the first cell that labels the row, or else the row's number.
        """
        return self._row_names(np.asarray(rows, dtype=np.intp))

    def _row_names(self, rows: NDArray[np.intp]) -> list[str]:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.reject)

    def __bool__(self) -> bool:
        raise TypeError("a result is neither true nor false; use its .reject")
