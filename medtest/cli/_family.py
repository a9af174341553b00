"""What `scan` and `fit` share: the test of a family of mediators, as columns and as facts."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lookup.inputs import Floats
from lookup.laws import DegreesOfFreedom
from medtest.analysis import NOTES, DecisionOptions, Decisions, check_options, decide
from medtest.cli._flags import in_flags
from medtest.cli._options import keywords
from medtest.cli._report import provenance
from medtest.io.output._atomic import check_output
from medtest.io.output._write import Output
from medtest.screens import ScreenResult

_NOTES = pl.Series("note", NOTES)


def decision_options(args: argparse.Namespace) -> DecisionOptions:
    if args.screen and "correction" in args.given:
        raise ValueError("--screen takes the place of --correction: give one of the two")
    return {**keywords(args), "screen": args.screen}


def prepare(args: argparse.Namespace, inputs: Sequence[Path], paths: int = 2) -> Output | None:
    """Refuse wrong options and an impossible output now, not after a large file has been read."""
    check_options(decision_options(args), paths=paths)
    if args.output is None:
        return None
    check_output(args.output, inputs)
    return Output.named(args.output)


class Family:
    def __init__(self, statistics: Sequence[Floats], df: DegreesOfFreedom, args: argparse.Namespace) -> None:
        self.decisions = decide(statistics, df, decision_options(args))
        self.result, self.strongest = self.decisions.result, self.decisions.strongest

    def summary(self) -> str:
        return in_flags(str(self.result))

    def columns(self, rows: slice | NDArray[np.intp]) -> pl.DataFrame:
        decisions = self.decisions
        stamps = pl.Series("tested_by", [None, decisions.stamp()]).gather(
            decisions.stamped(rows).astype(np.uint32)
        )
        further = (
            pl.Series(name, values, nan_to_null=True)
            for name, values in decisions.further_columns(rows).items()
        )
        table = pl.DataFrame(decisions.columns(rows), nan_to_null=True)
        return table.with_columns(_NOTES.gather(decisions.note_codes(rows)), stamps, *further)

    def facts(self) -> dict[str, object]:
        return family_facts(self.decisions)


def family_facts(decisions: Decisions) -> dict[str, object]:
    result, standard = decisions.result, decisions.standard
    missing = np.count_nonzero(result.missing)
    facts = {
        "tested": result.missing.size - missing,
        "missing": missing,
        "rejected": np.count_nonzero(result.reject),
        "joint_rejected": np.count_nonzero(standard.joint_rejects),
        "correction": standard.correction,
        **provenance(standard),
        **{name: decisions.options.get(name) for name in ("loss", "d", "screen")},
        "tests": standard.tests,
        "inflation": result.inflation,
        "inflation_corrected": decisions.options.get("inflation") is not None,
    }
    if isinstance(result, ScreenResult):
        facts |= {"method": "screen", "correction": None, "level": None, "shares": result.shares}
        facts |= {"baseline": standard.correction, "baseline_rejected": np.count_nonzero(standard.reject)}
    return facts
