"""What `scan` and `fit` share: the test of a family of mediators, as columns and as facts."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lookup.inputs import Floats
from lookup.laws import DegreesOfFreedom
from medtest.cli._options import given
from medtest.decisions import ROW_NOTES, check_options, decide
from medtest.io.output._write import Output
from medtest.options import DecisionOptions

_NOTES = pl.Series("note", ROW_NOTES)


def decision_options(args: argparse.Namespace) -> DecisionOptions:
    return DecisionOptions(**given(args, DecisionOptions))


def prepare(args: argparse.Namespace, inputs: Sequence[Path], paths: int = 2) -> Output | None:
    """Refuse wrong options and an impossible output now, not after a large file has been read."""
    check_options(decision_options(args), paths=paths)
    return None if args.output is None else Output.checked(args.output, inputs)


class Family:
    def __init__(self, statistics: Sequence[Floats], df: DegreesOfFreedom, args: argparse.Namespace) -> None:
        self.decisions = decide(statistics, df, decision_options(args))
        self.result, self.strongest = self.decisions.result, self.decisions.strongest

    def summary(self) -> str:
        return str(self.result)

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
        return self.decisions.facts()
