"""The paper's nine tests at level 0.05, and the default test of medtest."""

from typing import Any

import numpy as np

import lookup

ALPHA = 0.05
K = 64
D = 0.1


def roster(df: int | None = None) -> dict[str, dict[str, Any]]:
    """The options of each test, by name. The three Bayes tests are randomised, as the paper's are."""

    def bayes(loss: str, d: float = 0.0) -> dict[str, Any]:
        return {"table": lookup.load(ALPHA, K=K, loss=loss, d=d, df=df), "randomize": True}

    tests = {
        "bayes 0-1": bayes("0-1"),
        "bayes quadratic": bayes("quadratic"),
        "bayes quadratic constrained": bayes("quadratic", D),
        "minimax": {"method": "minimax"},
        "minimax truncated": {"method": "minimax", "d": D},
    } | {name: {"method": name} for name in ("minimax-pvalue", "sobel", "joint", "vgvg", "bayes-pvalue")}
    return {name: options | {"alpha": ALPHA, "df": df} for name, options in tests.items()}


def drawing(options: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """The options with the generator that a randomised test needs."""
    return options | {"rng": rng} if options.get("randomize") else options
