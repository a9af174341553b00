"""A screen's error rates and power on the twelve standard designs, and its count on real data."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import medtest
from medtest.screens import Control
from scripts.benchmarks.measure import Figure
from scripts.benchmarks.screening import DESIGNS, error_rate, oracle_found, repeat

HDMT_SNP = Path(__file__).resolve().parents[3] / "shared" / "data" / "hdmt_snp.csv.gz"
REFERENCE = {
    "sparse": 0.259,
    "dense": 0.267,
    "lopsided": 0.225,
    "weak": 0.071,
    "heavy": 0.159,
    "few": 0.974,
    "small": 0.383,
    "linked": 0.270,
    "blocks": 0.250,
}
"""The share found on seeds 0 to 99 by a joint mirror with one fixed mask, p ≤ 0.025 against p ≥ 0.5."""


def simulated(seeds: int) -> Iterator[Figure]:
    for name, design in DESIGNS.items():
        rates = repeat(design.screened, seeds)
        yield error_rate(f"{name}, FDR", rates.false, rates.detail(100))  # with no mediators: any discovery
        if name in REFERENCE:
            ratio = rates.found[:100].mean() / REFERENCE[name]
            detail = f"the oracle found {oracle_found(design, min(seeds, 100)):.3f}"
            yield Figure(f"{name}, found", ratio, "× the fixed mask", at_least=0.97, detail=detail)
    for name, design in DESIGNS.items():
        rates = repeat(partial(design.screened, control="fwer"), seeds)
        yield error_rate(f"{name}, FWER", rates.false > 0, rates.detail())


def real() -> Iterator[Figure]:
    if not HDMT_SNP.exists():
        print("skipped: ../shared/data/hdmt_snp.csv.gz is absent")
        return
    zx, zy = medtest.z_from_p(np.loadtxt(HDMT_SNP, delimiter=",", skiprows=1).T)
    targets: dict[Control, int] = {"fdr": 300, "fwer": 80}
    for control, target in targets.items():
        with warnings.catch_warnings(action="ignore"):
            given, corrected = (
                medtest.screen(zx, zy, control=control, inflation=how) for how in (None, "estimate")
            )
        detail = (
            f"baseline {given.baseline.reject.sum()}, joint {given.joint_rejects.sum()}. Inflated by "
            f"{given.inflation[0]:.2f} and {given.inflation[1]:.2f}; corrected, {corrected.reject.sum()} "
            f"(baseline {corrected.baseline.reject.sum()}, joint {corrected.joint_rejects.sum()})"
        )
        yield Figure(
            f"hdmt_snp, {control.upper()}", int(given.reject.sum()), "discoveries", None, target, detail
        )


def run(seeds: int = 500) -> Iterator[Figure]:
    yield from real()
    yield from simulated(seeds)
