"""How often a matrix gets the warning on hidden factors, and what `factors` costs where there are none."""

from collections.abc import Callable, Iterator

import numpy as np

from lookup.inputs import Floats
from scripts.benchmarks.measure import Figure
from scripts.benchmarks.planted import PLANS, Background, Planted, real_matrices

NOISE: dict[str, Callable[[np.random.Generator], Floats]] = {
    "normal, 200 × 2,000": lambda rng: rng.normal(size=(200, 2_000)),
    "normal, 50 × 1,000": lambda rng: rng.normal(size=(50, 1_000)),
    "normal, 600 × 100": lambda rng: rng.normal(size=(600, 100)),
    "lognormal, 100 × 1,000": lambda rng: rng.lognormal(size=(100, 1_000)),
    "unequal subjects, 100 × 1,000": lambda rng: (
        rng.normal(size=(100, 1_000)) * rng.uniform(0.5, 2, (100, 1))
    ),
}


def warned(study: Planted) -> bool:
    return "factor-structure" in study.analyse(correction="bh").notes.codes


def run(seeds: int = 100) -> Iterator[Figure]:
    plans = list(PLANS.values())
    for name, background in real_matrices().items():
        share = np.mean([warned(background.plant(plans[seed % len(plans)], seed)) for seed in range(seeds)])
        yield Figure(f"warned, {name}", float(share), "of runs", at_least=0.95)
    found = np.zeros(2)
    for name, draw in NOISE.items():
        backgrounds = (Background(draw(np.random.default_rng([1, seed]))) for seed in range(seeds))
        warnings = 0
        for seed, background in enumerate(backgrounds):
            study = background.plant(PLANS["randomised"], seed)
            warnings += warned(study)
            if seed % len(NOISE) == 0:
                found += [study.rates(study.analyse(screen="fdr", factors=how))[0] for how in ("auto", None)]
        yield Figure(f"warned, independent: {name}", warnings / seeds, "of runs", at_most=0.05)
    yield Figure("found on independent data", found[0] / found[1], "× the plain screen", at_least=0.95)
