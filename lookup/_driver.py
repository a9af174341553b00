"""Running a test over every row, in working memory that does not grow with the input."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lookup._arrays import Bools, Floats
from lookup._statistics import Block, Statistics


class Outcome(NamedTuple):
    """One entry a row, in flattened order."""

    reject: Bools
    pvalue: Floats | None
    missing: Bools
    joint_rejects: Bools


def run(
    test: Callable[[Block], tuple[Bools, Floats | None]], statistics: Statistics, joint_level: float
) -> Outcome:
    reject, missing, joint_rejects = (np.empty(statistics.size, dtype=bool) for _ in range(3))
    pvalue = None
    for block in statistics.blocks():
        rows = block.rows
        reject[rows], block_pvalue = test(block)
        missing[rows] = block.missing
        joint_rejects[rows] = block.joint_rejects(joint_level)
        if block_pvalue is not None:
            pvalue = np.empty(statistics.size) if pvalue is None else pvalue
            pvalue[rows] = block_pvalue
        if block.missing.any():
            reject[rows] &= ~block.missing
            if pvalue is not None:
                np.copyto(pvalue[rows], np.nan, where=block.missing)
    return Outcome(reject, pvalue, missing, joint_rejects)
