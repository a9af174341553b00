"""The decisions of the paper's main data example. The trial data are not public; its p-values imply z."""

from collections.abc import Iterator
from typing import Any

import lookup
from scripts.reproduction.output import Sheet
from scripts.reproduction.roster import roster

STATISTICS = (1.587, 1.632)
SUBJECTS = 128
PUBLISHED = {
    "bayes 0-1": (False, None),
    "bayes quadratic": (False, None),
    "bayes quadratic constrained": (False, None),
    "minimax": (True, 0.039),
    "minimax truncated": (True, 0.039),
    "minimax-pvalue": (True, 0.039),
    "sobel": (False, 0.256),
    "joint": (False, 0.115),
    "vgvg": (True, None),
}


def run() -> Iterator[Sheet]:
    rows = []
    for name, options in roster().items():
        result = _test(options, randomize=False)
        student = None if result.pvalue is None else _test(options, df=SUBJECTS - 1).pvalue
        rejects, pvalue = PUBLISHED.get(name, (None, None))
        rows.append(
            {
                "test": name,
                "paper rejects": rejects,
                "rejects": result.reject,
                "paper p": pvalue,
                "p": result.pvalue,
                f"p with df = {SUBJECTS - 1}": student,
            }
        )
    yield Sheet("data-example", f"The data example, from the statistics {STATISTICS}", rows)


def _test(options: dict[str, Any], **changes: Any) -> lookup.MediationResult:
    return lookup.mediation_test(*STATISTICS, **options | changes)
