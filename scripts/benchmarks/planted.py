"""Studies with known mediators, planted in real or simulated matrices whose features share hidden factors."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import medtest
from lookup.inputs import Bools, Floats
from scripts.benchmarks.measure import Figure

FOLDER = Path(
    os.environ.get("MEDTEST_MATRICES", Path(__file__).resolve().parents[3] / "shared/data/matrices")
)
"""Each .npy file in it is a matrix of subjects by features."""
_STRENGTH = 4.5  # about the z that a planted path would have by itself
_WIDEST = 5_000


class Plan(NamedTuple):
    true: int
    """The number of mediators."""
    moved: float
    """The share of the other features that the exposure moves."""
    exposure_link: float
    """How strongly the exposure, and below the outcome, follow the three leading components."""
    outcome_link: float


PLANS = {
    "null": Plan(0, 0, 0, 0.5),
    "null-confounded": Plan(0, 0.02, 0.5, 0.5),
    "randomised": Plan(4, 0.02, 0, 0),
    "confounded": Plan(4, 0.02, 0.5, 0.5),
    "dense": Plan(4, 0.2, 0.5, 0.5),
}


class Planted(NamedTuple):
    data: dict[str, Any]
    mediators: Floats
    truth: Bools

    def analyse(self, **options: Any) -> medtest.Analysis:
        event = "event" if "event" in self.data else None
        with warnings.catch_warnings(action="ignore"):
            return medtest.mediate(
                self.data, exposure="x", mediators=self.mediators, outcome="y", event=event, **options
            )

    def rates(self, result: medtest.Analysis) -> tuple[float, float]:
        """The share of the true mediators that was found, and the share of the discoveries that is false."""
        hits, found = int((result.reject & self.truth).sum()), int(result.reject.sum())
        return hits / max(int(self.truth.sum()), 1), (found - hits) / max(found, 1)


Recoding = Callable[[Floats, np.random.Generator], dict[str, Any]]
OUTCOMES: dict[str, Recoding] = {
    "linear": lambda y, rng: {"y": y},
    "binary": lambda y, rng: {"y": y > np.median(y)},
    "survival": lambda y, rng: _censored(rng.exponential(np.exp(-2 * y)), rng.exponential(5, len(y))),
}


def _censored(times: Floats, ends: Floats) -> dict[str, Any]:
    return {"y": np.minimum(times, ends), "event": times < ends}


@dataclass
class Background:
    """A matrix of subjects by features to plant studies in."""

    raw: Floats

    @cached_property
    def features(self) -> Floats:
        return np.asarray((self.raw - self.raw.mean(axis=0)) / self.raw.std(axis=0))

    @cached_property
    def _components(self) -> Floats:
        return np.linalg.eigh(self.features @ self.features.T)[1][:, -3:]

    def _confounder(self, rng: np.random.Generator) -> Floats:
        values = self._components @ (rng.standard_normal(len(self.raw)) @ self._components)
        return np.asarray(values / values.std())

    def plant(self, plan: Plan, seed: int, outcome: str = "linear") -> Planted:
        rng = np.random.default_rng(seed)
        features = self.features[:, rng.permutation(self.raw.shape[1])[:_WIDEST]]
        subjects, width = features.shape
        unit = 1 / np.sqrt(subjects)
        propensity = plan.exposure_link * self._confounder(rng)
        propensity += np.sqrt(1 - plan.exposure_link**2) * rng.standard_normal(subjects)
        exposed = propensity > 0
        shifted = plan.true + int(plan.moved * width)
        features[exposed, :shifted] += (
            2 * unit * rng.choice([-1, 1], shifted) * rng.normal(_STRENGTH, 0.7, shifted)
        )
        slopes = _STRENGTH * unit * rng.choice([-1, 1], plan.true)
        y = np.sqrt(max(1 - slopes @ slopes, 0.15)) * rng.standard_normal(subjects)
        y += features[:, : plan.true] @ slopes + plan.outcome_link * self._confounder(rng)
        shuffled = rng.permutation(width)
        data = {"x": exposed.astype(np.float64), **OUTCOMES[outcome](y, rng)}
        return Planted(data, features[:, shuffled], shuffled < plan.true)


def real_matrices() -> dict[str, Background]:
    paths = sorted(FOLDER.glob("*.npy"))
    if not paths:
        print(f"skipped: {FOLDER} has no matrices")
    return {path.stem: Background(np.load(path).astype(np.float64)) for path in paths}


def cells(
    outcome: str, seeds: int, *, fdr: float, worst: float | None = None, found: float | None = None
) -> Iterator[Figure]:
    """The FDR with `factors="auto"` for each matrix and plan, and then the averages beside their targets."""
    rates = []
    for name, background in real_matrices().items():
        for label, plan in PLANS.items():
            studies = (background.plant(plan, seed, outcome) for seed in range(seeds))
            hits, false = np.transpose(
                [one.rates(one.analyse(screen="fdr", factors="auto")) for one in studies]
            )
            rates.append((hits.mean() if plan.true else np.nan, false.mean()))
            error, detail = (
                f"± {false.std() / np.sqrt(seeds):.3f}",
                f"found {hits.mean():.2f}" * bool(plan.true),
            )
            yield Figure(f"{outcome}, {name}, {label}, FDR", float(false.mean()), error, worst, detail=detail)
    if rates:
        share, rate = np.nanmean(rates, axis=0).tolist()
        yield Figure(f"{outcome}, mean FDR", rate, "", at_most=fdr, detail=f"{seeds} seeds a cell")
        yield Figure(f"{outcome}, mean share found", share, "", at_least=found)
